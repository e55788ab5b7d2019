"""Set a line of text in a font, as evenly as a machine or as loosely as a scribe."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction, visual_runs
from seqocr.core.text.marks import is_number
from seqocr.core.text.scripts import Script
from seqocr.datasets.synth.fonts import Bitmap, Font, Typeface
from seqocr.datasets.synth.ligatures import INK_HEIGHT, InkPiece, Ligature, MadeUpFace, compose, interlock
from seqocr.datasets.synth.phrases import pick
from seqocr.errors import DataError

_NARROWEST_BLOCK_SPACE = 0.22  # ems
_WIDE_SPACE_SHARE = 0.03
_SPREAD_SHARE, _WIDEST_SPREAD = 0.35, 0.5  # of justified lines, and in ems
_TAB_SHARE = 0.06  # of the spaces of a justified line, as between two halves of a verse

log = logging.getLogger(__name__)

_KASHIDA = "\u0640"
_INTERLOCKED_SHARE = 0.85
_OWN_FONT_SHARE = 0.6  # of lines whose Latin words and digits are set in the line's own font
_OWN_SIGNS_SHARE = 0.7
# A short number that closes up to a word or its stop, or one that opens an Urdu note.
_NOTE_MARK = re.compile(r"(?:[^\W\d_][.,۔،؟!”“»)]?|^(?=\d+ [\u0621-\u06d3]))(\d{1,3})(?=[.,۔،]?(?: |$))")
_LATIN_LETTER = re.compile("[A-Za-z]")
_RAISED_SHARE = 0.85
_ENLARGED_SHARE = 0.7
_BORROWED_STOPS = "؛؟"  # a Nastaliq line often has those of a Naskh font
_SWEEPS = "؂؎ے"


@dataclass(frozen=True)
class Spacing:
    """How one line is set. Lengths are in ems."""

    looseness: float
    word_space: float
    tracking: float
    unsteadiness: float
    bearing: float = 0  # the most that is added on each side of a digit or a sign
    hyphen_shape: tuple[float, float] = (1, 1)  # length and height, against the font's own
    stretch: float = 0  # what justification adds to each space
    spread: float = 0  # and to each digit and Latin letter in a joined script, as InPage's does

    @classmethod
    def draw(cls, rng: Generator, looseness: float, joins: bool, is_justified: bool = False) -> "Spacing":
        stretch = 0.1 + 1.3 * rng.random() ** 2.5 if is_justified else 0
        if joins:  # Nastaliq is often set with no gap between words at all
            space = rng.uniform(-0.02, 0.4) * rng.random() ** (0.3 + looseness)
            tracking = rng.uniform(-0.04, 0.06) * looseness
            spread = min(stretch, _WIDEST_SPREAD) if is_justified and rng.random() < _SPREAD_SHARE else 0
            return cls(looseness, space, tracking, looseness, stretch=stretch, spread=spread)
        tracking = rng.uniform(-0.1, 0.13) * rng.random()
        space = rng.uniform(_NARROWEST_BLOCK_SPACE, 0.6) + max(tracking, 0)
        # Typefaces differ more in these than a few fonts can show. A bearing must stay well under a space.
        bearing = 0.4 * space * rng.random()
        hyphen_shape = rng.uniform(0.55, 1.1), rng.uniform(0.4, 1.15)
        return cls(looseness, space, tracking, 0.3 * looseness, bearing, hyphen_shape, stretch)


def _ligature_numbers(text: str, script: Script) -> list[int]:
    """For each character, the number of its joined group. Groups may shift without breaking a stroke."""
    begins = []
    joins_onwards = False
    for char in text:
        attached = unicodedata.category(char) in ("Mn", "Cf") or char == "ⵯ"
        begins.append(not attached and not (joins_onwards and script.owns(char)))
        if not attached:
            joins_onwards = script.joins and script.owns(char) and char not in script.non_joining
    return list(accumulate(map(int, begins)))


def _hyphen(bitmap: Bitmap, length: float, height: float) -> Bitmap:
    size = max(round(bitmap.pixels.shape[1] * length), 1), len(bitmap.pixels)
    top = len(bitmap.pixels) + round((bitmap.top - len(bitmap.pixels)) * height)
    return Bitmap(np.asarray(cv2.resize(bitmap.pixels, size), np.uint8), bitmap.left, top)


class ComposingStick:
    """Takes a line's runs from left to right, and keeps their glyphs by ligature."""

    def __init__(self, script: Script, spacing: Spacing, rng: Generator) -> None:
        self.ligatures: list[Ligature] = []
        self._script = script
        self._spacing = spacing
        self._rng = rng
        self._pen = 0.0
        self._after_space = False
        self._stretch = 0.0  # of the last space, in pixels

    def _justification(self) -> float:
        """What is added to a space, in ems."""
        stretch = self._spacing.stretch
        return stretch + self._rng.uniform(0.5, 3) if stretch and self._rng.random() < _TAB_SHARE else stretch

    def _space(self, direction: Direction, own_width: float) -> float:
        """The width of a space in ems. `own_width` is the font's."""
        spacing = self._spacing
        width = max(spacing.word_space, 0 if direction == "rtl" else _NARROWEST_BLOCK_SPACE)
        if self._script.joins:
            return width + (0.6 - 0.5 * spacing.looseness) * own_width
        return 3 * width if self._rng.random() < _WIDE_SPACE_SHARE else width

    def _bearing(self, char: str) -> float:
        is_letter = unicodedata.category(char)[0] in "LM"
        return 0 if is_letter or not self._spacing.bearing else self._spacing.bearing * self._rng.random()

    def _begin_ligature(self, is_joined: bool = False) -> None:
        self.ligatures.append(Ligature([], self._after_space, self._stretch * self._after_space, is_joined))
        self._after_space = False

    def set_note_mark(self, digits: str, font: Typeface, size: int, sweep: Bitmap | None) -> bool:
        """Add a small raised number, which in Urdu often rests on a `sweep`. Returns as `set` does."""
        rng = self._rng
        joins = self._script.joins  # Nastaliq's digits are small for its em, and its lines are tall
        small = round(size * rng.uniform(*((0.65, 1.15) if joins else (0.5, 0.8))))
        line = ComposingStick(self._script, Spacing(0, 0, 0, 0), rng)
        line.set(digits, "ltr", font, small)
        number = compose([glyph for ligature in line.ligatures for glyph in ligature.glyphs])
        if number is None:
            return False
        height, width = number.shape
        foot = -round(size * rng.uniform(*((0.35, 0.95) if joins else (0.25, 0.45))))
        self._pen += rng.uniform(0, 0.1) * size
        self._begin_ligature()
        self.ligatures[-1].glyphs.append(InkPiece(number, round(self._pen), foot - height))
        if sweep is not None:
            width = round(width * rng.uniform(0.5, 1) + rng.uniform(0.2, 0.6) * small)
            stroke = cv2.resize(
                sweep.pixels, (width, round(small * rng.uniform(0.15, 0.35))), None, 0, 0, cv2.INTER_AREA
            )
            left = round(self._pen - rng.uniform(0, 0.25) * small)
            top = foot + round(rng.uniform(-0.3, 0.3) * len(stroke))
            self.ligatures[-1].glyphs.append(InkPiece(np.asarray(stroke, np.uint8), left, top))
        self._pen += max(width, number.shape[1]) + rng.uniform(0, 0.08) * size
        return True

    def set(self, run: str, direction: Direction, font: Typeface, size: int) -> bool:
        """Add a run at so many pixels an em, and return whether the font could shape it."""
        glyphs = font.shape(run, direction, self._script.language)
        if glyphs is None:
            return False
        numbers = _ligature_numbers(run, self._script)
        current = -1
        lift = 0.0
        is_first = True
        scatter = self._rng.standard_normal((len(glyphs), 4)).clip(-2, 2) * self._spacing.unsteadiness * INK_HEIGHT
        for shaped, (gap, rise, dot_x, dot_y) in zip(glyphs, scatter.tolist(), strict=True):
            char = run[shaped.character]
            bitmap = font.bitmap(shaped.glyph, size)
            advance = shaped.advance
            if char == " " and not bitmap.pixels.size:
                self._stretch = size * self._justification()
                self._pen += size * self._space(direction, advance) + abs(gap) * 0.03 + self._stretch
                self._after_space = True
                continue
            if numbers[shaped.character] != current:
                current = numbers[shaped.character]
                lift = rise * 0.028
                self._pen += (self._spacing.tracking + self._bearing(char)) * size + gap * 0.02
                if direction == "rtl" or is_first:  # Latin words and numbers keep their own spacing
                    self._begin_ligature(self._script.joins and self._script.owns(char))
                self._after_space = is_first = False
            if char == "-" and bitmap.pixels.size:
                bitmap = _hyphen(bitmap, *self._spacing.hyphen_shape)
                advance *= self._spacing.hyphen_shape[0]
            is_dot = not advance and bitmap.pixels.size < 0.12 * size**2
            x = self._pen + shaped.x * size + bitmap.left + is_dot * dot_x * 0.018
            y = lift - shaped.y * size - bitmap.top + is_dot * dot_y * 0.014
            self.ligatures[-1].glyphs.append(InkPiece(bitmap.pixels, round(x), round(y)))
            spread = self._spacing.spread if char.isdecimal() or (char.isascii() and char.isalpha()) else 0
            self._pen += (advance + self._bearing(char) + spread) * size
        return True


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
        varied: float = 0,
        stacked: float = 0,
    ) -> None:
        self._script = script
        self._kashidas = kashidas  # the share of lines that have some
        self._justified = justified  # and the share whose spaces are stretched
        self._varied = varied  # that are set in a made-up face
        self._stacked = stacked  # and that are packed as tightly as a headline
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
            elif char in self._script.word_signs or char in _BORROWED_STOPS or unicodedata.category(char)[0] == "S":
                choices = for_signs
            return next((font for font in choices if font.has(char)), own)

        for run, direction in visual_runs(text, self._script.direction):
            # Each change of font begins a ligature, and those interlock. So Latin words and their spaces share one.
            is_latin = joined and direction == "ltr" and _LATIN_LETTER.search(run)
            if is_latin and (whole := next((font for font in for_ascii if all(map(font.has, run))), None)):
                yield run, direction, whole
                continue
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
        ink = compose(self.pieces(text, rng, looseness))
        # Nastaliq's digits are small, so a number alone would only ever be seen enlarged and blurred.
        if ink is not None and len(ink) < INK_HEIGHT / 2 and is_number(text) and rng.random() < _ENLARGED_SHARE:
            return compose(self.pieces(text, rng, looseness, zoom=pick(rng, (2, 3))))
        return ink

    def pieces(
        self, text: str, rng: Generator, looseness: float, only: int | None = None, zoom: int = 1
    ) -> list[InkPiece]:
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
            size *= zoom
            for part in _split_at(marks, run, direction):
                if part in marks:
                    is_set = stick.set_note_mark(part, font, size, self._sweep(rng))
                else:
                    is_set = stick.set(part, direction, font, size)
                if not is_set:
                    return []
        return self._arranged(stick.ligatures, rng, looseness)

    def _arranged(self, ligatures: list[Ligature], rng: Generator, looseness: float) -> list[InkPiece]:
        if self._script.joins:
            if self._varied and rng.random() < self._varied:
                face = MadeUpFace.draw(rng)
                ligatures = [face.redrawn(ligature, rng) for ligature in ligatures]
            is_stacked = bool(self._stacked) and rng.random() < self._stacked
            if is_stacked or (looseness and rng.random() < _INTERLOCKED_SHARE * looseness**0.4):
                return interlock(ligatures, rng, looseness, is_stacked)
        return [glyph for ligature in ligatures for glyph in ligature.glyphs]
