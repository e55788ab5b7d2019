"""Set a line of text in a font, as evenly as a machine or as loosely as a scribe."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby

from numpy.random import Generator

from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction, visual_runs
from seqocr.core.text.scripts import Script
from seqocr.datasets.synth.canvas import INK_HEIGHT, Piece, compose
from seqocr.datasets.synth.fonts import Bitmap, Font, Typeface
from seqocr.datasets.synth.phrases import pick
from seqocr.datasets.synth.spacing import ComposingStick, Spacing, interlock
from seqocr.errors import DataError

log = logging.getLogger(__name__)

_KASHIDA = "\u0640"
_INTERLOCKED_SHARE = 0.85
_OWN_FONT_SHARE = 0.6  # of lines whose Latin words and digits are set in the line's own font
_OWN_SIGNS_SHARE = 0.7
# A short number that closes up to a word or its stop, or one that opens an Urdu note.
_NOTE_MARK = re.compile(r"(?:[^\W\d_][.,۔،؟!”“»)]?|^(?=\d+ [\u0621-\u06d3]))(\d{1,3})(?=[.,۔،]?(?: |$))")
_RAISED_SHARE = 0.85
_SWEEPS = "؂؎ے"


def _with_kashidas(text: str, script: Script, rng: Generator) -> str:
    """Some joins drawn out, as a compositor fills a line. The label does not have these strokes."""
    share = rng.uniform(0.03, 0.2)
    longest = pick(rng, (2, 4, 8, 16, 30))
    stretched = []
    for char, following in zip(text, text[1:] + " ", strict=True):
        joins = (
            script.owns(char) and char not in script.non_joining and script.owns(following) and following not in "ءﷺ"
        )
        is_stretched = joins and char + following != "لا" and rng.random() < share
        stretched.append(char + _KASHIDA * int(rng.integers(1, longest + 1) * is_stretched))
    return "".join(stretched)


def _split_at(numbers: Sequence[str], run: str, direction: Direction) -> list[str]:
    """The run from left to right, with each of these numbers as a part of its own."""
    if not numbers or direction == "rtl":
        return [run]
    return list(filter(None, re.split(rf"(?<![\d.,/:-]\d)(?<!\d)({'|'.join(numbers)})(?![.,/:-]?\d)", run)))


def fonts_by_use(fonts: Sequence[Font], script: Script, sample: str) -> tuple[list[Font], list[Font]]:
    """Those that have the letters of this text, and those that can serve only for its other signs."""
    letters = [char for char in sample if script.owns(char)] or list(sample)
    lettered = [font for font in fonts if sum(map(font.has, letters)) > 0.7 * len(letters)]
    if not lettered:
        raise DataError(f"{fonts[0].path}: lacks the {script.name.title()} letters of the text; give a font with them")
    others = [font for font in fonts if font not in lettered]
    for font in others:
        log.warning("%s: lacks the %s letters; using it for other signs only", font.path, script.name.title())
    return lettered, others


class Typesetter:
    """The script's letters come from one of `fonts`; other signs may come from any font that has them."""

    def __init__(
        self,
        fonts: Sequence[Typeface],
        fallbacks: Sequence[Typeface],
        script: Script,
        sample: str,
        kashidas: float = 0,
        justified: float = 0,
    ) -> None:
        self._script = script
        self._kashidas = kashidas  # the share of lines that have some
        self._justified = justified  # and the share whose spaces are stretched
        self.fonts = fonts
        self._fallbacks = fallbacks
        self._sizes = [self._size_for(font, sample) for font in self.fonts]

    def _size_for(self, font: Typeface, sample: str) -> int:
        """Pixels an em, such that lines come out about as tall in every font."""
        text = "".join(char for char in sample if self._script.owns(char) or char == " ")[:60]
        glyphs = font.shape("".join(filter(font.has, text)) or " ", self._script.direction) or []
        edges = [
            shaped.y * 32 + bitmap.top - rows
            for shaped in glyphs
            if (bitmap := font.bitmap(shaped.glyph, 32)).pixels.size
            for rows in (0, len(bitmap.pixels))
        ]
        return min(max(round(32 * INK_HEIGHT / (max(edges) - min(edges))), 24), 64) if edges else 48

    def can_draw(self, char: str) -> bool:
        fonts = self.fonts if self._is_bound(char) else [*self.fonts, *self._fallbacks]
        return any(font.has(char) for font in fonts)

    def _is_bound(self, char: str) -> bool:
        """Letters and marks must come from the line's own font, or they would not join."""
        is_letter = self._script.owns(char) and char not in self._script.word_signs
        return is_letter or unicodedata.category(char) == "Mn"

    def _runs(self, text: str, own: Typeface, rng: Generator) -> Iterator[tuple[str, Direction, Typeface]]:
        others = [fonts[i] for fonts in (self._fallbacks, self.fonts) for i in rng.permutation(len(fonts))]
        for_ascii = [own, *others] if rng.random() < _OWN_FONT_SHARE or not self._fallbacks else others
        for_signs = [own, *others] if rng.random() < _OWN_SIGNS_SHARE else others
        joined = self._script.joins

        def font_of(char: str) -> Typeface:
            choices = [own, *others]
            if ord(char) < 0x250 and not self._is_bound(char) and (char.isalnum() or not joined):
                choices = for_ascii
            elif char in self._script.word_signs or unicodedata.category(char)[0] == "S":
                choices = for_signs
            return next((font for font in choices if font.has(char)), own)

        for run, direction in visual_runs(text, self._script.direction):
            parts = [("".join(chars), direction, font) for font, chars in groupby(run, font_of)]
            yield from reversed(parts) if direction == "rtl" else parts

    def _sweep(self, rng: Generator) -> Bitmap | None:
        """The stroke under an Urdu note's number, as one of the fonts draws it."""
        font, sign = pick(rng, self.fonts), pick(rng, _SWEEPS)
        if not self._script.joins or not font.has(sign):
            return None
        bitmaps = [font.bitmap(shaped.glyph, INK_HEIGHT) for shaped in font.shape(sign, "rtl") or ()]
        return max(bitmaps, key=lambda bitmap: bitmap.pixels.size)

    def draw(self, text: str, rng: Generator, looseness: float) -> Grey | None:
        """The line's ink, or None if no one font has all its letters. `looseness` is 0 for type, 1 for a scribe."""
        return compose(self.pieces(text, rng, looseness))

    def pieces(self, text: str, rng: Generator, looseness: float, only: int | None = None) -> list[Piece]:
        """The line's glyphs around a baseline at row 0; none if no font, or not the `only` one, has all its letters."""
        bound = set(filter(self._is_bound, text))
        numbers = range(len(self.fonts)) if only is None else [only]
        able = [number for number in numbers if all(map(self.fonts[number].has, bound))]
        if not able:
            return []
        number = pick(rng, able)
        own = self.fonts[number]
        joined = self._script.joins
        if joined and len(text) > 3 and own.has(_KASHIDA) and rng.random() < self._kashidas:
            text = _with_kashidas(text, self._script, rng)
        is_justified = bool(self._justified) and rng.random() < self._justified
        stick = ComposingStick(self._script, Spacing.draw(rng, looseness, joined, is_justified), rng)
        marks = [
            match[1]
            for match in _NOTE_MARK.finditer(text)
            if rng.random() < _RAISED_SHARE ** (1 if match.start() else 6)
        ]
        for run, direction, font in self._runs(text, own, rng):
            size = self._sizes[number] if font is own or not joined else round(INK_HEIGHT * rng.uniform(0.5, 0.7))
            for part in _split_at(marks, run, direction):
                if part in marks:
                    is_set = stick.set_note_mark(part, font, size, self._sweep(rng))
                else:
                    is_set = stick.set(part, direction, font, size)
                if not is_set:
                    return []
        if joined and looseness and rng.random() < _INTERLOCKED_SHARE * looseness**0.4:
            return interlock(stick.ligatures, rng, looseness)
        return [glyph for ligature in stick.ligatures for glyph in ligature.glyphs]
