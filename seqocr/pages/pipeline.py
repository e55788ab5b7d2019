"""Read a page: join its pieces into lines, read them, and group them into regions in reading order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from seqocr.core.geometry.boxes import Box, enclosing
from seqocr.core.geometry.shapes import LineShape, whole_pixels
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.bidi import Direction
from seqocr.pages.cutting import by_direction, stretches
from seqocr.pages.found import Detection, FoundLine, Thresholds, in_context, page_degrees, script_shares
from seqocr.pages.layout.features import SCRAP, Frame, Link, Piece
from seqocr.pages.layout.model import Arranger, Step
from seqocr.pages.recognise import LineReader, ReadLine
from seqocr.pages.regions import Draft, Placed, draft, joined_line
from seqocr.pages.scoring import reasons_to_drop, writers_of
from seqocr.transcript import LeftOut, Line, Reason

_TRIAL_LINES = 3
_MOST_LETTERED = 0.12  # of a figure's area; more lettering makes it the ground of its text
_LEAST_OF_A_PART = 0.7  # confidence


@dataclass
class PageText:
    """`unwritten` has the script of each line that no model can write."""

    regions: list[Draft] = field(default_factory=list)
    readings: list[ReadLine] = field(default_factory=list)  # of the regions' lines, or of their parts
    left_out: list[LeftOut] = field(default_factory=list)
    unwritten: list[str] = field(default_factory=list)
    degrees: float = 0


class _Part(NamedTuple):
    found: FoundLine
    read: ReadLine


def box_of(points: Sequence[float], size: tuple[int, int]) -> Box:
    """A left, top, right and bottom in whole pixels of a picture of this size."""
    return enclosing([(x, y, x, y) for x, y in whole_pixels(np.reshape(points, (2, 2)), size)])


def _runs(steps: Sequence[Step], link: Link) -> Iterator[Sequence[Step]]:
    """The steps between links of this strength or more."""
    starts = [number for number, step in enumerate(steps) if step.link >= link]
    return (steps[start:end] for start, end in zip(starts, [*starts[1:], len(steps)], strict=True))


def _lettered_share(box: Sequence[float], lines: Sequence[FoundLine]) -> float:
    left, top, right, bottom = box
    middles = np.array([line.shape.centre.mean(axis=0) for line in lines]).reshape(-1, 2)
    is_inside = ((middles > (left, top)) & (middles < (right, bottom))).all(axis=1)
    areas = np.array([line.shape.length * line.shape.height for line in lines])
    return float(areas @ is_inside) / max((right - left) * (bottom - top), 1)


def _in_logical_order(parts: Sequence[_Part], frame: Frame) -> tuple[list[_Part], Direction]:
    """Parts that run against their line are read backwards, as far as they follow one another."""

    def direction(part: _Part) -> str:
        return part.read.line.direction if any(map(str.isalpha, part.read.line.text)) else frame.direction

    along = sorted(parts, key=lambda part: frame.piece(part.found.shape).start)
    runs = [(way, list(run)) for way, run in groupby(along, direction)]
    ordered = [part for way, run in runs for part in (run if way == frame.direction else run[::-1])]
    is_against = len(runs) == 1 and runs[0][0] != frame.direction
    return ordered, "rtl" if (frame.direction == "rtl") != is_against else "ltr"


def _whole(parts: Sequence[_Part], frame: Frame) -> tuple[Line, Piece]:
    """The line that the parts make, and its piece for the layout model."""
    ordered, direction = _in_logical_order(parts, frame)
    line = joined_line([part.read.line for part in ordered])
    line = replace(line, direction=direction) if len(parts) > 1 else line
    pieces = [frame.piece(part.found.shape) for part in parts]
    first, last = min(pieces, key=lambda piece: piece.start), max(pieces, key=lambda piece: piece.end)
    main = max(parts, key=lambda part: part.found.shape.length)
    advance = sum(piece.end - piece.start for piece in pieces) / len(line.text)
    ends = first.start, last.end, first.y_start, last.y_end
    return line, Piece(*ends, main.found.shape.height, line.script, False, line.text, advance, main.read.stroke)


@dataclass(frozen=True)
class PagePipeline:
    picture: Picture
    reader: LineReader
    layout: Arranger
    thresholds: Thresholds

    @property
    def _size(self) -> tuple[int, int]:
        return self.picture.shape[1], len(self.picture)

    def __call__(self, detection: Detection) -> PageText:
        """Lines that run across the others, as up a margin, come last."""
        if not detection.lines:
            return PageText()
        lines = self._right_way_up(in_context(detection.lines))
        text = PageText(degrees=page_degrees(lines))
        shapes = [line.shape for line in lines]
        figures = [box for box in detection.pictures if _lettered_share(box, lines) < _MOST_LETTERED]
        marks = replace(detection, pictures=figures)
        while lines:
            degrees = page_degrees(lines)
            frame = Frame(degrees, self._direction(lines), self._size)
            body = [line for line in lines if not line.is_across(degrees)]
            rows = self._read(self._rows(body, marks, frame), shapes, frame, text)
            regions = list(self._regions(rows, marks, frame, text)) if rows else []
            is_beside_a_body = sum(len(region.lines) for region in text.regions) > 2 * len(rows)
            text.regions += [region._replace(kind="marginalia") for region in regions] if is_beside_a_body else regions
            lines, marks = [line for line in lines if line.is_across(degrees)], Detection()
        return text

    def _direction(self, lines: Sequence[FoundLine]) -> Direction:
        shares = script_shares(lines)
        script = max(shares, key=shares.__getitem__)
        model = (writers_of(script, self.reader.recognisers) or self.reader.recognisers)[0]
        return "ltr" if script in model.scripts[1:] else model.direction

    def _right_way_up(self, lines: list[FoundLine]) -> list[FoundLine]:
        """Where the finder doubts the way up of the page, or of a line across it, both ways are read."""
        degrees = page_degrees(lines)
        shapes = [line.shape for line in lines]
        body = [line for line in lines if not line.is_across(degrees)]
        settled = []
        for group in [body, *([line] for line in lines if line.is_across(degrees))]:
            upright = np.average([line.upright for line in group], weights=[line.extent for line in group])
            longest = sorted(group, key=lambda line: -line.extent)[:_TRIAL_LINES]
            is_turned = upright < self.thresholds.sure and self.reader.reads_better_turned(
                self.picture, longest, shapes
            )
            settled += [line.turned_round() for line in group] if is_turned else group
        return settled

    def _arranged(self, pieces: Sequence[Piece], marks: Detection, frame: Frame) -> list[Step]:
        return self.layout.arrange(frame.page([*pieces, *map(frame.picture, marks.pictures)], marks.rules))

    def _rows(self, lines: Sequence[FoundLine], marks: Detection, frame: Frame) -> list[list[FoundLine]]:
        """The first pass of the layout model: each printed line, in the stretches that are read at one go."""
        pieces = [frame.piece(line.shape) for line in lines]
        rows: list[list[int]] = []
        for step in self._arranged(pieces, marks, frame):
            if step.piece < len(lines):
                if not (rows and step.link == Link.LINE and pieces[rows[-1][-1]].is_level_with(pieces[step.piece])):
                    rows.append([])
                rows[-1].append(step.piece)
        ordered = (sorted(row, key=lambda number: pieces[number].start) for row in rows)
        return [stretches([lines[number] for number in row], frame.degrees) for row in ordered]

    def _readings(
        self, lines: Sequence[FoundLine], shapes: Sequence[LineShape], frame: Frame
    ) -> list[list[tuple[FoundLine, ReadLine | None]]]:
        """Each line's parts with their readings. One whose scripts prove to run one way is read again, whole."""
        parted = [by_direction(self.picture, line, frame.direction == "rtl") for line in lines]
        readings = iter(self.reader.cut_all(self.picture, list(chain(*parted)), shapes))
        outcomes = []
        for line, parts in zip(lines, parted, strict=True):
            own = list(islice(readings, len(parts)))
            worded = [read.line for read in own if read and any(map(str.isalpha, read.line.text))]
            ways = {read.direction for read in worded if read.confidence > _LEAST_OF_A_PART}
            if len(parts) > 1 and len(ways) < 2 and all(self.reader.can_write(part.shape.script) for part in parts):
                parts, own = [line], [self.reader.cut(self.picture, line, shapes)]
            outcomes.append(list(zip(parts, own, strict=True)))
        return outcomes

    def _read(
        self,
        rows: Sequence[Sequence[FoundLine]],
        shapes: Sequence[LineShape],
        frame: Frame,
        text: PageText,
    ) -> list[list[_Part]]:
        """The rows that prove to be text; the rest go to `text.left_out`."""
        outcomes = iter(self._readings(list(chain(*rows)), shapes, frame))
        read_rows = [list(chain(*islice(outcomes, len(row)))) for row in rows]
        reasons = reasons_to_drop({found: read.line for found, read in chain(*read_rows) if read}, self.thresholds)
        for found, read in chain(*read_rows):
            reason: Reason | None = reasons.get(found) if read else "unreadable"
            if not read and not self.reader.can_write(found.shape.script):
                reason = "no-model"
                text.unwritten += [found.shape.script] * (found.score > self.thresholds.sure)
            if reason:
                box = box_of(found.shape.box, self._size)
                text.left_out.append(LeftOut(1, box, reason, read.line.text if read else ""))
        kept = ([_Part(found, read) for found, read in row if read and found not in reasons] for row in read_rows)
        return list(filter(None, kept))

    def _regions(self, rows: list[list[_Part]], marks: Detection, frame: Frame, text: PageText) -> Iterator[Draft]:
        """The second pass of the layout model, which sees what the lines say."""
        lines, pieces = zip(*(_whole(row, frame) for row in rows), strict=True)
        for steps in _runs(self._arranged(pieces, marks, frame), Link.REGION):
            first = steps[0]
            if first.piece >= len(rows):
                yield Draft("figure", box=box_of(marks.pictures[first.piece - len(rows)], self._size))
            elif first.kind == SCRAP:
                text.left_out += [LeftOut(1, lines[n].box, "cut-off", lines[n].text) for n, _, _ in steps]
            else:
                text.readings += [part.read for step in steps for part in rows[step.piece]]
                placed = [Placed(lines[first.piece], pieces[first.piece], first.link)]
                for number, link, _ in steps[1:]:
                    is_apart = link == Link.LINE and not placed[-1].piece.is_level_with(pieces[number])
                    placed.append(Placed(lines[number], pieces[number], Link.WRAP if is_apart else link))
                yield draft(placed, first.kind)
