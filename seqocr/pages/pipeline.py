"""Read a page: join its pieces into lines, route and read them, and group them into regions in reading order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from seqocr.core.geometry.boxes import Box, enclosing
from seqocr.core.geometry.shapes import LineShape, whole_pixels
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.bidi import Direction
from seqocr.core.text.scripts import joins
from seqocr.pages.cutting import in_reach
from seqocr.pages.found import Detection, FoundLine, Thresholds, page_degrees
from seqocr.pages.layout.features import SCRAP, Frame, Link, Piece
from seqocr.pages.layout.model import Arranger, Step
from seqocr.pages.mixing import whole_line
from seqocr.pages.recognise import ReadLine, StretchReader
from seqocr.pages.regions import Draft, Placed, draft
from seqocr.pages.routing import Routing
from seqocr.pages.sifting import reasons_to_drop
from seqocr.transcript import LeftOut

_TRIAL_LINES = 12
_STEEPEST_FOR_STRAYS = 10  # degrees
_MOST_LETTERED = 0.12  # of a figure's area; more lettering makes it the ground of its text


@dataclass
class PageText:
    """`unwritten` has the script of each line that no model can write."""

    regions: list[Draft] = field(default_factory=list)
    readings: list[ReadLine] = field(default_factory=list)  # of the regions' lines, or of their parts
    left_out: list[LeftOut] = field(default_factory=list)
    unwritten: list[str] = field(default_factory=list)
    degrees: float = 0


def box_of(points: Sequence[float], size: tuple[int, int]) -> Box:
    """A left, top, right and bottom in whole pixels of a picture of this size."""
    return enclosing([(x, y, x, y) for x, y in whole_pixels(np.reshape(points, (2, 2)), size)])


def _runs(steps: Sequence[Step], link: Link) -> Iterator[Sequence[Step]]:
    """The steps between links of this strength or more."""
    starts = [number for number, step in enumerate(steps) if step.link >= link]
    return (steps[start:end] for start, end in zip(starts, [*starts[1:], len(steps)], strict=True))


def _lettered_share(box: Sequence[float], lines: Sequence[FoundLine]) -> float:
    left, top, right, bottom = box
    middles = np.array([line.shape.middle for line in lines]).reshape(-1, 2)
    is_inside = ((middles > (left, top)) & (middles < (right, bottom))).all(axis=1)
    areas = np.array([line.shape.length * line.shape.height for line in lines])
    return float(areas @ is_inside) / max((right - left) * (bottom - top), 1)


def direction_of(lines: Sequence[FoundLine], reader: StretchReader) -> Direction:
    """That of most of the text, by the scripts that the finder saw."""
    lengths: Counter[str] = Counter()
    for line in lines:
        lengths[line.shape.script] += round(10 * line.extent)
    script = lengths.most_common(1)[0][0]
    model = next((route.model for route in reader.table.routes if route.script == script), None)
    return model.direction if model and not model.scripts else "rtl" if joins(script) else "ltr"


@dataclass(frozen=True)
class PagePipeline:
    picture: Picture
    routing: Routing
    reader: StretchReader
    layout: Arranger
    thresholds: Thresholds

    @property
    def _size(self) -> tuple[int, int]:
        return self.picture.shape[1], len(self.picture)

    def __call__(self, detection: Detection) -> PageText:
        """Lines that run across the others, as up a margin, come last."""
        if not detection.lines:
            return PageText()
        lines = self._right_way_up(detection.lines)
        text = PageText(degrees=page_degrees(lines))
        figures = [box for box in detection.pictures if _lettered_share(box, lines) < _MOST_LETTERED]
        marks = replace(detection, pictures=figures)
        every = lines = lines + self._taken_up(marks, text.degrees)
        while lines:
            degrees = page_degrees(lines)
            frame = Frame(degrees, direction_of(lines, self.reader), self._size)
            body = [line for line in lines if not line.is_across(degrees)]
            across = [line.shape for line in every if line.is_across(degrees)]
            rows = self._read(self._rows(body, marks, frame), across, frame, text)
            regions = list(self._regions(rows, marks, frame, text)) if rows else []
            is_beside_a_body = sum(len(region.lines) for region in text.regions) > 2 * len(rows)
            text.regions += [region._replace(kind="marginalia") for region in regions] if is_beside_a_body else regions
            lines, marks = [line for line in lines if line.is_across(degrees)], Detection()
        return text

    def _right_way_up(self, lines: Sequence[FoundLine]) -> list[FoundLine]:
        """The router has a say where the finder is in doubt, or holds the page or a line across it upside down."""
        degrees = page_degrees(lines)
        body = [line for line in lines if not line.is_across(degrees)]
        settled = []
        for group in [body, *([line] for line in lines if line.is_across(degrees))]:
            upright = np.average([line.upright for line in group], weights=[line.extent for line in group])
            is_in_doubt = upright < self.thresholds.sure or abs(page_degrees(group)) > 135
            longest = sorted(group, key=lambda line: -line.extent)[:_TRIAL_LINES]
            is_turned = is_in_doubt and self.routing.is_upside_down(self.picture, longest)
            settled += [line.turned_round() for line in group] if is_turned else group
        return settled

    def _taken_up(self, marks: Detection, degrees: float) -> list[FoundLine]:
        """The strays that look like text, and that lie in no figure."""
        free = [line for line in marks.strays if not any(_lettered_share(box, [line]) for box in marks.pictures)]
        is_upright = abs(degrees) < _STEEPEST_FOR_STRAYS
        return [line for line in free if is_upright and self.routing.text(self.picture, line) > self.thresholds.sure]

    def _arranged(self, pieces: Sequence[Piece], marks: Detection, frame: Frame) -> list[Step]:
        return self.layout.arrange(frame.page([*pieces, *map(frame.picture, marks.pictures)], marks.rules))

    def _rows(self, lines: Sequence[FoundLine], marks: Detection, frame: Frame) -> list[list[FoundLine]]:
        """The first pass of the layout model: each printed line, in the parts that are routed at one go."""
        pieces = [frame.piece(line.shape) for line in lines]
        rows: list[list[int]] = []
        for step in self._arranged(pieces, marks, frame):
            if step.piece < len(lines):
                if not (rows and step.link == Link.LINE and pieces[rows[-1][-1]].is_level_with(pieces[step.piece])):
                    rows.append([])
                rows[-1].append(step.piece)
        ordered = (sorted(row, key=lambda number: pieces[number].start) for row in rows)
        return [in_reach([lines[number] for number in row], frame.degrees) for row in ordered]

    def _read(
        self, rows: Sequence[Sequence[FoundLine]], across: Sequence[LineShape], frame: Frame, text: PageText
    ) -> list[list[ReadLine]]:
        """The rows that prove to be text; the rest go to `text.left_out`. The lines `across` them are painted out."""
        lines = iter(self.routing(self.picture, list(chain(*rows)), frame.direction == "rtl"))
        routed = [list(chain(*islice(lines, len(row)))) for row in rows]
        parts = list(chain(*routed))
        outcomes = self.reader(parts, [*across, *(part.found.shape for part in parts)])
        reasons = reasons_to_drop(parts, [read and read.line for _, read in outcomes], self.thresholds)
        judged = zip(parts, outcomes, reasons, strict=True)
        kept = []
        for row in routed:
            own = list(islice(judged, len(row)))
            kept.append([read for _, (_, read), reason in own if read and not reason])
            for part, (route, read), reason in own:
                is_leader = reason == "pattern" and kept[-1] and not (read and any(map(str.isalnum, read.line.text)))
                if reason == "unreadable" and not route.model:
                    reason = "no-model"
                    text.unwritten.append(route.script)
                if reason and not is_leader:
                    box = box_of(part.found.shape.box, self._size)
                    text.left_out.append(LeftOut(1, box, reason, read.line.text if read else ""))
        return list(filter(None, kept))

    def _regions(self, rows: list[list[ReadLine]], marks: Detection, frame: Frame, text: PageText) -> Iterator[Draft]:
        """The second pass of the layout model, which sees what the lines say."""
        lines, pieces = zip(*(whole_line(row, frame) for row in rows), strict=True)
        for steps in _runs(self._arranged(pieces, marks, frame), Link.REGION):
            first = steps[0]
            if first.piece >= len(rows):
                yield Draft("figure", box=box_of(marks.pictures[first.piece - len(rows)], self._size))
            elif first.kind == SCRAP:
                text.left_out += [LeftOut(1, lines[n].box, "cut-off", lines[n].text) for n, _, _ in steps]
            else:
                text.readings += [read for step in steps for read in rows[step.piece]]
                placed = [Placed(lines[first.piece], pieces[first.piece], first.link)]
                for number, link, _ in steps[1:]:
                    is_apart = link == Link.LINE and not placed[-1].piece.is_level_with(pieces[number])
                    placed.append(Placed(lines[number], pieces[number], Link.WRAP if is_apart else link))
                yield draft(placed, first.kind)
