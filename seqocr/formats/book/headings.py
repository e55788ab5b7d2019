"""Judge headings by their words and by their likes in the book, and find where chapters and articles begin."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile
from statistics import fmean
from typing import NamedTuple

from seqocr.core.text.marks import ITEM_NUMBER
from seqocr.formats.book.blocks import PROSE, RUNNING, Block
from seqocr.formats.book.notes import opening_mark
from seqocr.formats.book.wording import chance_of_ending

DEEPEST_HEADING = 4

# Sizes, in times that of the body.
_LARGER = 1.1
_A_STYLE = 1.2
_CLEARLY_LARGER = 1.35
_DISPLAY = 1.9  # all larger ones are alike, as the headlines of a magazine are
_SAME_STYLE = {"ltr": 1.16, "rtl": 1.35}  # the size of a few words of Nastaliq is hard to measure
_OUTRANKING = 1.12  # by so much a heading counts as larger if it is centred, and again if it opens a page

_SPACED = 1.25  # pitches
_SURE_TO_GO_ON, _LIKELY_TO_END = 0.01, 0.3  # chances of a stop
_MOST_WORDS = 12
_MOST_IN_A_BYLINE = 8
_FEWEST_PAGES = 3  # of a book that can show a habit
_OVER_A_TEXT = ("heading", "byline", "figure", "caption", "scene-break")
_SENTENCE = re.compile(r"""^[”“"’‘«–—]|[۔.…،,؛;؟?!]['’‘“”"»]*$""")
_FULL_STOP = re.compile(r"""(?:[^\W\d]۔|\w{4}\.|[،,])['’‘“”"»]*$""")
_BYLINE = re.compile(
    r"\W*(?:مصنفہ?|تحریر|از|از قلم|رپورٹ|مترجم|ترجمہ|شاعرہ?|بقلم)(?: ?[:۔/]| -)|(?:[Bb]y|[Pp]ar) [A-Z]"
)


def _is_bold(block: Block) -> bool:
    return block.text.share("bold") > 0.7


def _is_spaced(block: Block) -> bool:
    return (block.look.gap or 0) > _SPACED


def _opens_chapter(block: Block) -> bool:
    return block.look.is_sunk and (block.look.size >= _LARGER or block.alignment == "centre")


def _is_plain(block: Block) -> bool:
    """Whether nothing in its type or its number marks it as a heading."""
    is_marked = block.alignment == "centre" or _is_bold(block) or ITEM_NUMBER.match(block.text.chars)
    return block.look.size < _LARGER and not is_marked


def _reads_as_text(block: Block) -> bool:
    """Such as a line of dialogue, or the last line of a paragraph."""
    text = block.text.plain
    if block.look.size >= _CLEARLY_LARGER or _is_bold(block) or ITEM_NUMBER.match(text):
        return False
    if block.alignment == "centre":
        return bool(_FULL_STOP.search(text))
    if block.look.size < _LARGER and block.look.ends_full and len(text.split()) > _MOST_IN_A_BYLINE:
        return True
    if block.look.size >= _A_STYLE and _is_spaced(block):  # then it may ask or exclaim
        return bool(_SENTENCE.search(text.rstrip("؟?!")))
    is_set_as_text = block.look.size < _A_STYLE and not _is_spaced(block) and " " in text
    return bool(_SENTENCE.search(text)) or (is_set_as_text and chance_of_ending(text, block.language) > _LIKELY_TO_END)


def _is_short_line(block: Block, most_words: int = _MOST_WORDS) -> bool:
    text = block.text.plain
    is_short = block.look.lines == 1 and 0 < len(text.split()) <= most_words and any(map(str.isalnum, text))
    return is_short and block.kind in ("paragraph", "heading", *RUNNING) and not _FULL_STOP.search(text)


def _is_byline_under(headline: Block, block: Block) -> bool:
    if block.look.gap is None or not _is_short_line(block, _MOST_IN_A_BYLINE):
        return False
    if _BYLINE.match(block.text.plain):
        return True
    if headline.look.size < _CLEARLY_LARGER or _SENTENCE.search(block.text.plain):
        return False
    if block.kind != "heading":
        return block.alignment != "start" or not (block.look.is_indented or block.look.ends_full)
    # Under a mere label, such as "Chapter One", a small heading is the chapter's title.
    is_a_name = len(block.text.plain.split()) <= 3 <= len(headline.text.plain.split())
    is_dwarfed = is_a_name and block.alignment == "centre" and headline.look.size >= _DISPLAY
    return block.look.size < _CLEARLY_LARGER and (is_dwarfed or block.alignment == "end")


def _is_byline_over(block: Block, headline: Block) -> bool:
    is_apart = block.look.is_stray or block.alignment != "start" or bool(_BYLINE.match(block.text.plain))
    is_short = _is_short_line(block, _MOST_IN_A_BYLINE) and not block.text.has_ended
    return is_apart and is_short and any(map(str.isalpha, block.text.chars)) and headline.look.size >= _CLEARLY_LARGER


def _mark_bylines(blocks: Sequence[Block]) -> None:
    """A short line in small type, right under a headline or at the top of the page over it."""
    for above, below in pairwise(blocks):
        if above.kind == "heading" and _is_byline_under(above, below):
            below.kind = "byline"
        elif below.kind == "heading" != above.kind and above is blocks[0] and _is_byline_over(above, below):
            above.kind = "byline"


def judge_page(blocks: Sequence[Block]) -> None:
    """Give the kinds that one page can settle. No block is left of a running kind."""
    has_text = any(block.kind in (*PROSE, "verse") for block in blocks)
    for block in blocks:
        if block.kind == "heading" and has_text:
            is_in_the_text = _is_plain(block) and block.look.gap is not None and not _is_spaced(block)
            block.kind = "paragraph" if is_in_the_text or _reads_as_text(block) else "heading"
    _mark_bylines(blocks)
    for block in blocks:
        if block.kind == "header":
            block.kind = "paragraph" if _reads_as_text(block) else "heading"
            block.look.is_stray = block.kind == "heading" or block.alignment != "start"
        elif block.kind == "footer" and opening_mark(block.text)[0] and any(map(str.isalpha, block.text.chars)):
            block.kind = "footnote"
        elif block.kind in RUNNING:
            block.kind = "paragraph"


def _opening(blocks: Sequence[Block]) -> list[Block]:
    """What stands on a page before its text."""
    return list(takewhile(lambda block: block.kind in _OVER_A_TEXT, blocks))


class _Look(NamedTuple):
    is_centred: bool
    size: float  # as a logarithm
    opens_page: bool

    @classmethod
    def of(cls, heading: Block, page: Sequence[Block]) -> "_Look":
        size = _DISPLAY if _opens_chapter(heading) else min(max(heading.look.size, 1), _DISPLAY)
        is_centred = heading.alignment == "centre" or size == _DISPLAY
        is_first = heading is next((block for block in _opening(page) if block.kind == "heading"), None)
        return cls(is_centred, round(math.log(size), 2), is_first)

    @property
    def rank(self) -> float:
        opens_chapter = self.opens_page and (self.is_centred or self.size >= math.log(_CLEARLY_LARGER))
        return self.size + math.log(_OUTRANKING) * (self.is_centred + opens_chapter)


def _clusters(looks: Counter[_Look], ratio: float) -> list[list[_Look]]:
    """From the largest. The two nearest are merged while their means lie within the ratio."""
    groups = [[look] for look in sorted(looks, key=lambda look: -look.rank)]
    while len(groups) > 1:
        means = [fmean([look.rank for look in group], [looks[look] for look in group]) for group in groups]
        gap, place = min((larger - smaller, place) for place, (larger, smaller) in enumerate(pairwise(means)))
        if gap > math.log(ratio):
            break
        groups[place : place + 2] = [groups[place] + groups[place + 1]]
    return groups


class HeadingStyles:
    """Learns from every page, is then settled, and then ranks the headings of each page."""

    def __init__(self) -> None:
        self._looks: Counter[_Look] = Counter()
        self._first: _Look | None = None  # of a heading with which the book begins
        self._spaced_plain = self._page_count = 0
        self._levels: dict[_Look, int] = {}
        self._ratio = 1.0
        self._section_level = 1
        self._chapters_begin_pages = False

    def learn(self, blocks: Sequence[Block]) -> None:
        headings = [block for block in blocks if block.kind == "heading"]
        looks = [_Look.of(block, blocks) for block in headings]
        self._looks.update(looks)
        self._spaced_plain += sum(_is_plain(block) and _is_spaced(block) for block in headings)
        self._first = self._first if self._page_count else next((look for look in looks if look.opens_page), None)
        self._page_count += 1

    def settle(self, direction: str) -> None:
        self._ratio = _SAME_STYLE[direction]
        groups = _clusters(self._looks, self._ratio)
        self._levels = {look: min(level, DEEPEST_HEADING) for level, group in enumerate(groups, 1) for look in group}
        chapters = sum(self._looks[look] for group in groups[:1] for look in group)
        opening = sum(self._looks[look] for group in groups[:1] for look in group if look.opens_page)
        self._chapters_begin_pages = 2 * opening >= chapters
        self._section_level = 2 if chapters == 1 and self._first in groups[0] else 1  # that one names the whole

    def _is_missed(self, block: Block, above: Block | None) -> bool:
        """Whether a line that passed for a paragraph looks as two or more headings do."""
        if block.kind != "paragraph" or not _is_short_line(block) or _SENTENCE.search(block.text.plain):
            return False
        look = _Look.of(block, ())
        near = (one for one in self._looks if abs(one.size - look.size) < math.log(self._ratio) / 2)
        likes = sum(self._looks[one] for one in near if one.is_centred == look.is_centred)
        is_after_text = above is None or (_is_spaced(block) and not above.text.plain.endswith(":"))
        is_marked = look.is_centred or _is_bold(block) or block.look.size >= (_A_STYLE if above else _CLEARLY_LARGER)
        return likes > 1 and is_after_text and is_marked and not _reads_as_text(block)

    def _is_false(self, block: Block, before: Block | None) -> bool:
        """No heading in small type stands within a sentence, and none in plain type is the only one of its kind."""
        is_unfinished = before and before.kind in PROSE and before.look.ends_full and not before.text.has_ended
        is_small = block.look.size < _CLEARLY_LARGER and not block.look.is_sunk
        if before and is_unfinished and before.look.lines > 1 and is_small:
            is_within = chance_of_ending(before.text[-30:].plain, before.language) < _SURE_TO_GO_ON
            if (is_within and not _is_bold(block) and block.alignment == "start") or block.look.is_stray:
                return True
        has_likes = self._page_count < _FEWEST_PAGES or self._spaced_plain > 1
        return _is_plain(block) and not (has_likes or _is_spaced(block) or block.look.is_stray or block.look.is_sunk)

    def rank(self, blocks: Sequence[Block], before: Block | None, is_settled: bool) -> None:
        """Give a page's headings their levels, and mark where sections begin. The text `before` it ends in a block."""
        for above, block, below in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
            if not is_settled and below and self._levels and self._is_missed(block, above):
                block.kind = "heading"
            if block.kind != "heading":
                continue
            if not is_settled and self._is_false(block, above or before):
                block.kind = "paragraph"
                continue
            look = _Look.of(block, blocks)
            like = look if look in self._levels else min(self._levels, key=lambda one: abs(one.rank - look.rank))
            block.level = self._levels[like]
            block.text = block.text.without("bold")
        self._mark_sections(blocks)

    def _mark_sections(self, blocks: Sequence[Block]) -> None:
        """A section begins with all that stands over its headline: a byline, a label or a picture at the page's top."""
        opening = len(_opening(blocks))
        for place, block in enumerate(blocks):
            is_signed = any(below.kind == "byline" for below in blocks[place + 1 : place + 2])
            if block.kind == "heading" and (block.level <= self._section_level or is_signed):
                run = takewhile(lambda other: other.kind == "heading", blocks[:place][::-1])
                first = blocks[0 if place < opening else place - len(list(run))]
                first.section = f"{first.section} {block.text.plain}" if first.section else block.text.plain
                first.begins_page |= block.level == 1 and self._chapters_begin_pages
