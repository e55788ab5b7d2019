"""Parse PAGE (from 2009 on) and ALTO (any version) into lines and pages, in the file's own units."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from seqocr.core.files import read_text
from seqocr.core.text.scripts import SCRIPTS, main_script
from seqocr.errors import ConfigError, DataError
from seqocr.transcript import RegionKind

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

_UNITS_PER_INCH = {"mm10": 254, "inch1200": 1200}

_PAGE_NUMBER = re.compile(r"source\s*\{\s*page:\s*([0-9]+)")
_STRUCTURE = re.compile(r"structure\s*\{[^}]*?type:\s*([^;}]+)")
_MOST_COLUMNS = 1000
_TRANSKRIBUS_ORDER = re.compile(r"readingOrder\s*\{\s*index:\s*([0-9]+)")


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


def _polygon(line: Element) -> Polyline:
    """Its shape, or else its box."""
    shape = line.find("{*}Shape/{*}Polygon")
    if shape is not None and (points := points_in(shape.get("POINTS", ""))):
        return points
    box = numbers_in(" ".join(line.get(key, "") for key in ("HPOS", "VPOS", "WIDTH", "HEIGHT")))
    if len(box) != 4:
        return ()
    x, y, width, height = box
    return (x, y), (x + width, y), (x + width, y + height), (x, y + height)


def _is_corrected(element: Element) -> bool:
    return element.get("CS") in ("true", "1")


def _alto_type_names(block: Element, tags: Mapping[str, str]) -> list[str]:
    return [*(tags.get(name, "") for name in block.get("TAGREFS", "").split()), block.get("TYPE", "")]


def _alto_line(line: Element, parents: Sequence[Element], tags: Mapping[str, str]) -> DrawnLine:
    words = line.findall("{*}String")
    text = " ".join(word.get("CONTENT", "") for word in words)
    text += "".join(hyphen.get("CONTENT", "") for hyphen in line.iterfind("{*}HYP"))
    text = " ".join(text.split())
    is_checked = bool(text) and (any(map(_is_corrected, (line, *parents))) or all(map(_is_corrected, words)))
    rotations = (number_in(parent.get("ROTATION")) for parent in parents)
    return DrawnLine(
        id=line.get("ID", ""),
        region=parents[0].get("ID", ""),
        text=text,
        script=script_of(line.get("LANG", ""), text, [parent.get("LANG", "") for parent in parents]),
        polygon=_polygon(line),
        baseline=points_in(line.get("BASELINE", "")),
        degrees=-next((angle for angle in rotations if angle is not None), 0),
        is_checked=is_checked,
        is_draft=bool(text) and not is_checked and all("WC" in word.attrib for word in words),
        kind=kind_named(name for parent in parents for name in _alto_type_names(parent, tags)),
    )


def _lines(page: Element, ranks: dict[str, int], tags: Mapping[str, str]) -> tuple[DrawnLine, ...]:
    """ALTO marks only what was corrected, so beside such a line the others are drafts."""
    lines = in_reading_order(
        (
            (_alto_line(line, parents, tags), [element.get("ID", "") for element in (line, *parents)])
            for line, parents in text_lines(page)
        ),
        ranks,
    )
    if any(line.is_checked for line in lines):
        return tuple(replace(line, is_draft=bool(line.text) and not line.is_checked) for line in lines)
    return lines


def parse_alto(root: Element) -> list[DrawnPage]:
    """The pages of an ALTO document."""
    references = root.iterfind("{*}ReadingOrder//{*}ElementRef")
    order = [name for reference in references for name in reference.get("REF", "").split()]
    ranks = {name: rank for rank, name in enumerate(order)}
    tags = {tag.get("ID", ""): tag.get("LABEL", "") for tag in root.iterfind("{*}Tags/*")}
    return [
        DrawnPage(
            image_name=root.findtext("{*}Description/{*}sourceImageInformation/{*}fileName", ""),
            number=page_number_in(page.get("PHYSICAL_IMG_NR")),
            size=size_in(page.get("WIDTH"), page.get("HEIGHT")),
            lines=_lines(page, ranks, tags),
            units_per_inch=_UNITS_PER_INCH.get(root.findtext("{*}Description/{*}MeasurementUnit", "").strip()),
        )
        for page in root.iterfind("{*}Layout/{*}Page")
    ]


def _points(shape: Element | None) -> Polyline:
    if shape is None:
        return ()
    before_2013 = " ".join(f"{point.get('x')},{point.get('y')}" for point in shape.iterfind("{*}Point"))
    return points_in(shape.get("points") or before_2013)


def _index(element: Element) -> float:
    return number_in(element.get("index")) or 0


def _main_reading(element: Element) -> Element | None:
    """Of several readings, the one with the lowest index."""
    return min(element.iterfind("{*}TextEquiv"), key=_index, default=None)


def _readings(line: Element) -> list[Element]:
    """The line's main reading, or if that is empty, those of its words."""
    own = _main_reading(line)
    if own is not None and own.findtext("{*}Unicode"):
        return [own]
    return [reading for word in line.iterfind("{*}Word") if (reading := _main_reading(word)) is not None]


def _degrees(parents: Sequence[Element]) -> float:
    """PAGE states the turn that would level the text."""
    stated = (number_in(parent.get("orientation")) for parent in parents)
    skew = next((angle for angle in stated if angle is not None), 0)
    return -skew - (number_in(parents[0].get("readingOrientation")) or 0)


def _page_type_names(region: Element) -> list[str]:
    return [*_STRUCTURE.findall(region.get("custom", "")), region.get("type", "")]


def _cell(region: Element) -> tuple[int, int] | None:
    """The row and column of a table's cell, as PAGE or Transkribus states them."""
    role = region.find("{*}Roles/{*}TableCellRole")
    stated = (region.get("row"), region.get("col")) if role is None else (role.get("rowIndex"), role.get("columnIndex"))
    row, column = map(number_in, stated)
    return None if row is None or column is None or not 0 <= column < _MOST_COLUMNS else (int(row), int(column))


def _page_line(line: Element, parents: Sequence[Element], reserves_index_0: bool) -> DrawnLine:
    readings = _readings(line)
    text = " ".join(word for reading in readings for word in reading.findtext("{*}Unicode", "").split())
    confidences = [number for reading in readings if (number := number_in(reading.get("conf"))) is not None]
    has_index_0 = any(reading.get("index") == "0" for reading in readings)
    is_outranked = reserves_index_0 and any(map(_index, readings))
    is_draft = not has_index_0 and (is_outranked or min(confidences, default=1) < 1)
    labels_above = [parent.get("primaryScript", "") for parent in parents]
    tables = [parent for parent in parents if local_name(parent) == "TableRegion"]
    return DrawnLine(
        id=line.get("id", ""),
        region=(tables or parents)[0].get("id", ""),
        text=text,
        script=script_of(line.get("primaryScript", ""), text, labels_above),
        polygon=_points(line.find("{*}Coords")),
        baseline=_points(line.find("{*}Baseline")),
        degrees=_degrees(parents),
        is_checked=bool(text) and not is_draft and (has_index_0 or not confidences),
        is_draft=bool(text) and is_draft,
        kind="table" if tables else kind_named(_page_type_names(parents[0])),
        table=tables[0].get("id", "") if tables else "",
        cell=_cell(parents[0]),
    )


def _ordered_regions(page: Element) -> Iterator[str]:
    """The ids in the page's `ReadingOrder`, whose groups may nest."""
    waiting = page.findall("{*}ReadingOrder")
    while waiting:
        member = waiting.pop()
        if name := member.get("regionRef"):
            yield name
        waiting += sorted(member, key=_index)[::-1]


def _place_in_region(line: Element) -> float:
    stated = _TRANSKRIBUS_ORDER.search(line.get("custom", ""))
    return float(stated[1]) if stated else _index(line)


def parse_page(page: Element) -> DrawnPage:
    """The page of a PAGE document.

    LAREX and Calamari keep index 0 for a person's reading, so where a page uses it, other indices are drafts.
    """
    reserves_index_0 = page.find(".//{*}TextEquiv[@index='0']") is not None
    lines = [
        (_page_line(line, parents, reserves_index_0), [parent.get("id", "") for parent in parents])
        for line, parents in text_lines(page, _place_in_region)
    ]
    ranks = {name: rank for rank, name in enumerate(_ordered_regions(page))}
    number = _PAGE_NUMBER.search(page.get("custom", ""))
    return DrawnPage(
        image_name=page.get("imageFilename", ""),
        number=page_number_in(number[1]) if number else None,
        size=size_in(page.get("imageWidth"), page.get("imageHeight")),
        lines=in_reading_order(lines, ranks),
    )
