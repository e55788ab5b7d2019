"""Lines of a wanted length in one typeface or hand. Shaping is slow, so lines are joined from stored phrases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.core.imaging.ink import Grey
from seqocr.core.imaging.line import normalise_line
from seqocr.core.problems import Problems
from seqocr.core.text.corpus import read_corpus
from seqocr.core.text.languages import main_language
from seqocr.core.text.scripts import ASCII_DIGITS, TIFINAGH, URDU_DIGITS, Script, is_foreign, joins, main_script
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Sample, load_sample
from seqocr.datasets.synth.fonts import load_fonts
from seqocr.datasets.synth.ligatures import INK_HEIGHT, InkPiece, compose
from seqocr.datasets.synth.phrases import Phrases, pick
from seqocr.datasets.synth.settings import Writing
from seqocr.datasets.synth.strokes import StrokeFace
from seqocr.datasets.synth.typeset import Typesetter, fonts_by_use
from seqocr.errors import ConfigError, DataError

# A face stores its phrases by number: first the words, then the labels, then the signs.
_PHRASES_A_FACE, _LABELS_A_FACE = 160, 56
_PHRASE_LENGTHS = (1, 1, 1, 5, 9, 14, 20, 26)
_SINGLE_WORDS = [number for number in range(_PHRASES_A_FACE) if _PHRASE_LENGTHS[number % len(_PHRASE_LENGTHS)] == 1]
# In these forms, N is a digit from 1 to 9, # is any digit, and L is a letter.
_SHORT_LABELS = ("N", "N", "N", "1", "N#", "N#", "N#", "N##", "N.", "N#.", "(N)", "N)", "N-", "L", "L", "(L)", "N.N")
_LONG_LABELS = ("N###", "N###", "N##", "N.N.N", "- N# -", "[N#]", "N,000", "N0,000.00", "N#/0N/19##", "N#%", "N#-N#")
_ROMAN_NUMBERS = ("i", "ii", "iii", "iv", "v", "ix", "xii", "I", "II", "IV", "VII", "X")
BULLETS, SEPARATORS, LEADERS = "••●■*–", "::/-–=,", "..--۔۔–_"
_SIGNS = BULLETS + SEPARATORS + LEADERS
_TRIES = 40
_BULK = (0.02, 0.98)  # the quantiles of a line's ink that give its height


class SetLine(NamedTuple):
    """A line's ink. `centre` and `baseline` are rows of it, and all other measures are in its pixels.

    `runs` are the columns, script and language of each part, if the script changes. `spaces` are the stretched ones.
    """

    ink: Grey
    text: str
    centre: float
    height: float
    baseline: float
    runs: Sequence[tuple[float, float, str, str]] = ()
    spaces: Sequence[tuple[float, float]] = ()

    @classmethod
    def measured(cls, ink: Grey, text: str, baseline: float | None = None) -> "SetLine":
        mass = np.concatenate([[0], cv2.reduce(ink, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S).cumsum()])
        top, bottom = np.interp(np.multiply(_BULK, mass[-1]), mass, np.arange(len(mass))).tolist()
        baseline = 0.3 * top + 0.7 * bottom if baseline is None else baseline
        return cls(ink, text, (top + bottom) / 2, max(bottom - top, 4), baseline)

    def scaled(self, factor: float) -> "SetLine":
        size = max(round(self.ink.shape[1] * factor), 1), max(round(len(self.ink) * factor), 1)
        ink = np.asarray(cv2.resize(self.ink, size), np.uint8)
        return SetLine(ink, self.text, self.centre * factor, self.height * factor, self.baseline * factor)


def _side_by_side(parts: Sequence[SetLine], gap: float, script: Script) -> tuple[SetLine, list[tuple[int, int]]]:
    """The parts as one line on one baseline, in the script's direction; and the columns of each, as they were given."""
    step = -1 if script.direction == "rtl" else 1
    pieces, spans = [], []
    left = 0
    for part in parts[::step]:
        pieces.append(InkPiece(part.ink, left, -round(part.baseline)))
        spans.append((left, left + part.ink.shape[1]))
        left += part.ink.shape[1] + round(gap)
    ink = compose(pieces)
    assert ink is not None
    text = " ".join(part.text for part in parts)
    return SetLine.measured(ink, text, -min(piece.top for piece in pieces)), spans[::step]


class Face(Protocol):
    """A typeface or a hand. `size` is the usual height of its lines, in the pixels of their ink."""

    script: Script
    language: str  # a BCP 47 tag
    has_words: bool  # whether it can set single words, and not only whole lines

    @property
    def size(self) -> float: ...

    def line(self, rng: Generator, length: float, spacing: float = 0) -> SetLine:
        """A line of about `length` times `size`. With `spacing`, its spaces are at least so many times `size`."""
        ...

    def label(self, rng: Generator, is_short: bool = True) -> SetLine:
        """What stands alone: a number or a letter, or if not short, also a date or an amount."""
        ...

    def sign(self, rng: Generator, signs: str) -> SetLine | None:
        """One of `BULLETS`, `SEPARATORS` or `LEADERS`, if the face has it."""
        ...


def with_marker(face: Face, marker: SetLine, line: SetLine, gap: float) -> SetLine:
    """The line after a list's bullet or number. `gap` is in the face's sizes."""
    return _side_by_side([marker, line], gap * face.size, face.script)[0]


@dataclass
class _Typeface:
    script: Script
    language: str
    phrases: Phrases
    typesetter: Typesetter
    font: int
    looseness: float
    seed: Sequence[int]
    has_words: bool = True

    def __post_init__(self) -> None:
        self._stored: dict[int, SetLine] = {}
        self._signs: dict[str, SetLine | None] = {}

    def _label_text(self, is_short: bool, rng: Generator) -> str:
        script = self.script
        if is_short and rng.random() < 0.05:
            return pick(rng, _ROMAN_NUMBERS)
        digits = pick(rng, (*script.digit_sets, *(URDU_DIGITS,) * 3 * script.joins))
        choices = {"N": ASCII_DIGITS[1:], "#": ASCII_DIGITS, "L": script.letters}
        form = pick(rng, _SHORT_LABELS if is_short else _LONG_LABELS)
        if script.honorifics and form.endswith((".", "-")):
            form = form[:-1] + script.stops[0]
        text = "".join(pick(rng, choices.get(char, char)) for char in form)
        return text.translate(str.maketrans(ASCII_DIGITS, digits))

    def _text(self, number: int, rng: Generator) -> str:
        """The text of a stored phrase; empty if this draw is of no use."""
        if number >= _PHRASES_A_FACE:
            return self._label_text(number < _PHRASES_A_FACE + _LABELS_A_FACE // 2, rng)
        text = self.phrases.of_length(rng, _PHRASE_LENGTHS[number % len(_PHRASE_LENGTHS)])
        # Words of other scripts come from `MixedFace`, which knows where they lie.
        is_mixed = self.script.name != "other" and any(is_foreign(char, self.script.name) for char in text)
        # Between two phrases, numbers would run together and change places.
        is_open = self.script.direction == "rtl" and not all(
            any(map(self.script.owns, word)) for word in (text.split()[0], text.split()[-1])
        )
        return "" if is_mixed or is_open or sum(map(str.isalpha, text)) < 2 else text

    def _set(self, text: str, rng: Generator) -> SetLine | None:
        pieces = self.typesetter.pieces(text, rng, self.looseness, self.font) if text else []
        if (ink := compose(pieces)) is None:
            return None
        return SetLine.measured(ink, text, -min(piece.top for piece in pieces if piece.pixels.size))

    def _phrase(self, number: int) -> SetLine:
        if number not in self._stored:
            rng = np.random.default_rng([*self.seed, number])
            tries = (self._set(self._text(number, rng), rng) for _ in range(_TRIES))
            if not (phrase := next(filter(None, tries), None)):
                path = self.typesetter.fonts[self.font].name
                raise DataError(f"{path}: lacks too many of the text's letters or digits; leave this font out")
            self._stored[number] = phrase
        return self._stored[number]

    @cached_property
    def size(self) -> float:
        phrases = [self._phrase(number) for number in range(len(_PHRASE_LENGTHS))]
        return _side_by_side(phrases, 0, self.script)[0].height

    def line(self, rng: Generator, length: float, spacing: float = 0) -> SetLine:
        gap = self.size * max(spacing, _usual_space(self.script, rng))
        numbers = rng.choice(_SINGLE_WORDS if spacing else _PHRASES_A_FACE, 8 + int(length / (2 if spacing else 4)))
        drawn = [self._phrase(number) for number in numbers.tolist()]
        room = length * self.size + gap
        chosen = []
        for phrase in drawn:
            if (width := phrase.ink.shape[1] + gap) <= room:
                chosen.append(phrase)
                room -= width
        if len(chosen) < 2:
            return chosen[0] if chosen else min(drawn, key=lambda phrase: phrase.ink.shape[1])
        if not spacing:
            return _side_by_side(chosen, gap, self.script)[0]
        line, spans = _side_by_side(chosen, gap + room / (len(chosen) - 1), self.script)
        return line._replace(spaces=[(before[1], after[0]) for before, after in pairwise(sorted(spans))])

    def label(self, rng: Generator, is_short: bool = True) -> SetLine:
        return self._phrase(_PHRASES_A_FACE + int(rng.integers(_LABELS_A_FACE // (2 if is_short else 1))))

    def sign(self, rng: Generator, signs: str) -> SetLine | None:
        sign = pick(rng, signs)
        if sign not in self._signs:
            own_rng = np.random.default_rng([*self.seed, _PHRASES_A_FACE + _LABELS_A_FACE + _SIGNS.index(sign)])
            self._signs[sign] = self._set(sign, own_rng) if self.typesetter.can_draw(sign) else None
        return self._signs[sign]


def _usual_space(script: Script, rng: Generator) -> float:
    """In the heights of a line."""
    return rng.uniform(0, 0.45) * rng.random() if script.joins else rng.uniform(0.35, 0.75)


class MixedFace:
    """A face whose lines hold words in other scripts, as in a glossary or a quotation.

    `share` is about how much of a line the guests have.
    """

    has_words = True

    def __init__(self, host: Face, guests: Sequence[Face], share: float, rng: Generator) -> None:
        self.script, self.language, self.size = host.script, host.language, host.size
        self._host, self._share = host, share
        # Two neighbours that both run against the line's direction would change places.
        self._guests = guests[:1] if host.script.direction == "rtl" else guests
        self._scales = [host.size / guest.size * self._height_of(guest, rng) for guest in self._guests]
        self._has_separators = rng.random() < share

    def label(self, rng: Generator, is_short: bool = True) -> SetLine:
        return self._host.label(rng, is_short)

    def sign(self, rng: Generator, signs: str) -> SetLine | None:
        return self._host.sign(rng, signs)

    def _height_of(self, guest: Face, rng: Generator) -> float:
        """Against the host's. At one point size, a joined script is the taller."""
        if guest.script.joins == self.script.joins:
            return rng.uniform(0.85, 1.15)
        return rng.uniform(1, 1.9) if guest.script.joins else rng.uniform(0.4, 0.85)

    def line(self, rng: Generator, length: float, spacing: float = 0) -> SetLine:
        faces, scales = [self._host, *self._guests], [1, *self._scales]
        gap = self.size * max(_usual_space(self.script, rng), 0.2)
        room = length * self.size + gap
        parts: list[SetLine] = []
        writings: list[tuple[str, str]] = []
        turn = int(rng.integers(len(faces))) if rng.random() < self._share else 0
        while room > 2 * self.size or not parts:
            face, scale = faces[turn % len(faces)], scales[turn % len(faces)]
            wanted = self.size * rng.uniform(2, 8) * (1 / self._share - 1 if face is self._host else 1)
            part = face.line(rng, min(wanted, room - gap) / scale / face.size).scaled(scale)
            separator = self._host.sign(rng, SEPARATORS) if parts and self._has_separators else None
            own = face.script.name, face.language
            # Beside Tifinagh a slash passes for ⵏ, so it is better read with any joined letters next to it.
            hosts = [
                other for other in (*writings[-1:], own) if joins(other[0]) and separator and separator.text == "/"
            ]
            for piece, writing in ((separator, next(iter(hosts), ("", ""))), (part, own)):
                if piece:
                    parts.append(piece)
                    writings.append(writing)
                    room -= piece.ink.shape[1] + gap
            turn += 1
        line, spans = _side_by_side(parts, gap, self.script)
        return line._replace(runs=[(*span, *writing) for span, writing in zip(spans, writings, strict=True)])


class _Hands:
    """Whole handwritten lines, which cannot be cut, as nothing says where their words lie."""

    size = 0.8 * INK_HEIGHT
    has_words = False

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.script = main_script(sample.text for sample in samples[:200])
        self.language = main_language(sample.text for sample in samples[:200]).tag
        self._samples = samples
        self._stored: dict[int, SetLine | None] = {}

    def _line(self, number: int) -> SetLine | None:
        if number not in self._stored:
            sample = self._samples[number]
            found = normalise_line(load_sample(sample), INK_HEIGHT)
            side = INK_HEIGHT // 5
            self._stored[number] = SetLine.measured(found.pixels[:, side:-side], sample.text) if found else None
        return self._stored[number]

    def line(self, rng: Generator, length: float, spacing: float = 0) -> SetLine:
        drawn = rng.integers(len(self._samples), size=_TRIES).tolist()
        drawn.sort(key=lambda number: abs(len(self._samples[number].text) - 3.5 * length))
        if line := next(filter(None, map(self._line, drawn)), None):
            return line
        raise DataError(f"{self._samples[drawn[0]].image}: this and other handwritten lines are blank; check the crops")

    def label(self, rng: Generator, is_short: bool = True) -> SetLine:
        return self.line(rng, 0)

    def sign(self, rng: Generator, signs: str) -> SetLine | None:
        return None


def load_faces(writing: Writing, seed: Sequence[int], encoding: str | None) -> list[Face]:
    """A face for each font, or one for all the handwritten lines."""
    if writing.handwritten:
        return [_Hands(read_dataset(writing.handwritten, Problems(), encoding))]
    if not (writing.text and writing.fonts):
        raise ConfigError("pages need text with fonts, or handwritten lines; give TEXT and --fonts")
    corpus = read_corpus(writing.text, encoding, writing.replace)
    sample = " ".join(line[:200] for line in corpus[:: len(corpus) // 200 + 1])
    script = main_script([sample])
    fonts, others = fonts_by_use(load_fonts(writing.fonts), script, sample)
    if writing.drawn_faces and script is not TIFINAGH:
        raise ConfigError("drawn_faces: these have only Tifinagh; give them a Tifinagh text")
    drawn = [StrokeFace([*seed, number]) for number in range(writing.drawn_faces)]
    typesetter = Typesetter(
        [*fonts, *drawn], [*load_fonts(writing.fallback_fonts), *others], script, sample, writing.kashidas
    )
    phrases = Phrases(corpus, script, typesetter.can_draw, 0.4, writing.vowelled)
    loosenesses = writing.looseness * np.random.default_rng(seed).uniform(-0.5, 1, len(typesetter.fonts)).clip(0)
    language = main_language([sample]).tag
    return [
        _Typeface(script, language, phrases, typesetter, font, float(looseness), [*seed, font])
        for font, looseness in enumerate(loosenesses)
    ]
