"""Tell which of a page's fonts copy as nonsense, from the words that were read over them.

Some put their letters at other letters' codes, as InPage's do. Others give the right letters in a wrong order, as
Nastaliq from Word or a browser does. One word in either can be a misreading, so a font is judged by all its words.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from seqocr.core.text.normalise import fold_look_alikes
from seqocr.core.text.scripts import LATIN, TIFINAGH, URDU, script_counts
from seqocr.formats.pdf.own_text import OwnWord, middle_along
from seqocr.formats.pdf.text_layer import PageFrame, PlacedLine
from seqocr.inputs.pdf_text import Shown
from seqocr.transcript import Word

SAME_FROM = 0.7
SHORTEST_TELLING = 3  # letters; a shorter word is found anywhere
_SURE = 0.8  # a word's confidence
_FEWEST_DISORDERED = 12  # letters of sure words, to overrule a font that has the right ones
_FEWEST_MISCODED = 3  # glyphs; under Latin words, which we read least well, twice as many
_MISCODED_SHARE = 0.6
_ONE_BYTE = bytes(range(256))
# What an old font's codes pass for, and the letters that our models write.
_JUDGED = frozenset(
    "".join([_ONE_BYTE.decode(encoding, "ignore") for encoding in ("cp1252", "mac_roman")])
    + "".join([*URDU.letters, *TIFINAGH.letters, *map(chr, range(0x621, 0x63B)), *map(chr, range(0x640, 0x64B)), "ۂۃۓ"])
)


@cache
def _plain(char: str) -> str:
    """Without its accents, and as the first of the characters that look like it."""
    if char.isdecimal():
        return str(int(char))
    bare = unicodedata.normalize("NFD", fold_look_alikes(unicodedata.normalize("NFKC", char)))
    return "".join(part for part in bare if not unicodedata.combining(part)).lower()


def letters_of(text: str) -> str:
    """Its letters and digits, as a reading and a font can be expected to agree on them."""
    return "".join(filter(str.isalnum, "".join(map(_plain, text))))


def is_foreign(item: Shown) -> bool:
    """Whether it is a letter that we would misread, such as a Cyrillic or a Pashto one."""
    return item.is_real and item.char.isalpha() and item.char not in _JUDGED and not set(_plain(item.char)) <= _JUDGED


@lru_cache(maxsize=4096)
def _is_ours(text: str) -> bool:
    """Whether it has Tifinagh or Arabic letters."""
    return any(script != LATIN.name for script in script_counts("".join(filter(str.isalpha, text))))


def _words_over(placed: PlacedLine, own: Sequence[OwnWord], frame: PageFrame) -> Iterator[tuple[Word, list[Shown]]]:
    """Each word that was read, with the page's characters that are nearer to it than to another."""
    words, shown = placed.line.words, [item for word in own for item in word]
    if not words or not shown:
        return
    middles = np.array([middle_along(placed, word.box, frame) for word in words])
    sides = np.array([np.subtract(word.box[2:], word.box[:2]) for word in words]) * np.abs([frame.across, frame.down])
    is_across = abs((placed.way / frame.across).real) > abs((placed.way / frame.across).imag)
    halves = sides[:, 0 if is_across else 1] / 2
    places = np.array([placed.along(item.centre) for item in shown])
    nearest = (np.abs(places[:, None] - middles) - halves).argmin(axis=1).tolist()
    for number, word in enumerate(words):
        yield word, [item for item, owner in zip(shown, nearest, strict=True) if owner == number]


@dataclass
class _Tally:
    """Counts of one font's glyphs under the words that were read. One is unseen if its word has no such character."""

    glyphs: int = 0
    unseen_in_ours: int = 0  # under Tifinagh or Arabic words
    sure: int = 0  # under long words that were read surely, as all the following are
    sure_unseen: int = 0
    sure_unseen_in_ours: int = 0
    ours: int = 0  # Tifinagh or Arabic letters, in words that can be judged
    ours_found: int = 0  # in words that the page's text has

    @property
    def is_miscoded(self) -> bool:
        is_enough = self.sure_unseen + self.sure_unseen_in_ours >= 2 * _FEWEST_MISCODED
        return is_enough and self.sure_unseen > _MISCODED_SHARE * self.sure

    @property
    def is_disordered(self) -> bool:
        return self.ours >= _FEWEST_DISORDERED and self.ours_found < SAME_FROM * self.ours

    @property
    def is_suspect(self) -> bool:
        return 2 * self.unseen_in_ours >= self.glyphs or self.sure_unseen > max(_MISCODED_SHARE * self.sure, 1)


def wrong_fonts(
    lines: Sequence[PlacedLine], under: Sequence[Sequence[OwnWord]], page_text: str, frame: PageFrame
) -> frozenset[str]:
    """`under` are the page's own words under each line."""
    page_letters = letters_of(page_text)
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for placed, own in zip(lines, under, strict=True):
        for word, shown in _words_over(placed, own, frame):
            letters, read, is_ours = letters_of(word.text), "".join(map(_plain, word.text)), _is_ours(word.text)
            is_found = len(letters) >= SHORTEST_TELLING and letters in page_letters
            is_sure = len(letters) >= SHORTEST_TELLING and word.confidence >= _SURE
            is_beyond_us = not is_found and any(map(is_foreign, shown))
            for item in shown:
                tally = tallies[item.font]
                is_believed = is_found or (is_beyond_us and (is_foreign(item) or _is_ours(item.char)))
                is_unseen = not (is_believed or (item.is_real and _plain(item.char) in read))
                tally.glyphs += 1
                tally.unseen_in_ours += is_unseen and is_ours
                if is_sure:
                    tally.sure += 1
                    tally.sure_unseen += is_unseen
                    tally.sure_unseen_in_ours += is_unseen and is_ours
                if is_sure and not is_beyond_us and _is_ours(item.char):
                    tally.ours += 1
                    tally.ours_found += is_found
    proven = {font for font, tally in tallies.items() if tally.is_miscoded or tally.is_disordered}
    # InPage sets a page in fifty fonts, of which many have one or two glyphs there.
    return frozenset(font for font, tally in tallies.items() if font in proven or (proven and tally.is_suspect))
