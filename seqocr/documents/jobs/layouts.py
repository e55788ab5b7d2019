"""Find the PAGE or ALTO file that has a page's lines, for `--lines`."""

import os
from collections.abc import Iterator
from pathlib import Path

from seqocr.core.geometry.shapes import LineShape
from seqocr.documents.formats import FORMATS
from seqocr.errors import ConfigError, DataError

LAYOUT_SUFFIXES = (*FORMATS["page"].suffixes, *FORMATS["alto"].suffixes)


def check_layouts(layouts: str) -> None:
    if not os.path.exists(layouts):
        raise ConfigError(f"--lines {layouts}: no such file or folder; give PAGE or ALTO XML, or a folder of it")


def _candidates(folder: Path, name: str, number: int) -> Iterator[Path]:
    """The names that `read -o DIR/` gives, with as many of the input's own folders as may have been mirrored."""
    source = Path(os.path.abspath(name))
    folders = source.parts[1:-1]
    for start in range(len(folders) + 1):
        for page_mark in (f".{number:04d}", ""):
            for stem in (source.name, source.stem):
                yield from (folder.joinpath(*folders[start:], stem + page_mark + suffix) for suffix in LAYOUT_SUFFIXES)


def given_shapes(layouts: str, name: str | None, number: int, size: tuple[int, int]) -> list[LineShape]:
    """The lines of this page of the document `name`, in its own pixels."""
    from seqocr.documents.formats.ground_truth import read_shapes

    path = Path(layouts)
    if path.is_dir():
        if name is None:
            raise ConfigError(f"has no name to look for in {path}; give the XML file itself as `lines`")
        found = next(filter(os.path.isfile, _candidates(path, name, number)), None)
        if found is None:
            raise DataError(f"{path} has no PAGE or ALTO file for it; add {Path(name).stem}.xml")
        path = found
    return read_shapes(path, size, number)
