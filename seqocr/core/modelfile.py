"""The model container: a zip of `model.json` and binary members, none of them a pickle."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqocr.core.files import write_atomically
from seqocr.errors import ModelError, SeqocrError

FORMAT_VERSION = 2
SUFFIX = ".seqocr"
BEST_MODEL = f"best{SUFFIX}"
CHECKPOINT = "last.checkpoint"
GRAPH = "network.onnx"
LANGUAGE = "language.npz"
WEIGHTS = "weights.safetensors"
PRETRAINED = Path(__file__).parents[1] / "pretrained"

_USES = {
    "line model": "use it with `seqocr read` or `seqocr eval`",
    "character model": "use it with `seqocr chars`",
    "finder": "give it to `seqocr read -m`, or to `seqocr finder train --from`",
    "router": "give it to `seqocr read -m`, or to `seqocr router train --from`",
    "layout model": "give it to `seqocr read -m`, or to `seqocr layout train --from`",
    "language model": "give it to `seqocr lm --mix-with`",
    "checkpoint": "give the run's folder",
}
# What wrong bytes or fields can cause. A NameError or an ImportError is a fault of ours, and must show as one.
_OF_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)
_MANIFEST = "model.json"
_READ_AT_EVERY_START = (GRAPH, LANGUAGE)  # so they are not compressed
_MAX_UNPACKED_BYTES = 2**30
_LARGEST_WEIGHT = 100  # in decoding, where they are exponents
_WIDEST_SEARCH = 1000
_LARGEST_CHARACTER = 4096  # pixels


def _is_text(value: object) -> bool:
    """Whether it has characters, and can be printed as part of one line."""
    return isinstance(value, str) and len(value.encode().splitlines()) == 1


def is_decoding(settings: dict[str, Any]) -> bool:
    """Whether the settings of a search are numbers within their ranges."""
    try:
        weights = [settings.get("weight", 0), settings.get("bonus", 0), *settings.get("letter_bonus", {}).values()]
        return (
            settings["decoder"] in ("greedy", "beam")
            and all(abs(weight) <= _LARGEST_WEIGHT for weight in weights)
            and all(0 <= settings.get(name, 0) < 1 for name in ("novelty", "cutoff", "threshold", "forgetting"))
            and all(
                0 < settings.get(name, 1) <= 1
                for name in ("novel_letter", "space_cutoff", "own_share", "least_stop", "parted_digits")
            )
            and 1 <= settings.get("choices", 1) <= _WIDEST_SEARCH
            and all(settings.get(name, 1) in range(1, _WIDEST_SEARCH) for name in ("width", "horizon"))
        )
    except (TypeError, AttributeError):
        return False


# The fields that nothing checks where they are used. Which of them a file has depends on its kind.
_FIELDS: dict[str, Callable[[Any], bool]] = {
    "kind": _is_text,
    "card": lambda card: isinstance(card.get("terms", ""), str),
    "classes": lambda names: isinstance(names, list) and len(set(names)) == len(names) and all(map(_is_text, names)),
    "system": lambda system: system.get("size", 0) <= _LARGEST_CHARACTER,
    "decoding": is_decoding,
}


def shipped_names() -> list[str]:
    return sorted(path.stem for path in PRETRAINED.glob(f"*{SUFFIX}"))


def locate(model: str | os.PathLike[str]) -> Path:
    """The file of a shipped name, a model's path or a training run's folder."""
    if isinstance(model, str) and model in shipped_names():
        return PRETRAINED / f"{model}{SUFFIX}"
    path = Path(model)
    if path.is_dir():
        if not (path / BEST_MODEL).is_file():
            raise ModelError(f"{path}: holds no {BEST_MODEL}; give the -o folder of a run that has validated once")
        return path / BEST_MODEL
    if not path.is_file():
        raise ModelError(
            f"{model}: no such model; give a model file, a run's folder or one of {', '.join(shipped_names())}"
        )
    return path


@contextmanager
def reading_model(path: Path) -> Iterator[None]:
    """Turn whatever a damaged or foreign file causes into one line."""
    try:
        yield
    except PermissionError:
        raise ModelError(f"{path}: permission denied; make it readable") from None
    except SeqocrError:
        raise
    except _OF_DAMAGE as error:
        raise ModelError(f"{path}: damaged, cut off or not written by seqocr; copy or train it again") from error


@dataclass(frozen=True)
class ModelFile:
    """A container's manifest and members, in memory."""

    path: Path
    manifest: dict[str, Any]
    members: dict[str, bytes]

    @classmethod
    def open(cls, path: Path, kind: str | None = None, wanted: tuple[str, ...] | None = None) -> "ModelFile":
        """Read the `wanted` members, by default all. The zip's checksums catch altered bytes."""
        with reading_model(path), zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ModelError(f"{path}: unpacks to more than the limit of 1 GB; it is not a seqocr model")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format_version"] > FORMAT_VERSION:
                raise ModelError(
                    f"{path}: format version {manifest['format_version']} is newer than this seqocr reads "
                    f"({FORMAT_VERSION}); upgrade seqocr"
                )
            if not all(is_sound(manifest[key]) for key, is_sound in _FIELDS.items() if key in manifest):
                raise ValueError("a field of the manifest is not of its kind")
            manifest.setdefault("card", {})
            if kind is not None and manifest["kind"] != kind:
                remedy = _USES.get(manifest["kind"], "see `seqocr models`")
                raise ModelError(f"{path}: this is a {manifest['kind']} file, not a {kind} file; {remedy}")
            names = [name for name in archive.namelist() if name != _MANIFEST and (wanted is None or name in wanted)]
            return cls(path, manifest, {name: archive.read(name) for name in names})


def packed_model(manifest: Mapping[str, Any], members: Mapping[str, bytes], compress: bool = True) -> bytes:
    """The bytes of a model file."""
    header = json.dumps({**manifest, "format_version": FORMAT_VERSION}, ensure_ascii=False, indent=1)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {_MANIFEST: header.encode(), **members}.items():
            method = zipfile.ZIP_DEFLATED if compress and name not in _READ_AT_EVERY_START else zipfile.ZIP_STORED
            # A bare ZipInfo has a fixed date, so equal models are equal files.
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def write_model(path: Path, manifest: Mapping[str, Any], members: Mapping[str, bytes], compress: bool = True) -> None:
    write_atomically(path, packed_model(manifest, members, compress))
