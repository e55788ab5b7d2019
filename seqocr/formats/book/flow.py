"""Join what a column, a page, a picture or a table broke, by how the book sets its paragraphs and by what they say."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from seqocr.formats.book.blocks import PROSE, Block
from seqocr.formats.book.text import Text
from seqocr.formats.book.wording import odds_of_running_on

_FLOATING = ("figure", "caption", "marginalia", "table", "scene-break")  # these may stand within a paragraph
_MOST_FLOATING = 12
_LONGEST_BLOCK = 50_000  # characters; a block that ran through a whole book would have to be held whole

# The chance of each sign where a paragraph goes on, and where it ends.
_FULL_LINE = 0.97, 0.15
_STOP_WITHIN = 0.07
_ODDS_AT_A_BREAK = 0.4
_ODDS_WITHIN_A_COLUMN = -3.5  # against the layout model, which saw both lines
_CLOSE = 1.3  # pitches
_BLANK_LINE = 0.75  # pitches more than paragraphs usually have between them
_MOST_SCENES = 0.2  # of the gaps between paragraphs
_FEWEST_GAPS = 6


def _odds(is_seen: bool, going_on: float, ending: float) -> float:
    return math.log(going_on / ending if is_seen else (1 - going_on) / (1 - ending))


def _are_plain_paragraphs(above: Block, below: Block) -> bool:
    return all(
        block.kind == "paragraph" and block.alignment == "start" and not (block.is_lined or block.look.is_inset)
        for block in (above, below)
    )


class Habits:
    """How a book begins and ends its paragraphs and the items of its lists, and how far apart it sets them."""

    def __init__(self) -> None:
        self._seen: Counter[tuple[str, str, bool]] = Counter()
        self._gaps: Counter[float] = Counter()

    def learn(self, blocks: Sequence[Block]) -> None:
        """From a page. Only a block that stands right under another is sure to be the start of one."""
        for block in (block for block in blocks if block.kind in PROSE and block.alignment == "start"):
            look = block.look
            if look.gap is not None:
                self._seen[block.kind, "indented", look.is_indented] += 1
                self._seen[block.kind, "bold", block.text.begins_bold] += 1
            if look.lines > 1:
                self._seen[block.kind, "hanging", look.is_hanging] += 1
            if not look.ends_full:
                self._seen[block.kind, "unstopped", not block.text.has_ended] += 1
        for above, below in pairwise(blocks):
            if below.look.gap is not None and _are_plain_paragraphs(above, below):
                self._gaps[round(below.look.gap, 1)] += 1

    def _share(self, kind: str, sign: str, guess: float) -> float:
        seen, unseen = self._seen[kind, sign, True], self._seen[kind, sign, False]
        return min(max((seen + guess) / (seen + unseen + 1), 0.03), 0.97)

    def odds_of_going_on(self, last: Block, block: Block) -> float:
        """The log odds that the block is the rest of the last. The signs count as if they were independent."""
        kind = last.kind
        indented, hanging = self._share(kind, "indented", 0.4), self._share(kind, "hanging", 0.03)
        is_flush = not block.look.is_indented or (block.look.is_inset and last.look.is_inset)
        odds = _odds(not is_flush, hanging, indented) + _odds(
            block.text.begins_bold, 0.03, self._share(kind, "bold", 0.03)
        )
        if last.is_lined:
            return odds - 1.5
        odds += _odds(last.look.ends_full, *_FULL_LINE)
        has_ended = last.text.has_ended
        odds += _odds(has_ended, _STOP_WITHIN, 1 - self._share(kind, "unstopped", 0.1))
        return odds if has_ended else odds + odds_of_running_on(last.text[-80:].plain, block.text.plain, last.language)

    def has_blank_line(self, above: Block, below: Block) -> bool:
        """Whether space parts two paragraphs, where the book seldom has it."""
        if below.look.gap is None or self._gaps.total() < _FEWEST_GAPS or not _are_plain_paragraphs(above, below):
            return False
        wide = self._usual_gap() + _BLANK_LINE
        is_rare = sum(count for gap, count in self._gaps.items() if gap > wide) <= _MOST_SCENES * self._gaps.total()
        has_ended = (above.text.has_ended or not above.look.ends_full) and not above.text.plain.endswith(":")
        return below.look.gap > wide and is_rare and has_ended

    def is_close(self, block: Block) -> bool:
        """Whether it follows as a line does, and not as a paragraph does in a book that spaces them."""
        usual = self._usual_gap()
        return (block.look.gap or 0) < (min(_CLOSE, (1 + usual) / 2) if usual >= _CLOSE else _CLOSE)

    def _usual_gap(self) -> float:
        passed = 0
        for gap, count in sorted(self._gaps.items()):
            if 2 * (passed := passed + count) >= self._gaps.total():
                return gap
        return 1


def _length(block: Block) -> int:
    return sum(map(len, block.cells))


def _floats(block: Block) -> bool:
    return block.kind in _FLOATING or (block.look.is_stray and block.kind == "paragraph")


class Flow:
    """Takes a book's blocks page by page, and holds back those that a later one may go on from."""

    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self._held: list[Block] = []

    @property
    def last(self) -> Block | None:
        """The block that the next may go on from."""
        return next((block for block in reversed(self._held) if not _floats(block)), None)

    def _goes_on(self, last: Block, block: Block, is_broken: bool, is_settled: bool) -> bool:
        """`is_broken` if a page's or a column's end, or something that floats, lies between them."""
        if _length(last) > _LONGEST_BLOCK or last.direction != block.direction or block.begins_page or last.is_front:
            return False
        if block.kind in ("verse", "table"):
            is_alike = block.kind == "verse" or len(block.rows[0]) == len(last.rows[0])
            return is_broken and last.kind == block.kind and is_alike and last is self._held[-1]
        if block.kind not in PROSE or last.kind not in PROSE or block.mark:
            return False
        if last.alignment != "start" or block.alignment != "start" or (is_settled and block.kind != last.kind):
            return False
        if is_broken:
            is_interrupted = any(held.kind in ("table", "scene-break") for held in self._after(last))
            if is_interrupted and (last.text.has_ended or not last.look.ends_full):
                return False
            return _ODDS_AT_A_BREAK + self._habits.odds_of_going_on(last, block) > 0
        is_close = self._habits.is_close(block) and last.look.ends_full and not last.text.has_ended
        return not is_settled and is_close and _ODDS_WITHIN_A_COLUMN + self._habits.odds_of_going_on(last, block) > 0

    def _after(self, last: Block) -> list[Block]:
        return self._held[next(place for place, block in enumerate(self._held) if block is last) + 1 :]

    def _join(self, last: Block, block: Block) -> None:
        if block.kind not in PROSE:
            last.rows += block.rows
            return
        is_broken = last.is_lined and not last.look.ends_full
        last.text = last.text + Text.of("\n") + block.text if is_broken else last.text.run_on(block.text)
        last.look.ends_full = block.look.ends_full
        for ornament in self._after(last):  # within a sentence it parts no scenes
            if ornament.kind == "scene-break":
                ornament.kind = "paragraph"

    def add_page(self, blocks: Iterable[Block], is_settled: bool) -> Iterator[Block]:
        """The blocks that are finished. Those of this page stay, as the next may go on with its last note."""
        place = next((place for place in range(len(self._held))[::-1] if not _floats(self._held[place])), 0)
        done = max(place, len(self._held) - _MOST_FLOATING)
        yield from self._held[:done]
        del self._held[:done]
        is_first = True
        for block in blocks:
            floats = _floats(block) and block.kind != "table"
            is_table = block.kind == "table"
            last = self._held[-1] if is_table and self._held else self.last
            is_broken = is_first or (not is_table and (block.look.gap is None or bool(last and self._after(last))))
            if last and not floats and self._goes_on(last, block, is_broken, is_settled):
                self._join(last, block)
            else:
                if last and not is_broken and self._habits.has_blank_line(last, block):
                    self._held.append(Block("scene-break", direction=block.direction))
                self._held.append(block)
            is_first = is_first and floats

    def rest(self) -> list[Block]:
        return self._held
