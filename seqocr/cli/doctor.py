"""`seqocr models` and `seqocr doctor`, which say what is installed."""

import platform
import re
from collections.abc import Iterator
from importlib import metadata
from typing import Annotated

from typer import Argument, Exit, Option

from seqocr import __version__
from seqocr.cli import options
from seqocr.cli.console import print_json, print_table
from seqocr.core.processes import usable_cores

_LIBRARIES = ("numpy", "onnxruntime", "onnxruntime-gpu", "torch", "lightning", "onnx")
_REQUIREMENT = re.compile(r"""([\w.-]+).*extra == ['"](?!dev)([\w-]+)""")


def models(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="Show this model's card, or how it was trained.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped models and their terms."""
    from seqocr.core.modelfile import PRETRAINED, ModelFile, locate, shipped_names

    if model:
        if model in shipped_names() and not as_json:
            print((PRETRAINED / f"{model}.md").read_text("utf-8"), end="")
        else:
            print_json(ModelFile.open(locate(model), wanted=()).manifest)
        return
    manifests = {name: ModelFile.open(locate(name), wanted=()).manifest for name in shipped_names()}
    rows = [
        {"name": name, "kind": found["kind"], "weights": found.get("weights", 0), **found["card"]}
        for name, found in manifests.items()
    ]
    if as_json:
        print_json(rows)
        return
    for row in rows:
        size = f"{row['weights'] / 1e6:.2f} M {'n-grams' if row['kind'] == 'language model' else 'weights'}"
        print(f"{row['name']}  ({size})\n  {row['summary']}\n  Terms: {row['terms']}")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _extras() -> Iterator[tuple[str, str]]:
    """A row for each extra, with the packages that it lacks."""
    requirements = (metadata.requires("seqocr") or []) if _version("seqocr") else []
    missing: dict[str, list[str]] = {}
    for match in filter(None, map(_REQUIREMENT.match, requirements)):
        package, extra = match.groups()
        missing.setdefault(extra, []).extend([] if _version(package) else [package])
    for extra, packages in missing.items():
        yield f"extra {extra}", f"lacks {', '.join(packages)}" if packages else "installed"


def _installation() -> list[tuple[str, object]]:
    import onnxruntime

    return [
        ("seqocr", __version__),
        ("Python", f"{platform.python_version()} on {platform.platform()}"),
        *((library, version) for library in _LIBRARIES if (version := _version(library))),
        *_extras(),
        ("usable cores", usable_cores()),
        ("ONNX Runtime has", ", ".join(onnxruntime.get_available_providers())),
    ]


def doctor(
    device: options.TrainDevice = None,
    batch_size: Annotated[int | None, Option(min=2, help="Of the timed steps. [default: each network's own]")] = None,
) -> None:
    """Show what is installed, and prove that training works on a device. Paste the result into a bug report."""
    print_table(_installation())
    from seqocr.training.config import RunSettings
    from seqocr.training.doctor import SMOKE_TESTS, examine
    from seqocr.training.hardware import choose_hardware, describe_devices

    print()
    print_table(describe_devices())
    hardware = choose_hardware(RunSettings.model_validate({"device": device or "auto"}))
    print(f"\nTraining on {hardware.device} ({hardware.precision}), against plain float32 on the CPU:", flush=True)
    rows = [["network", "loss gap", "gradient gap", "speed", "result"]]
    for test in SMOKE_TESTS:
        try:
            finding = examine(test, hardware, batch_size)
        except RuntimeError as error:  # a missing kernel, or too little memory
            rows.append([test.name, "", "", "", "failed: " + str(error).partition("\n")[0]])
            continue
        speed = f"{finding.samples_per_second:.0f} {test.unit}/s"
        gaps = f"{finding.loss_gap:.0e}", f"{finding.gradient_gap:.0e}"
        rows.append([test.name, *gaps, speed, finding.fault or "ok"])
    print_table(rows)
    raise Exit(0 if all(row[-1] == "ok" for row in rows[1:]) else 1)
