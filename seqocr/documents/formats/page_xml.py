"""Parse PAGE XML, of any version from 2009 on."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from seqocr.documents.formats.annotations import (
    DrawnLine,
    DrawnPage,
    Polyline,
    in_reading_order,
    kind_named,
    local_name,
    number_in,
    page_number_in,
    points_in,
    script_of,
    size_in,
    text_lines,
)

_PAGE_NUMBER = re.compile(r"source\s*\{\s*page:\s*([0-9]+)")
_STRUCTURE = re.compile(r"structure\s*\{[^}]*?type:\s*([^;}]+)")
_MOST_COLUMNS = 1000
_TRANSKRIBUS_ORDER = re.compile(r"readingOrder\s*\{\s*index:\s*([0-9]+)")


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


def _type_names(region: Element) -> list[str]:
    return [*_STRUCTURE.findall(region.get("custom", "")), region.get("type", "")]


def _cell(region: Element) -> tuple[int, int] | None:
    """The row and column of a table's cell, as PAGE or Transkribus states them."""
    role = region.find("{*}Roles/{*}TableCellRole")
    stated = (region.get("row"), region.get("col")) if role is None else (role.get("rowIndex"), role.get("columnIndex"))
    row, column = map(number_in, stated)
    return None if row is None or column is None or not 0 <= column < _MOST_COLUMNS else (int(row), int(column))


def _line(line: Element, parents: Sequence[Element], reserves_index_0: bool) -> DrawnLine:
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
        kind="table" if tables else kind_named(_type_names(parents[0])),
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
        (_line(line, parents, reserves_index_0), [parent.get("id", "") for parent in parents])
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
