"""Put the lines that a person wrote, which a proofread PDF carries, in the place of what was read there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from seqocr.core.geometry.boxes import Box, corners
from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.languages import main_language
from seqocr.core.text.scripts import main_script
from seqocr.inputs.sources import Correction, PageImage
from seqocr.pages.aligning import as_checked, placed_text
from seqocr.pages.cutting import cut_line
from seqocr.projects.outlines import moved_cells, place_among
from seqocr.recognition.lines.assemble import WORD, assemble_line
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.transcript import Line, Region, Transcript, regions_with_lines


def _shape(line: Line) -> LineShape:
    return LineShape.from_outline(line.polygon or corners(line.box), line.baseline, script=line.script)


def _as_line(correction: Correction, image: PageImage, models: Sequence[LineRecogniser]) -> Line:
    text, polygon, baseline = correction
    script = main_script([text])
    shape = image.shape_in_picture(LineShape.from_outline(polygon, baseline, script=script.name))
    placed = placed_text(cut_line(image.picture, shape, [shape]), text, script.direction, models)
    line = as_checked(image.line_in_own_pixels(placed))
    return replace(line, polygon=polygon, baseline=baseline, script=script.name, language=main_language([text]).tag)


def _covers(line: Line, box: Box) -> bool:
    centre = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    return cv2.pointPolygonTest(np.array(line.polygon, np.int32), centre, False) >= 0


def _uncovered(line: Line, written: Sequence[Line]) -> Line | None:
    """The line without the words that lie under a person's lines. One who splits a line may check only a half."""
    is_free = [not any(_covers(other, word.box) for other in written) for word in line.words]
    if all(is_free):
        return line
    spans = (match.span() for match, free in zip(WORD.finditer(line.text), is_free, strict=True) if free)
    characters = [char for start, end in spans for char in line.characters[start : end + 1]]
    text, placed = "".join(char.text for char in characters), [(char.box, char.confidence) for char in characters]
    if (rest := assemble_line(text, placed, "rtl" if line.direction == "rtl" else "ltr")) is None:
        return None
    kept = {name: getattr(line, name) for name in ("id", "page", "region", "script", "language", "doubtful")}
    return replace(rest, **kept, polygon=corners(rest.box), cells=moved_cells(line, rest.text))


def _in_order(lines: list[Line], host: Line) -> list[Line]:
    """Lines in and around the place of `host`: those above it, those of its row as they are read, those below."""
    turn = np.exp(-1j * np.radians((shape := _shape(host)).degrees))

    def place(line: Line) -> tuple[int, float]:
        at = (complex(*np.add(line.box[:2], line.box[2:]) / 2) - complex(*shape.middle)) * turn
        return round(at.imag / shape.height), -at.real if host.direction == "rtl" else at.real

    return sorted(lines, key=place)


def with_corrections(result: Transcript, image: PageImage, models: Sequence[LineRecogniser]) -> Transcript:
    """The reading of one page, in which each of the page's corrections joins the region of the nearest line."""
    number = result.pages[0].number
    written = [
        replace(_as_line(correction, image, models), id=f"c{count}", page=number, region="r1")
        for count, correction in enumerate(image.corrections, 1)
    ]
    shapes = list(map(_shape, result.lines))
    guests = defaultdict(list)
    for line in written:
        guests[place_among(_shape(line), shapes, line.direction == "rtl")[1]].append(line)
    lines = [] if result.lines else written
    for index, host in enumerate(result.lines):
        own = [replace(line, region=host.region, cells=moved_cells(host, line.text)) for line in guests[index]]
        lines += _in_order([*own, *filter(None, [_uncovered(host, written)])], host)
    corrected = replace(result, lines=tuple(lines))
    regions: tuple[Region, ...] = tuple(region for region, _ in regions_with_lines(corrected))
    left_out = tuple(item for item in result.left_out if not any(_covers(line, item.box) for line in written))
    return replace(corrected, regions=regions, left_out=left_out)
