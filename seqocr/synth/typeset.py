"""Set a line of text in a font, as evenly as a machine or as loosely as a scribe."""

import logging
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.errors import DataError
from seqocr.imaging.ink import Grey
from seqocr.synth.canvas import INK_HEIGHT, Piece, compose
from seqocr.synth.fonts import Bitmap, Font
from seqocr.synth.interlock import Ligature, interlock
from seqocr.synth.phrases import pick
from seqocr.text.bidi import Direction, visual_runs
from seqocr.text.scripts import Script

log = logging.getLogger(__name__)

_NEVER_JOIN_ONWARDS = frozenset("اآأإٱدڈذرڑزژوؤۃةۀءےۓ")
_KASHIDA = "\u0640"
_INTERLOCKED_SHARE = 0.85
_OWN_FONT_SHARE = 0.6  # of lines whose Latin words and digits are set in the line's own font


def _ligature_numbers(text: str, script: Script) -> list[int]:
    """For each character, the number of its joined group. Groups may shift without breaking a stroke."""
    begins, joins_onwards = [], False
    for char in text:
        attached = unicodedata.category(char) in ("Mn", "Cf") or char == "ⵯ"
        begins.append(not attached and not (joins_onwards and script.owns(char)))
        if not attached:
            joins_onwards = script.joins and script.owns(char) and char not in _NEVER_JOIN_ONWARDS
    return list(accumulate(map(int, begins)))


def _with_kashidas(text: str, script: Script, rng: Generator) -> str:
    """Some joins drawn out, as a compositor fills a line. The label does not have these strokes."""
    share, longest = rng.uniform(0.03, 0.2), pick(rng, (2, 4, 8, 16, 30))
    stretched = []
    for char, following in zip(text, text[1:] + " ", strict=True):
        joins = script.owns(char) and char not in _NEVER_JOIN_ONWARDS and script.owns(following) and following != "ء"
        is_stretched = joins and char + following != "لا" and rng.random() < share
        stretched.append(char + _KASHIDA * int(rng.integers(1, longest + 1) * is_stretched))
    return "".join(stretched)


@dataclass(frozen=True)
class _Spacing:
    """How one line is set. Lengths are in ems."""

    word_space: float
    tracking: float
    unsteadiness: float
    hyphen_shape: tuple[float, float]  # length and height, against the font's own

    @classmethod
    def draw(cls, rng: Generator, looseness: float, joins: bool) -> "_Spacing":
        if joins:  # Nastaliq is often set with no gap between words at all
            space = rng.uniform(-0.02, 0.4) * rng.random() ** (0.3 + looseness)
            return cls(space, rng.uniform(-0.04, 0.06) * looseness, looseness, (1, 1))
        tracking = rng.uniform(-0.1, 0.13) * rng.random()
        hyphen_shape = rng.uniform(0.6, 1.1), rng.uniform(0.45, 1.15)
        return cls(rng.uniform(0.22, 0.6) + max(tracking, 0), tracking, 0.3 * looseness, hyphen_shape)


def _hyphen(bitmap: Bitmap, length: float, height: float) -> Bitmap:
    """Typefaces differ more in their hyphens than a few fonts can show."""
    size = max(round(bitmap.pixels.shape[1] * length), 1), len(bitmap.pixels)
    top = len(bitmap.pixels) + round((bitmap.top - len(bitmap.pixels)) * height)
    return Bitmap(np.asarray(cv2.resize(bitmap.pixels, size), np.uint8), bitmap.left, top)


class Typesetter:
    """The script's letters come from one of `fonts`; other signs may come from any font that has them."""

    def __init__(
        self, fonts: Sequence[Font], fallbacks: Sequence[Font], script: Script, sample: str, kashidas: float = 0
    ) -> None:
        self._script = script
        self._kashidas = kashidas  # the share of lines that have some
        letters = [char for char in sample if script.owns(char)] or list(sample)
        self.fonts = [font for font in fonts if sum(map(font.has, letters)) > 0.7 * len(letters)]
        if not self.fonts:
            raise DataError(
                f"{fonts[0].path}: lacks the {script.name.title()} letters of the text; give a font with them"
            )
        for font in fonts:
            if font not in self.fonts:
                log.warning("%s: lacks the %s letters; using it for other signs only", font.path, script.name.title())
        self._fallbacks = [*fallbacks, *(font for font in fonts if font not in self.fonts)]
        self._sizes = [self._size_for(font, sample) for font in self.fonts]

    def _size_for(self, font: Font, sample: str) -> int:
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
        return self._script.owns(char) or unicodedata.category(char) == "Mn"

    def _runs(self, text: str, own: Font, rng: Generator) -> Iterator[tuple[str, Direction, Font]]:
        others = [*(self._fallbacks[i] for i in rng.permutation(len(self._fallbacks))), *self.fonts]
        for_ascii = [own, *others] if rng.random() < _OWN_FONT_SHARE or not self._fallbacks else others

        joined = self._script.joins

        def font_of(char: str) -> Font:
            choices = (
                for_ascii
                if ord(char) < 0x250 and not self._is_bound(char) and (char.isalnum() or not joined)
                else [own, *others]
            )
            return next((font for font in choices if font.has(char)), own)

        for run, direction in visual_runs(text, self._script.direction):
            parts = [("".join(chars), direction, font) for font, chars in groupby(run, font_of)]
            yield from reversed(parts) if direction == "rtl" else parts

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
        own, joined = self.fonts[number], self._script.joins
        if joined and len(text) > 3 and own.has(_KASHIDA) and rng.random() < self._kashidas:
            text = _with_kashidas(text, self._script, rng)
        spacing = _Spacing.draw(rng, looseness, joined)
        groups: list[Ligature] = []
        pen, after_space = 0.0, False
        for run, direction, font in self._runs(text, own, rng):
            glyphs = font.shape(run, direction)
            if glyphs is None:
                return []
            size = self._sizes[number] if font is own or not joined else round(INK_HEIGHT * rng.uniform(0.5, 0.7))
            ligatures, current, lift = _ligature_numbers(run, self._script), -1, 0.0
            scatter = rng.standard_normal((len(glyphs), 4)).clip(-2, 2) * spacing.unsteadiness * INK_HEIGHT
            for shaped, (gap, rise, dot_x, dot_y) in zip(glyphs, scatter.tolist(), strict=True):
                bitmap = font.bitmap(shaped.glyph, size)
                if run[shaped.character] == " " and not bitmap.pixels.size:
                    wide = not joined and rng.random() < 0.03
                    floor = 0 if direction == "rtl" else 0.22
                    pen += size * max(spacing.word_space, floor) * (3 if wide else 1) + abs(gap) * 0.03
                    pen += (0.6 - 0.5 * looseness) * size * shaped.advance * joined
                    after_space = True
                    continue
                if ligatures[shaped.character] != current:
                    current, lift = ligatures[shaped.character], rise * 0.028
                    pen += spacing.tracking * size + gap * 0.02
                    # A Latin word or a number keeps its own spacing.
                    if direction == "rtl" or after_space or shaped is glyphs[0] or not groups:
                        groups.append(Ligature([], after_space))
                    after_space = False
                if run[shaped.character] == "-" and not joined and bitmap.pixels.size:
                    bitmap = _hyphen(bitmap, *spacing.hyphen_shape)
                    shaped = shaped._replace(advance=shaped.advance * spacing.hyphen_shape[0])
                is_dot = not shaped.advance and bitmap.pixels.size < 0.12 * size**2
                x = pen + shaped.x * size + bitmap.left + is_dot * dot_x * 0.018
                y = lift - shaped.y * size - bitmap.top + is_dot * dot_y * 0.014
                groups[-1].glyphs.append(Piece(bitmap.pixels, round(x), round(y)))
                pen += shaped.advance * size
        if joined and looseness and rng.random() < _INTERLOCKED_SHARE * looseness**0.4:
            return interlock(groups, rng, looseness)
        return [glyph for group in groups for glyph in group.glyphs]
