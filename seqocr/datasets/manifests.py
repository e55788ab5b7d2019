"""Lists of `path<TAB>text`, and CSV or TSV manifests."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from seqocr.core.files import read_text
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.problems import Problems, quoted
from seqocr.datasets.sample import Sample
from seqocr.errors import DataError

MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt", ".lst", ".list")
_TEXT_HEADERS = ("text", "transcription", "label", "gt", "groundtruth", "sentence", "words", "class")
_GROUP_HEADERS = ("group", "writer", "book")
_SUFFIX = "(?:" + "|".join(map(re.escape, sorted(IMAGE_SUFFIXES))) + ")"
_IMAGE_CELL = re.compile(rf"[^\t]+{_SUFFIX}[^\S\t]*", re.IGNORECASE)
_GAP_AFTER_IMAGE = re.compile(rf"(?<=.)({_SUFFIX})\s+", re.IGNORECASE)
_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')
_TAB_CELL = re.compile(rf"(?:^|\t)({_QUOTED_CELL.pattern}(?=\t|$)|[^\t]*)")

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class _Columns:
    image: int
    text: int
    group: int | None
    count: int


def _written_with_quoting(cells: list[str]) -> bool:
    """Whether a tab-separated file's quotes are a spreadsheet's, and not part of the text."""
    with_quotes = [cell for cell in cells if '"' in cell]
    return all(map(_QUOTED_CELL.fullmatch, with_quotes)) and any(
        '""' in cell[1:-1] or "\t" in cell or _IMAGE_CELL.fullmatch(cell[1:-1]) for cell in with_quotes
    )


def _tab_cells(line: str) -> list[str]:
    """A row that has spaces where its tab should be is parted after its image's name."""
    row = line.strip()
    gap = None if "\t" in row else _GAP_AFTER_IMAGE.search(row)
    return [row[: gap.end(1)], row[gap.end() :]] if gap else _TAB_CELL.findall(line)


def _tab_rows(text: str) -> list[Row]:
    lines = list(map(_tab_cells, text.split("\n")))
    if _written_with_quoting([cell for cells in lines for cell in cells]):
        lines = [[cell[1:-1].replace('""', '"') if '"' in cell else cell for cell in cells] for cells in lines]
    return list(enumerate(lines, start=1))


def _delimited_rows(text: str, delimiter: str) -> list[Row]:
    csv.field_size_limit(max(len(text), csv.field_size_limit()))  # an unclosed quote makes one cell of all that follows
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        return []


def _image_column(cells: list[str]) -> int | None:
    return next((i for i, cell in enumerate(cells) if _IMAGE_CELL.fullmatch(cell)), None)


def _split(text: str) -> list[Row]:
    """The rows under the delimiter that gives most of them an image and something more."""

    def fit(rows: list[Row]) -> int:
        return sum(len(cells) > 1 and _image_column(cells) is not None for _, cells in rows)

    candidates = [*(_delimited_rows(text, delimiter) for delimiter in ",;|"), _tab_rows(text)]
    rows = max(candidates, key=fit)
    return [(number, cells) for number, cells in rows if "".join(cells).strip()]


def _find_columns(path: Path, preamble: list[Row], body: list[Row]) -> _Columns:
    """By the header, if the rows above the first image hold one, or else by the number of cells."""
    image = _image_column(body[0][1]) or 0
    for _, cells in reversed(preamble):
        names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
        text = next((names.index(name) for name in _TEXT_HEADERS if name in names), None)
        if text is not None and text != image:
            group = next((names.index(name) for name in _GROUP_HEADERS if name in names), None)
            return _Columns(image, text, group, max(len(cells), image + 1))
    filled = Counter(max(i for i, cell in enumerate(cells) if cell.strip()) + 1 for _, cells in body)
    count = 2 if 2 in filled or max(filled) < 2 else filled.most_common(1)[0][0]
    is_other_column = any(cell.strip().lower() in (*_GROUP_HEADERS, "id") for _, cells in preamble for cell in cells)
    if count == 2 and image < 2 and not is_other_column:
        return _Columns(image, 1 - image, None, 2)
    if count == 3 and image == 0 and not any(len(cells) == 3 for _, cells in preamble):
        return _Columns(0, 1, 2, 3)
    raise DataError(f"{path}: cannot tell which column holds the text; head the columns `image` and `text`")


def _locate(name: str, manifest: Path) -> Path | None:
    """The image, if it exists. Paths start at the manifest's folder, or as in PaddleOCR, a folder up or here."""
    relative = name.strip().replace("\\", "/")
    for base in (manifest.parent, manifest.absolute().parent.parent, Path()):
        try:
            if (image := base / relative).is_file():
                return image
        except (OSError, ValueError):  # too long to be a file name
            return None
    return None


def _runs_on(text: str, below: list[str]) -> bool:
    """Whether a spreadsheet's quoted cell goes on in the next line of a tab-separated list."""
    return text.startswith('"') and text.count('"') % 2 == 1 and bool(below) and _image_column(below) is None


def read_manifest(path: Path, problems: Problems, encoding: str | None) -> Iterator[Sample]:
    """A sample for each row that names an image which exists."""
    rows = _split(read_text(path, encoding))
    first = next((i for i, (_, cells) in enumerate(rows) if _image_column(cells) is not None), None)
    if first is None:
        raise DataError(f"{path}: no row names an image; write `path<TAB>text` rows, or a CSV with `image,text`")
    columns = _find_columns(path, rows[:first], rows[first:])
    for (number, cells), (_, below) in pairwise([*rows[first:], (0, [])]):
        cells += [""] * (columns.count - len(cells))
        place = f"{path}:{number}"
        name = cells[columns.image].strip()
        text = cells[columns.text].strip()
        if "".join(cells[columns.count :]).strip():
            problems.add("malformed", f"{place}: more than {columns.count} cells; put the text in quotes")
        elif "\n" in text or _runs_on(text, below):
            problems.add("malformed", f"{place}: the text runs over several lines; look above for an unclosed quote")
        elif (image := _locate(name, path)) is None:
            problems.add("without an image", f"{place}: no image {quoted(name)}; paths start at the manifest's folder")
        else:
            yield Sample(image, text, "" if columns.group is None else cells[columns.group].strip())
