"""Set paragraphs, headings, lists, verse, tables and figures in one page's style.

Lengths are in line heights. Each method takes the measure and the level of its first line, and returns the next free
level. A line's text is a stand-in, of which only the signs at its ends and its last letters mean anything.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from random import Random
from typing import NamedTuple

from seqocr.datasets.layouts import LaidOutLine, SetPage
from seqocr.pages.layout.features import Link

_ENDINGS = [first + last for first in "abcdefg" for last in "aaeehijklmno"]
_NUMBERS = ("1.", "1.", "1.", "1-", "1)", "(1)", "(1)", "1.1", "1", "(a)")
_BULLETS = ("•", "•", "•", "-")


class Measure(NamedTuple):
    start: float
    end: float

    @property
    def width(self) -> float:
        return self.end - self.start

    def inset(self, before: float, after: float = 0) -> "Measure":
        most = 0.3 * self.width
        return Measure(self.start + min(before, most), self.end - min(after, most))

    def holding(self, width: float, alignment: float) -> "Measure":
        """So much of it: at its start for an alignment of 0, and at its end for 1."""
        start = self.start + alignment * (self.width - width)
        return Measure(start, start + width)

    def columns(self, count: int, gutter: float) -> list["Measure"]:
        step = (self.width + gutter) / count
        return [Measure(self.start + n * step, self.start + (n + 1) * step - gutter) for n in range(count)]


class Compositor:
    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.page = SetPage()
        self.script = rng.choice(["urdu", "urdu", "urdu", "tifinagh", "tifinagh", "latin"])
        self.is_joined = self.script == "urdu"
        self.pitch = rng.triangular(1.0, 2.6, 1.5) if self.is_joined else rng.triangular(1.15, 3.3, 1.7)
        self.word = rng.uniform(1.1, 2) if self.is_joined else rng.uniform(2.5, 4.5)  # its usual length
        self.indent = rng.uniform(0.7, 3.5) * self.chance(0.65)
        self.is_justified = self.chance(0.85 if self.is_joined else 0.55)
        is_spaced = self.chance(0.2 if self.indent else 0.85)
        self.gap = self.pitch * rng.uniform(0.18, 1.1) * is_spaced
        self.punctuated = rng.choice([0.1, 0.75, 0.9, 0.97, 0.97, 0.97])
        self.dialogue = rng.choice([0, 0, 0, 0.1, 0.6])
        self.quote = rng.choice(['"', '"', "- "])
        self.heading_alignment = rng.choice([0, 0, 0.5, 0.5])
        self.usual_ending = rng.choice(_ENDINGS)
        # A few endings make up much of any language, so lines rhyme by chance, and a refrain comes back whole.
        skew = rng.choice([0, 0.7, 1, 1.3])
        self._endings = rng.sample(_ENDINGS, len(_ENDINGS))
        self._ending_shares = list(accumulate(rank**-skew for rank in range(1, len(_ENDINGS) + 1)))

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def rule(self, measure: Measure, y: float) -> None:
        self.page.rules.append((measure.start, y, measure.end, y))

    def upright_rule(self, x: float, top: float, bottom: float) -> None:
        self.page.rules.append((x, top, x, bottom))

    def ending(self) -> str:
        return self.rng.choices(self._endings, cum_weights=self._ending_shares)[0]

    def words(self, stop: str = "", ending: str = "", has_stop_within: bool = False) -> str:
        is_usual = self.chance(0.35 if stop == "." else 0.05)
        ending = ending or (self.usual_ending if is_usual else self.ending())
        first = "1" if self.chance(0.015) else "xx"
        within = "x. " if has_stop_within and self.chance(self.punctuated) else ""
        return f"{first} {within}{ending}{stop if self.chance(self.punctuated) else ''}"

    def line(self, kind: str, link: Link, span: Measure, y: float, size: float = 1, text: str = "") -> LaidOutLine:
        script = self.script if self.chance(0.985) else self.rng.choice(["urdu", "tifinagh", "latin"])
        end = max(span.end, span.start + 0.4)
        self.page.lines.append(LaidOutLine(span.start, end, y, size, script, text or self.words(), link, kind))
        return self.page.lines[-1]

    def prose(
        self, kind: str, measures: Sequence[Measure], y: float, size: float = 1, stop: str = ".", runs_on: bool = False
    ) -> float:
        """A line in each measure. One that `runs_on` is cut off by the foot of its column."""
        rng = self.rng
        for number, measure in enumerate(measures):
            is_last = number == len(measures) - 1 and not runs_on
            spare = min(rng.expovariate(1.3 / self.word), 0.4 * measure.width)
            width = measure.width - spare * (not self.is_justified)
            if is_last:
                width = rng.uniform(min(self.word, width) * (0.6 if number else 1), width)
            own_stop = stop if is_last else rng.choices(["", ",", "."], [88, 6, 6])[0]
            text = self.words(own_stop, has_stop_within=self.chance(width / self.word / 28))
            link = Link.ROW if number else Link.REGION
            line = self.line(kind, link, measure.holding(width, 0), y, size, text)
            line.stretch = measure.width / (measure.width - spare) if self.is_justified and not is_last else 1
            if width > 8 and self.chance(0.012):  # a blank, a dash or an ellipsis
                low = line.start + rng.uniform(0.1, 0.5) * width
                line.gaps = [(low, low + rng.uniform(1, min(7, 0.4 * width)))]
            y += self.pitch * size
        return y

    def paragraph(self, measure: Measure, y: float, room: int, goes_on: bool = False, stop: str = ".") -> float:
        rng = self.rng
        is_speech = self.chance(self.dialogue)
        rows = rng.choice([1, 1, 1, 2, 2, 3]) if is_speech else rng.randint(1, rng.choice([3, 6, 10, 24]))
        is_quotation = not is_speech and self.chance(0.04)
        if is_quotation:
            measure = measure.inset(*[rng.uniform(1.5, 4)] * 2)
        indent = 0 if goes_on or self.chance(0.06) else self.indent * rng.uniform(0.93, 1.07)
        measures = [measure.inset(indent), *[measure] * (min(rows, room) - 1)]
        first = len(self.page.lines)
        y = self.prose("paragraph", measures, y, rng.uniform(0.85, 1) if is_quotation else 1, stop, rows > room)
        if (is_speech or is_quotation) and self.chance(0.8):
            self.page.lines[first].text = self.quote + self.page.lines[first].text
        return y + self.gap

    def sentences(self, measure: Measure, y: float, room: int) -> float:
        """Ragged lines of like length, as in a primer, an exercise or a message."""
        has_blanks = self.chance(0.3)
        for number in range(min(room, self.rng.randint(2, 12))):
            span = measure.holding(measure.width * self.rng.uniform(0.7, 1), 0)
            line = self.line("paragraph", Link.ROW if number else Link.REGION, span, y)
            if has_blanks and span.width > 8:
                low = span.start + self.rng.uniform(0.1, 0.55) * span.width
                line.gaps = [(low, low + min(self.rng.uniform(3, 7), 0.33 * span.width))]
            y += self.pitch
        return y + self.gap

    def signature(self, measure: Measure, y: float, room: int) -> float:
        """A date, a name or a source, in a short line of its own."""
        span = measure.holding(measure.width * self.rng.uniform(0.12, 0.45), self.rng.choice([1, 1, 0.9, 0.5]))
        text = self.rng.choice([self.words(), f"({self.words()})", f"({self.words()})", "xx 1"])
        self.line("paragraph", Link.REGION, span, y, self.rng.uniform(0.8, 1), text)
        return y + self.pitch + self.gap

    def title(self, kind: str, measure: Measure, y: float, size: float, alignment: float, fill: float = 0) -> float:
        """One or two lines. With `fill`, they take at least that share of the measure, as a newspaper's do."""
        rng = self.rng
        is_bold = kind == "heading" and (size < 1.15 or self.chance(0.6))
        boldness = rng.uniform(1.2, 1.7) if is_bold and self.chance(0.9) else 1
        rows = rng.choice([1, 1, 2, 2, 3]) if fill > 0.3 else 1 + self.chance(0.12)
        is_underlined = fill > 0.3 and self.chance(0.4)
        for number in range(rows):
            least = fill or (0.6 if number < rows - 1 else 0.08)
            width = max(measure.width * rng.uniform(least, 1 if least > 0.5 else 0.7), min(1.3 * size, measure.width))
            text = self.words(rng.choices(["", ":", "."], [85, 10, 35 if kind == "caption" else 5])[0])
            text = f"{rng.choice(_NUMBERS)} {text}" if not number and self.chance(0.12) else text
            text = f"{text} 1" if self.chance(0.07) else text
            y += (size - 1) / 2
            line = self.line(
                kind, Link.ROW if number else Link.REGION, measure.holding(width, alignment), y, size, text
            )
            line.boldness = boldness
            line.stretch = rng.choice([1, 1, 1, 1.3])
            if is_underlined:
                self.rule(measure if self.chance(0.6) else Measure(line.start, line.end), y + 0.62 * size)
            y += max(1.15, 0.85 * self.pitch) * size - (size - 1) / 2
        return y

    def heading(self, measure: Measure, y: float, room: int) -> float:
        rng = self.rng
        size = rng.choice([1, rng.uniform(1.05, 1.35), rng.uniform(1.1, 1.5), rng.uniform(1.3, 2)])
        y += rng.uniform(0, 1.2) * self.pitch * self.chance(0.8)
        y = self.title("heading", measure, y, size, self.heading_alignment if self.chance(0.85) else 0.5)
        if self.chance(0.07):
            self.rule(measure, y - 0.4 * self.pitch)
        return y + rng.uniform(0, 0.8) * self.pitch * self.chance(0.7)

    def items(self, measure: Measure, y: float, room: int, kind: str = "list-item", size: float = 1) -> float:
        """A list, or footnotes."""
        rng = self.rng
        mark = rng.choice(_NUMBERS if kind == "footnote" or self.chance(0.7) else _BULLETS)
        mark_width = size * (0.4 if mark in _BULLETS else rng.uniform(0.6, 1.8))
        hang = mark_width + rng.choice([0.3, 0.5, rng.uniform(0.5, 1.5), rng.uniform(1, 3)])
        outer = measure.inset(rng.uniform(0, 3) * self.chance(0.5 if kind == "list-item" else 0.15))
        is_hanging = self.chance(0.75 if kind == "list-item" else 0.4)
        gap = self.pitch * rng.uniform(0.1, 0.8) * self.chance(0.35)
        lengths = rng.choice([[1], [1, 1, 1, 1, 2], [1, 1, 2], [1, 2, 2, 3], [2, 3, 4, 7], [1, 1, 2, 4, 14]])
        stop = rng.choice([".", ".", "", ","])
        unread = rng.choice([0, 0, 0, 0.1, 0.1, 0.3])
        bottom = y + room * self.pitch
        size *= rng.uniform(0.88, 1) if kind == "list-item" and self.chance(0.2) else 1
        for _ in range(rng.randint(1, 4) if kind == "footnote" else rng.randint(2, rng.choice([5, 8, 30]))):
            own = outer.inset(hang) if kind == "list-item" and self.chance(0.06) else outer
            body = own.inset(hang)
            first = len(self.page.lines)
            y = self.prose(kind, [body, *[body if is_hanging else measure] * (rng.choice(lengths) - 1)], y, size, stop)
            line = self.page.lines[first]
            if not (self.chance(unread) and self.chance(0.5)):
                line.start, line.gaps = own.start, [(own.start + mark_width, body.start)]
                line.text = line.text if self.chance(unread) else f"{mark} {line.text}"
            y += gap
            if y > bottom:
                break
        return y + max(self.gap - gap, 0)

    def clauses(self, measure: Measure, y: float, room: int) -> float:
        """A statute's section: numbered clauses, with a side heading let into the first of them, often in a box."""
        rng = self.rng
        bottom, first = y + room * self.pitch, len(self.page.lines)
        side = measure.holding(measure.width * rng.uniform(0.12, 0.25), 0)
        beside = Measure(side.end + rng.uniform(0.3, 1.2), measure.end)
        depth = rng.randint(1, 4) * self.chance(0.7)
        self.prose("marginalia", [side] * depth, y, rng.uniform(0.85, 1.1))
        for line in self.page.lines[first:]:
            line.boldness = 1.4
        if depth and self.chance(0.6):
            self.rule(side, y + (depth - 0.5) * self.pitch)
            self.upright_rule((side.end + beside.start) / 2, y - 0.6, y + (depth - 0.5) * self.pitch)
        mark, stop, row = rng.choice(_NUMBERS), rng.choice([".", ","]), 0
        for _ in range(rng.randint(2, 12)):
            rows = range(row, row + rng.choice([1, 1, 1, 2, 2, 3]))
            first = len(self.page.lines)
            y = self.prose("list-item", [beside if number < depth else measure for number in rows], y, 1, stop)
            self.page.lines[first].text = f"{mark} {self.page.lines[first].text}"
            row = rows.stop
            if y > bottom and row >= depth:
                break
        return y + max(depth - row, 0) * self.pitch + self.gap

    def entries(self, measure: Measure, y: float, room: int) -> float:
        """A glossary or a bibliography: a first line that stands out, and indented ones under it."""
        rng = self.rng
        mark = rng.choice(["", "", "• "])
        body = measure.inset(rng.uniform(1, 5))
        boldness = rng.choice([1, rng.uniform(1.2, 1.7), rng.uniform(1.2, 1.7)])
        is_running = self.chance(0.3)
        gap = self.pitch * rng.uniform(0.15, 1) * self.chance(0.5 if is_running else 0.9)
        stop = rng.choice(["", "", ":"])
        scripts = [rng.choice([self.script, "latin", "tifinagh"]) for _ in range(4)]
        rows = rng.randint(2, 4)
        bottom = y + room * self.pitch
        for _ in range(rng.randint(3, 20)):
            if is_running:
                y = self.prose("list-item", [measure, *[body] * rng.choice([0, 1, 1, 2, 3])], y)
            for number in range(0 if is_running else rows + self.chance(0.1)):
                own = body if number else measure
                span = own.holding(own.width * rng.uniform(0.15, 0.85), 0)
                text = self.words() if number else mark + self.words(stop)
                line = self.line("list-item", Link.ROW if number else Link.REGION, span, y, 1, text)
                line.script, line.boldness = scripts[number % 4], 1 if number else boldness
                line.stretch = rng.choice([1, 1.15, 1.3])
                y += self.pitch
            y += gap
            if y > bottom:
                break
        return y + self.gap

    def _rhymes(self, count: int, may_be_free: bool) -> list[str]:
        """The endings of a ghazal, of couplets, or of verse that does not rhyme."""
        rng = self.rng
        scheme = rng.choices(["ghazal", "couplets", "free"], [5, 3, 2] if self.is_joined else [1, 2, 6])[0]
        scheme = "ghazal" if scheme == "free" and not may_be_free else scheme
        endings = [rng.choice(_ENDINGS) for _ in range(count)]
        refrain = rng.choice(_ENDINGS)
        for number in range(1, count, 2):
            if scheme != "free" and self.chance(0.85):
                endings[number] = refrain if scheme == "ghazal" else endings[number - 1]
        return endings

    def verse(self, measure: Measure, y: float, room: int, link: Link = Link.REGION) -> float:
        rng = self.rng
        forms = ["halves", "even", "centred", "flush", "numbered", "staggered"]
        form = rng.choices(forms, [7, 6, 2, 3, 0.3, 1] if self.is_joined else [0.3, 0.3, 4, 4, 2, 0.1])[0]
        natural = self.word * (rng.uniform(5, 9) if self.is_joined else rng.uniform(3.5, 7))
        if form == "halves" and measure.width < 12:
            form = "even"
        is_even = form == "even" or (form in ("halves", "staggered") and self.chance(0.55))
        width = natural * (rng.choice([1.05, rng.uniform(1.1, 1.5), rng.uniform(1.4, 2.8)]) if is_even else 1.15)
        width = min(
            width,
            measure.width * (rng.uniform(0.42, 0.49) if form == "halves" else rng.choice([1, rng.uniform(0.8, 1)])),
        )
        spare = measure.width - 2 * width
        margin = rng.uniform(0, 0.4) * spare
        halves = [measure.inset(margin).holding(width, 0), measure.inset(0, margin).holding(width, 1)]
        rows = min(room, rng.choice([1, 2, 2, 2, 4, 4, 6, rng.randint(3, 12), rng.randint(8, 30), 30]))
        rows = max(rows, 1 if form == "halves" else 2)
        stanza, stanza_gap = rng.choice([1 if form == "halves" else 2, 2, 2, 3, 4, 6]), rng.uniform(0.2, 1.5)
        stanza_gap *= self.pitch * self.chance(0.45)
        size = rng.choice([1, 1, 1, rng.uniform(0.85, 1)])
        pitch = self.pitch * size * rng.choice([1, 1, rng.uniform(0.9, 1.25)])
        inset, turn_in = rng.uniform(0, 4) * self.chance(0.7), rng.uniform(0.7, 3) * self.chance(0.35)
        stops = rng.choice([[1, 0, 0], [30, 4, 1]] if self.is_joined else [[1, 0, 0], [2, 4, 3], [6, 2, 2]])
        # Only their rhyme tells ragged halves from two columns.
        endings = iter(self._rhymes(2 * rows, may_be_free=form != "halves" or (is_even and rows < 3)))
        y += rng.uniform(0, 1) * self.pitch * self.chance(0.6)
        top, first = y, len(self.page.lines)
        is_free_verse = form == "flush" and self.chance(0.5)
        shortest = 0.15 if is_free_verse else 0.65 if self.is_joined else 0.4
        is_flush = form in ("flush", "numbered") or (form == "halves" and self.chance(0.5))
        for row in range(rows):
            if form == "halves":
                places = halves if self.chance(0.96) else [measure.holding(width, 0.5)]
            elif form == "staggered":
                places = [measure.holding(width, 0.1 + 0.8 * (row % 2))]
            elif form in ("flush", "numbered"):
                places = [measure.inset(inset + 2.5 * (form == "numbered") + turn_in * (row % 2))]
            else:
                places = [measure.holding(width - 2 * turn_in * (row // 2 % 2), 0.5)]
            for number, place in enumerate(places):
                own = min(width * rng.uniform(shortest, 1), place.width)
                span = place if is_even else place.holding(own, 0 if is_flush else 0.5)
                text = self.words(rng.choices(["", ",", "."], stops)[0], next(endings))
                line = self.line("verse", Link.CELL if number else Link.ROW, span, y, size, text)
                line.stretch = max(width / natural * rng.uniform(0.85, 1.15), 1) if is_even else 1
                if form == "numbered" and (not row or self.chance(0.4)):
                    line.start = measure.inset(inset).start
                    line.gaps, line.text = [(line.start + 0.8, span.start)], f"1 {text}"
            y += pitch + stanza_gap * ((row + 1) % stanza == 0 if form != "numbered" else self.chance(0.15))
        self.page.lines[first].link = link
        if form == "halves" and self.chance(0.25):
            self.upright_rule((halves[0].end + halves[1].start) / 2, top - 0.7, y - 0.5)
        y += rng.uniform(0, 1) * self.pitch * self.chance(0.6)
        if room - rows > 3 and self.is_joined and self.chance(0.15):  # a poem may go on in another form
            if self.chance(0.4):
                self.rule(measure.holding(measure.width / 3, 0.5), y)
            return self.verse(measure, y + rng.uniform(0, 3), room - rows - 2, Link.ROW)
        return y + self.gap

    def stanzas(self, measure: Measure, y: float, rows: int, form: str, turn_in: float) -> None:
        """A column of ragged verse, which may have numbers before some of its lines, and others turned in."""
        body = measure.inset(self.rng.uniform(1.2, 2.5) * (form == "numbered"))
        for row in range(rows):
            is_numbered = form == "numbered" and (not row or self.chance(0.4))
            own = body.inset(turn_in * (bool(row) and not is_numbered and self.chance(0.7)))
            span = own.holding(own.width * self.rng.uniform(0.4, 1), 0.5 if form == "centred" else 0)
            line = self.line("verse", Link.ROW if row else Link.REGION, span, y, 1, self.words(self.rng.choice(",.")))
            if is_numbered:
                line.start, line.text = measure.start, f"1 {line.text}"
                line.gaps = [(measure.start + 0.8, span.start)]
            y += self.pitch * (1 + self.chance(0.06))

    def table(self, measure: Measure, y: float, room: int, has_questions: bool = False) -> float:
        """One that `has_questions` is ruled, and has a wide column of prose after their numbers."""
        rng = self.rng
        count = rng.randint(2, max(2, min(rng.choice([4, 5, 9]), int(measure.width / 4))))
        count = rng.randint(3, 6) if has_questions else count
        shares = [rng.uniform(1, rng.choice([1.5, 4])) for _ in range(count)]
        shares[1] *= rng.uniform(2.5, 5) if has_questions else 1
        measure = measure.holding(measure.width * rng.choice([1, 1, rng.uniform(0.6, 1)]), 0.5)
        edges = [measure.start + measure.width * reached / sum(shares) for reached in accumulate(shares, initial=0)]
        padding, air = rng.uniform(0.3, 0.9), rng.uniform(0, 1.4)
        columns = [Measure(*pair).inset(padding, padding) for pair in pairwise(edges)]
        numeric = rng.choice([0, 0.4, 0.6, 1])
        are_numbers = [self.chance(numeric * (1 if number or numeric == 1 else 0.4)) for number in range(count)]
        fills = [
            min(rng.uniform(1, 6) / column.width, 1) if is_number else rng.uniform(0.25, 1)
            for column, is_number in zip(columns, are_numbers, strict=True)
        ]
        if has_questions:
            are_numbers[:2], fills[:2] = (True, False), (min(1.2 / columns[0].width, 1), 0.9)
        is_bilingual = self.chance(0.6 if has_questions else 0.05)  # a cell's first line is then in another script
        alignment = rng.choice([0, 0, 0.5])
        alignments = [rng.choice([alignment, alignment, 1]) if is_number else alignment for is_number in are_numbers]
        ruling = "grid" if has_questions else rng.choice(["grid", "grid", "rows", "head", "none"])
        if ruling == "none":  # only a column of short cells tells such a table from columns of prose
            fills[0] = min(fills[0], 2.5 * self.word / columns[0].width)
        deepest = rng.choice([1, 1, 1, 2, 4]) if air > 0.3 or ruling in ("grid", "rows") else 1
        deepest = max(deepest, 2) if is_bilingual and ruling == "grid" else deepest
        empty, sinking = rng.choice([0, 0, 0.05, 0.2]), rng.choice([0, 0.5])
        head_boldness = rng.choice([1, rng.uniform(1.2, 1.6)])
        size = rng.choice([1, 1, rng.uniform(0.8, 1)])
        pitch = self.pitch * size * rng.uniform(0.8, 1)
        y += rng.uniform(0.2, 1.5)
        top, bottom, link = y - (pitch + air) / 2, y + room * self.pitch, Link.REGION
        for row in range(rng.randint(2, max(3, min(rng.choice([7, 7, 25]) + 8 * has_questions, 110 // count)))):
            if ruling in ("grid", "rows") or (ruling == "head" and row < 2):
                self.rule(measure, y - (pitch + air) / 2)
            depths = [
                0
                if self.chance(empty)
                else 1
                if is_number or (fill < 0.55 and not is_bilingual)
                else rng.randint(1, deepest)
                for is_number, fill in zip(are_numbers, fills, strict=True)
            ]
            for column, fill, is_number, aligned, depth in zip(
                columns, fills, are_numbers, alignments, depths, strict=True
            ):
                for number in range(depth):
                    share = rng.uniform(0.7, 1) if number < depth - 1 else min(fill * rng.uniform(0.4, 1.2), 1)
                    level = y + (number + sinking * (max(depths) - depth)) * pitch
                    text = "1" if is_number and (row or numeric == 1) else self.words()
                    is_translated = is_bilingual and number < depth - 1
                    share *= min(fill * rng.uniform(0.6, 1.2), 1) if is_translated else 1
                    span = column.holding(share * column.width, 1 - aligned if is_translated else aligned)
                    line = self.line("table", Link.WRAP if number else link, span, level, size, text)
                    line.boldness = 1 if row else head_boldness
                    line.script = ("latin" if self.is_joined else "urdu") if is_translated else line.script
                    link = Link.CELL
            link = max(link, Link.ROW)
            y += max(*depths, 1) * pitch + air
            if y > bottom and row:
                break
        if ruling != "none":
            self.rule(measure, y - (pitch + air) / 2)
        for x in edges if ruling == "grid" else ():
            self.upright_rule(x, top, y - (pitch + air) / 2)
        return y + rng.uniform(0.2, 1.5)

    def contents(self, measure: Measure, y: float, room: int) -> float:
        """Titles and their pages, perhaps after a serial number, or with an author between."""
        rng = self.rng
        has_serials, has_authors = self.chance(0.35), measure.width > 18 and self.chance(0.3)
        titles = measure.inset(rng.uniform(2, 4) * has_serials).holding(
            measure.width * (0.4 if has_authors else 0.7), 0
        )
        pitch, aligned = self.pitch * rng.uniform(1, 1.5), rng.choice([1, 1, 0.97])
        for row in range(min(room, rng.randint(4, 25))):
            cells = [(measure.holding(rng.uniform(0.6, 1.3), 0), rng.choice(["1", "1."]))] * has_serials
            cells += [(titles.holding(titles.width * rng.uniform(0.15, 1), 0), self.words())]
            cells += [(measure.holding(measure.width * rng.uniform(0.1, 0.2), 0.8), self.words())] * has_authors
            cells += [(measure.holding(rng.uniform(0.5, 2), aligned), "1")] * self.chance(0.96)
            for number, (span, text) in enumerate(cells):
                self.line("table", Link.CELL if number else Link.ROW if row else Link.REGION, span, y, 1, text)
            y += pitch
        return y + self.gap

    def cited_items(self, measure: Measure, y: float, room: int) -> float:
        """An unruled table of sayings, questions or wares, each with its source, marks or price at the far edge."""
        rng = self.rng
        tags = measure.holding(measure.width * rng.uniform(0.06, 0.2), 1)
        own = Measure(measure.start, tags.start - rng.uniform(0.5, 4))
        hang = rng.uniform(1.3, 3.5) * self.chance(0.8)
        body, turn_in = own.inset(hang), rng.uniform(0.5, 2.5) * self.chance(0.5)
        gap, level, aligned = self.pitch * rng.uniform(0.15, 0.8), rng.choice([0, 0.5, 0.5, 1]), rng.choice([1, 1, 0])
        mark, size, tag = rng.choice(_NUMBERS), rng.uniform(0.8, 1), rng.choice(["xx 1", "xx 1", "1 xx 1", "(1)", ""])
        bottom, link = y + room * self.pitch, Link.REGION
        for _ in range(rng.randint(3, rng.choice([8, 35, 35]))):
            first, more = len(self.page.lines), rng.choice([0, 0, 0, 1, 1, 2])
            end = self.prose("table", [body, *[body.inset(turn_in)] * more], y)
            opening, *others = self.page.lines[first:]
            opening.link, link = link, Link.ROW
            for line in others:
                line.link = Link.WRAP
            if hang:
                opening.start, opening.gaps = own.start, [(own.start + 0.9, body.start)]
                opening.text = f"{mark} {opening.text}"
            span = tags.holding(tags.width * rng.uniform(0.45, 1), aligned)
            self.line("table", Link.CELL, span, y + level * more * self.pitch, size, tag)
            y = end + gap
            if y > bottom:
                break
        return y + self.gap

    def figure(self, measure: Measure, y: float, room: int) -> float:
        rng = self.rng
        height = min(rng.uniform(4, 18), room * self.pitch)
        span = measure.holding(measure.width * rng.uniform(0.35, 1), 0.5)
        y += rng.uniform(-0.3, 1)
        self.line("figure", Link.REGION, span, y + height / 2, height)
        y += height + rng.uniform(0.6, 1.8)
        if self.chance(0.75):
            under = span if self.chance(0.5) else measure
            y = self.title("caption", under, y, rng.uniform(0.72, 1), rng.choice([0.5, 0.5, 0.5, 0]))
        return y + rng.uniform(0.2, 1.5)

    def wrapped_figure(self, measure: Measure, y: float, room: int) -> float:
        """A paragraph that runs round a picture."""
        rng = self.rng
        side, share = rng.choice([0, 1]), rng.uniform(0.25, 0.5)
        full, narrowed = rng.randint(0, 3), rng.randint(3, 9)
        beside = measure.holding(measure.width * (1 - share) - rng.uniform(0.5, 1.5), 1 - side)
        end = self.prose("paragraph", [*[measure] * full, *[beside] * narrowed, *[measure] * rng.randint(1, 4)], y)
        middle = y + (full + (narrowed - 1) / 2) * self.pitch
        self.line(
            "figure", Link.REGION, measure.holding(measure.width * share, side), middle, (narrowed - 0.5) * self.pitch
        )
        return end + self.gap
