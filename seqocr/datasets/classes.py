"""Datasets of isolated characters: a folder for each class, or any form that lines come in."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from seqocr.core.files import walk_files
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.pairs import is_label
from seqocr.datasets.readers import nothing_usable, read_dataset
from seqocr.datasets.sample import Sample

_AMHCD_FOLDERS = {
    "ya": "ⴰ", "yab": "ⴱ", "yach": "ⵛ", "yad": "ⴷ", "yadd": "ⴹ", "yae": "ⵄ", "yaf": "ⴼ",
    "yag": "ⴳ", "yagh": "ⵖ", "yagw": "ⴳⵯ", "yah": "ⵀ", "yahh": "ⵃ", "yaj": "ⵊ", "yak": "ⴽ",
    "yakw": "ⴽⵯ", "yal": "ⵍ", "yam": "ⵎ", "yan": "ⵏ", "yaq": "ⵇ", "yar": "ⵔ", "yarr": "ⵕ",
    "yas": "ⵙ", "yass": "ⵚ", "yat": "ⵜ", "yatt": "ⵟ", "yaw": "ⵡ", "yax": "ⵅ", "yay": "ⵢ",
    "yaz": "ⵣ", "yazz": "ⵥ", "yey": "ⴻ", "yi": "ⵉ", "yu": "ⵓ",
}  # fmt: skip
_CODE_POINTS = re.compile(r"U\+[0-9A-F]{4,5}(_U\+[0-9A-F]{4,5})*")


def class_folder(text: str) -> str:
    """The class itself, or its code points where a file system would refuse it or confuse its case."""
    if text.isalnum() and text.lower() == text.upper():
        return text
    return "_".join(f"U+{ord(char):04X}" for char in text)


def _class_of(folder: str) -> str:
    if _CODE_POINTS.fullmatch(folder):
        return "".join(chr(int(point[2:], 16)) for point in folder.split("_"))
    return _AMHCD_FOLDERS.get(folder.lower(), folder)


def read_characters(paths: Iterable[Path], problems: Problems, encoding: str | None = None) -> list[Sample]:
    """The samples, each with its class as its normalised text."""
    samples: list[Sample] = []
    for path in paths:
        files = list(walk_files(path)) if path.is_dir() else []
        images = [file for file in files if file.suffix.lower() in IMAGE_SUFFIXES]
        if any(map(is_label, files)) or all(image.parent == path for image in images):
            samples += read_dataset([path], problems, encoding)
            continue
        for image in images:
            if image.parent == path:
                problems.add("without a label", f"{image}: in no class's folder; move it into one")
            else:
                samples.append(Sample(image, _class_of(image.parent.name)))
    if not samples:
        raise nothing_usable(", ".join(map(str, paths)), problems)
    return [replace(sample, text=normalise_label(sample.text)) for sample in samples]
