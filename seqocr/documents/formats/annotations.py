"""Lines and pages as a PAGE or ALTO file states them, in its own units, and the safe walk over such a file."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from seqocr.core.files import read_text
from seqocr.core.text.scripts import SCRIPTS, main_script
from seqocr.errors import ConfigError, DataError
from seqocr.results import RegionKind

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:windows|cp|iso)[-\w]+)""", re.IGNORECASE)
_MOST_PARENTS = 8
Polyline = tuple[tuple[float, float], ...]

_NUMBER = re.compile(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LARGEST_NUMBER = 1e9
_SCRIPTS_BY_WORD = {script.iso_code.lower(): script.name for script in SCRIPTS}
_SCRIPTS_BY_WORD |= {"aran": "urdu", "arabic": "urdu", "latin": "latin"}  # Nastaliq's code, and older PAGE's names


# The names of PAGE, of Transkribus and of SegmOnto, which eScriptorium's users follow, besides our own.
_KINDS_BY_NAME = {kind.replace("-", ""): kind for kind in get_args(RegionKind)} | {
    **dict.fromkeys(("main", "text", "dropcapital"), "paragraph"),
    **dict.fromkeys(("title", "titlepage", "head"), "heading"),
    **dict.fromkeys(("list", "listlabel"), "list-item"),
    **dict.fromkeys(("poem", "poetry", "lg"), "verse"),
    **dict.fromkeys(("footnotecontinued", "endnote", "note"), "footnote"),
    **dict.fromkeys(("catchword", "signaturemark", "quiremarks"), "footer"),
    **dict.fromkeys(("illustration", "graphic", "image"), "figure"),
    "runningtitle": "header",
    "numbering": "page-number",
    "margintext": "marginalia",
    "commentary": "marginalia",
}


def kind_named(names: Iterable[str]) -> str:
    """The kind of region that the first known one of these names stands for, such as `MainZone:column`."""
    plain = (re.sub("zone$", "", re.sub("[:#].*|[^a-z]", "", name.lower())) for name in names)
    return next((_KINDS_BY_NAME[name] for name in plain if name in _KINDS_BY_NAME), "")


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text(path: Path, encoding: str | None) -> str:
    try:
        with path.open("rb") as stream:
            declared = _DECLARED_ENCODING.match(stream.read(200))
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}; check the path") from None
    if not declared:
        return read_text(path, encoding)
    try:
        return read_text(path, declared[1].decode())
    except ConfigError:
        raise DataError(f"{path}: declares the unknown encoding {declared[1].decode()}; save it as UTF-8") from None


def parse_xml(path: Path, encoding: str | None) -> Element:
    """The root element."""
    text = _text(path, encoding)
    if "<!ENTITY" in text:  # without declarations there is nothing to expand, and the parser fetches no DTD
        raise DataError(f"{path}: declares XML entities, which are never resolved; export it again without them")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise DataError(f"{path}: not well-formed XML ({error}); export it again") from None


def text_lines(
    page: Element, place: Callable[[Element], float] = lambda line: 0
) -> Iterator[tuple[Element, tuple[Element, ...]]]:
    """Each `TextLine` with the elements around it, the innermost first. `place` sorts the lines of one parent."""
    waiting: list[tuple[Element, ...]] = [(page,)]
    while waiting:
        parents = waiting.pop()
        yield from ((line, parents) for line in sorted(parents[0].iterfind("{*}TextLine"), key=place))
        waiting += [(child, *parents[:_MOST_PARENTS]) for child in parents[0][::-1] if local_name(child) != "TextLine"]


@dataclass(frozen=True)
class DrawnLine:
    """`degrees` is how far the file says that its region turns clockwise."""

    id: str
    region: str
    text: str
    script: str
    polygon: Polyline
    baseline: Polyline
    degrees: float
    is_checked: bool  # the file marks the text as a person's
    is_draft: bool  # the file marks the text as a machine's
    kind: str = ""  # of its region, if the file names one that is ours
    table: str = ""  # the id of its table
    cell: tuple[int, int] | None = None  # its row and column there


@dataclass(frozen=True)
class DrawnPage:
    """`lines` are in reading order. `number` is the page's place in its document, if the file states it."""

    image_name: str
    number: int | None
    size: tuple[float, float] | None
    lines: tuple[DrawnLine, ...]
    units_per_inch: float | None = None  # None for pixels
    source: str = ""  # the path of the file that seqocr read, of which `image_name` is the bare name or a page
    is_ours: bool = False  # seqocr wrote it, so its baselines are known to run from left to right


def numbers_in(text: str) -> list[float]:
    """The numbers, however they are parted; none if one is absurd."""
    numbers = list(map(float, _NUMBER.findall(text)))
    return numbers if all(abs(number) < _LARGEST_NUMBER for number in numbers) else []


def number_in(text: str | None) -> float | None:
    """The number that an attribute holds, or None."""
    return next(iter(numbers_in(text or "")), None)


def page_number_in(text: str | None) -> int | None:
    number = number_in(text)
    return math.floor(number) if number and number >= 1 else None


def points_in(text: str) -> Polyline:
    """The points of a text that has x and y in turn; none if one lacks its y."""
    numbers = numbers_in(text)
    return () if len(numbers) % 2 else tuple(zip(numbers[::2], numbers[1::2], strict=True))


def size_in(width: str | None, height: str | None) -> tuple[float, float] | None:
    """The width and height that two attributes hold, or None."""
    sizes = points_in(f"{width} {height}")
    return sizes[0] if sizes and min(sizes[0]) >= 1 else None


def _named_script(label: str) -> str:
    """The script in a language tag such as `ur-Arab`, or in one of PAGE's names such as `Arab - Arabic`."""
    words = re.findall("[a-z]+", label.lower())
    return next((_SCRIPTS_BY_WORD[word] for word in words if word in _SCRIPTS_BY_WORD), "")


def script_of(own_label: str, text: str, labels_above: Iterable[str]) -> str:
    """A line's own label counts first, then its letters, then the labels of its region and page."""
    by_letters = main_script([text]).name if any(map(str.isalpha, text)) else ""
    return _named_script(own_label) or by_letters or next(filter(None, map(_named_script, labels_above)), "")


def in_reading_order(
    lines: Iterable[tuple[DrawnLine, Iterable[str]]], ranks: Mapping[str, int]
) -> tuple[DrawnLine, ...]:
    """Each line comes with its id and those around it, the innermost first. Lines that `ranks` omits come last."""
    ranked = [(next((ranks[name] for name in names if name in ranks), math.inf), line) for line, names in lines]
    return tuple(line for _, line in sorted(ranked, key=lambda pair: pair[0]))
