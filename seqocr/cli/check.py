"""The commands that inspect: `seqocr check`, `features`, `models` and `doctor`."""

import platform
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

from seqocr import __version__
from seqocr.cli import options
from seqocr.cli.console import print_json, print_table, progress
from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError, ImageError

_RARE = 5

_LIBRARIES = ("numpy", "onnxruntime", "onnxruntime-gpu", "torch", "lightning", "onnx")
_REQUIREMENT = re.compile(r"""([\w.-]+).*extra == ['"](?!dev)([\w-]+)""")


def _listed(chars: Iterable[str]) -> str:
    """The characters in a row. Marks and invisible ones go by number, since they show nothing alone."""
    return " ".join(
        char if char.isalnum() or (char.isascii() and char != " ") else f"U+{ord(char):04X}" for char in chars
    )


def _print(summary: dict[str, Any]) -> None:
    from seqocr.datasets.readers import backwards_message

    alphabet = summary["alphabet"]
    rows = [
        ("usable samples", summary["samples"]),
        ("characters", f"{summary['characters']}, of {len(alphabet)} kinds"),
        ("direction", summary["direction"]),
        ("label order", backwards_message(summary["backwards"]) if summary["backwards"] else ""),
        *(
            (key.replace("_", " "), "{min} to {max}, median {median}".format(**summary[key]))
            for key in ("width", "height", "label_length")
        ),
        ("alphabet", _listed(sorted(alphabet))),
        (f"seen under {_RARE} times", _listed(char for char, count in alphabet.items() if count < _RARE)),
        ("not in the model", _listed(summary.get("not_in_model", ""))),
        *(
            ("mixed look-alikes", ", ".join(f"U+{ord(char):04X} x {alphabet[char]}" for char in group))
            for group in summary["look_alikes"]
        ),
        *(("labels normalised", f"{count} ({step})") for step, count in summary["normalised"].items()),
        *(("same image", ", ".join(group)) for group in summary["duplicates"]),
        *(("skipped", f"{count} {kind}") for kind, count in summary["skipped"].items()),
    ]
    print_table([row for row in rows if row[1]])
    if summary["problems"]:
        print("\nSkipped:", *summary["problems"], sep="\n")
    if summary.get("suspects"):
        print("\nProbable label errors, the likeliest first:")
        for suspect in summary["suspects"]:
            print("{image} (doubt {doubt})\n  label: {label}\n  model: {reading}".format(**suspect))


def check(
    data: options.Data,
    model: Annotated[str | None, Option("--model", "-m", metavar="MODEL", help="Rank probable label errors.")] = None,
    top: Annotated[int, Option(min=1, help="How many probable label errors to list.")] = 20,
    augmented: Annotated[Path | None, Option(metavar="FILE.png", help="Save a picture of augmented samples.")] = None,
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
    label_order: options.LabelOrder = None,
) -> None:
    """Say what a dataset holds and what is wrong with it."""
    from seqocr.core.files import write_atomically
    from seqocr.core.problems import Problems
    from seqocr.core.processes import ordered_map
    from seqocr.core.text.bidi import dominant_direction
    from seqocr.datasets.lines import Unusable
    from seqocr.datasets.readers import nothing_usable, read_dataset
    from seqocr.evaluation.survey import doubt_label, measure, survey_lines
    from seqocr.recognition.lines.recogniser import LineRecogniser
    from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing

    problems = Problems(quiet=True)
    jobs = jobs or usable_cores()
    recogniser = LineRecogniser(model, "greedy") if model else None
    samples = read_dataset(data, problems, encoding, None if label_order == "logical" else label_order)
    options.check_not_inputs([augmented], [*data, *(sample.image for sample in samples)])
    direction = dominant_direction(sample.text for sample in samples)
    spec = recogniser.spec if recogniser else LineSpec("", direction, Preprocessing(), Architecture())
    measured = []
    for outcome in progress(ordered_map(partial(measure, spec), samples, jobs), len(samples), "lines"):
        if isinstance(outcome, Unusable):
            problems.add(outcome.kind, outcome.message)
        else:
            measured.append(outcome)
    if not measured:
        raise nothing_usable(data[0], problems)
    summary = survey_lines(measured, spec, problems)
    usable = [item.sample for item in measured]
    if recogniser:
        doubts = progress(ordered_map(partial(doubt_label, recogniser), usable, jobs), len(usable), "lines")
        suspects = sorted(filter(None, doubts), key=lambda suspect: -suspect.doubt)
        summary["not_in_model"] = recogniser.alphabet.missing(summary["alphabet"])
        summary["suspects"] = [asdict(suspect) for suspect in suspects[:top]]
    if augmented:
        from seqocr.evaluation.survey import augmentation_sheet

        write_atomically(augmented, augmentation_sheet(usable, spec))
    (print_json if as_json else _print)(summary)


def features(
    image: Annotated[Path, Argument(metavar="IMAGE", help="The image of one line.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help=".csv or .npy. [default: NAME.features.csv]")
    ] = None,
    picture: Annotated[Path | None, Option(metavar="FILE.png", help="[default: the output's name + .png]")] = None,
    kind: options.Input = "window",
    window: options.Window = None,
    zones: options.Zones = None,
    direction: Annotated[Literal["rtl", "ltr"], Option(help="rtl for Urdu, ltr for Tifinagh.")] = "rtl",
    polarity: options.Polarity = "auto",
) -> None:
    """Save a line's feature matrix, and draw it under the line."""
    from seqocr.core.files import write_atomically
    from seqocr.core.imaging.codec import load_grey, naming
    from seqocr.evaluation.survey import matrix_file, matrix_picture
    from seqocr.recognition.lines.spec import (
        Architecture,
        LineSpec,
        Preprocessing,
        input_layout,
        network_input,
        prepare_line,
    )

    output = output or Path(f"{image.stem}.features.csv")
    picture = picture or output.with_name(f"{output.name}.png")
    if output.suffix.lower() not in (".csv", ".npy"):
        raise ConfigError(f"{output}: this format is not written; give -o a name that ends in .csv or .npy")
    options.check_not_inputs([picture], [image])
    try:
        settings = Preprocessing(
            input=kind or "window", window=window or Preprocessing.window, zones=zones or Preprocessing.zones
        )
    except ValueError as error:
        raise ConfigError(f"options: {error}") from None
    spec = LineSpec("", direction, settings, Architecture())
    grey = load_grey(image)
    with naming(image):
        if (line := prepare_line(grey, spec, polarity)) is None:
            raise ImageError("the image is blank; give a line of text")
    matrix = network_input(line.pixels, spec)
    names = input_layout(settings).names
    write_atomically(output, matrix_file(matrix, names, as_csv=output.suffix.lower() == ".csv"))
    write_atomically(picture, matrix_picture(line.pixels, matrix, names, direction))
    print(output, picture, sep="\n")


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
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _extras() -> Iterator[tuple[str, str]]:
    """A row for each extra, with the packages that it lacks."""
    from importlib import metadata

    requirements = (metadata.requires("seqocr") or []) if _version("seqocr") else []
    missing: dict[str, list[str]] = {}
    for match in filter(None, map(_REQUIREMENT.match, requirements)):
        package, extra = match.groups()
        missing.setdefault(extra, []).extend([] if _version(package) else [package])
    for extra, packages in missing.items():
        yield f"extra {extra}", f"lacks {', '.join(packages)}" if packages else "installed"


def _installation() -> list[tuple[str, object]]:
    return [
        ("seqocr", __version__),
        ("Python", f"{platform.python_version()} on {platform.platform()}"),
        *((library, version) for library in _LIBRARIES if (version := _version(library))),
        *_extras(),
        ("usable cores", usable_cores()),
    ]


def doctor(
    device: options.TrainDevice = None,
    batch_size: Annotated[int | None, Option(min=2, help="Of the timed steps. [default: each network's own]")] = None,
) -> None:
    """Show what is installed, and prove that training works on a device. Paste the result into a bug report."""
    print_table(_installation())
    import onnxruntime  # after the table, since this is what fails where a system library is missing

    print("ONNX Runtime has", ", ".join(onnxruntime.get_available_providers()))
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
