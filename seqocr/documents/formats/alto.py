"""Parse ALTO, of any version."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from seqocr.documents.formats.annotations import (
    DrawnLine,
    DrawnPage,
    Polyline,
    in_reading_order,
    kind_named,
    number_in,
    numbers_in,
    page_number_in,
    points_in,
    script_of,
    size_in,
    text_lines,
)

_UNITS_PER_INCH = {"mm10": 254, "inch1200": 1200}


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


def _type_names(block: Element, tags: Mapping[str, str]) -> list[str]:
    return [*(tags.get(name, "") for name in block.get("TAGREFS", "").split()), block.get("TYPE", "")]


def _line(line: Element, parents: Sequence[Element], tags: Mapping[str, str]) -> DrawnLine:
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
        kind=kind_named(name for parent in parents for name in _type_names(parent, tags)),
    )


def _lines(page: Element, ranks: dict[str, int], tags: Mapping[str, str]) -> tuple[DrawnLine, ...]:
    """ALTO marks only what was corrected, so beside such a line the others are drafts."""
    lines = in_reading_order(
        (
            (_line(line, parents, tags), [element.get("ID", "") for element in (line, *parents)])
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
