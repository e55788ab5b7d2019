"""Lines of a wanted length in one typeface or hand. Shaping is slow, so lines are joined from stored phrases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from seqocr.core.imaging.ink import Grey
from seqocr.core.imaging.line import normalise_line
from seqocr.core.problems import Problems
from seqocr.core.text.corpus import read_corpus
from seqocr.core.text.scripts import Script, main_script
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Sample, load_sample
from seqocr.datasets.synth.canvas import INK_HEIGHT, Piece, compose
from seqocr.datasets.synth.fonts import load_fonts
from seqocr.datasets.synth.pages.settings import Writing
from seqocr.datasets.synth.phrases import Phrases, pick
from seqocr.datasets.synth.typeset import Typesetter, fonts_by_use
from seqocr.errors import ConfigError, DataError

_PHRASES_A_FACE, _NUMBERS_A_FACE = 160, 24
_PHRASE_LENGTHS = (1, 1, 1, 5, 9, 14, 20, 26)
_TRIES = 40
_BULK = (0.02, 0.98)  # the quantiles of a line's ink that give its height


class SetLine(NamedTuple):
    """`centre` is a row of `ink`, and `height` is in its pixels."""

    ink: Grey
    text: str
    centre: float
    height: float

    @classmethod
    def measured(cls, ink: Grey, text: str) -> "SetLine":
        mass = np.concatenate([[0], ink[:, ::2].sum(axis=1).cumsum()])
        top, bottom = np.interp(np.multiply(_BULK, mass[-1]), mass, np.arange(len(mass)))
        return cls(ink, text, float(top + bottom) / 2, max(float(bottom - top), 4))


class Face(Protocol):
    """`size` is the usual height of its lines, in the pixels of their ink."""

    script: Script

    @property
    def size(self) -> float: ...

    def line(self, rng: Generator, length: float) -> SetLine:
        """A line of about `length` times `size`, or as near as its words allow."""
        ...

    def number(self, rng: Generator) -> SetLine: ...


class _Phrase(NamedTuple):
    ink: Piece
    text: str


@dataclass
class _Typeface:
    script: Script
    phrases: Phrases
    typesetter: Typesetter
    font: int
    looseness: float
    seed: Sequence[int]

    def __post_init__(self) -> None:
        self._stored: dict[int, _Phrase] = {}

    def _text(self, number: int, rng: Generator) -> str:
        if number >= _PHRASES_A_FACE:
            digits = pick(rng, self.script.digit_sets)
            return pick(rng, digits[1:]) + "".join(pick(rng, digits) for _ in range(rng.integers(3)))
        text = self.phrases.of_length(rng, _PHRASE_LENGTHS[number % len(_PHRASE_LENGTHS)])
        # Between two phrases, numbers and Latin words would run together and change places.
        is_open = self.script.direction == "rtl" and not all(
            any(map(self.script.owns, word)) for word in (text.split()[0], text.split()[-1])
        )
        return "" if is_open or sum(map(str.isalpha, text)) < 2 else text

    def _phrase(self, number: int) -> _Phrase:
        if number not in self._stored:
            rng = np.random.default_rng([*self.seed, number])
            for _ in range(_TRIES):
                text = self._text(number, rng)
                pieces = self.typesetter.pieces(text, rng, self.looseness, self.font) if text else []
                if (ink := compose(pieces)) is not None:
                    top = min(piece.top for piece in pieces if piece.pixels.size)
                    self._stored[number] = _Phrase(Piece(ink, 0, top), text)
                    break
            else:
                path = self.typesetter.fonts[self.font].name
                raise DataError(f"{path}: lacks too many of the text's letters or digits; leave this font out")
        return self._stored[number]

    def _joined(self, phrases: Sequence[_Phrase], gap: float) -> SetLine:
        pieces = []
        left = 0.0
        for phrase in reversed(phrases) if self.script.direction == "rtl" else phrases:
            pieces.append(phrase.ink._replace(left=round(left)))
            left += phrase.ink.pixels.shape[1] + gap
        ink = compose(pieces)
        assert ink is not None
        return SetLine.measured(ink, " ".join(phrase.text for phrase in phrases))

    @cached_property
    def size(self) -> float:
        return self._joined([self._phrase(number) for number in range(len(_PHRASE_LENGTHS))], 0).height

    def line(self, rng: Generator, length: float) -> SetLine:
        gap = self.size * (rng.uniform(0, 0.45) * rng.random() if self.script.joins else rng.uniform(0.35, 0.75))
        room = length * self.size + gap
        chosen = []
        drawn = [self._phrase(number) for number in rng.integers(_PHRASES_A_FACE, size=8 + int(length / 4)).tolist()]
        for phrase in drawn:
            if (width := phrase.ink.pixels.shape[1] + gap) <= room:
                chosen.append(phrase)
                room -= width
        return self._joined(chosen or [min(drawn, key=lambda phrase: phrase.ink.pixels.shape[1])], gap)

    def number(self, rng: Generator) -> SetLine:
        return self._joined([self._phrase(_PHRASES_A_FACE + int(rng.integers(_NUMBERS_A_FACE)))], 0)


class _Hands:
    """Whole handwritten lines, which cannot be cut, as nothing says where their words lie."""

    size = 0.8 * INK_HEIGHT

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.script = main_script(sample.text for sample in samples[:200])
        self._samples = samples
        self._stored: dict[int, SetLine | None] = {}

    def _line(self, number: int) -> SetLine | None:
        if number not in self._stored:
            sample = self._samples[number]
            found = normalise_line(load_sample(sample), INK_HEIGHT)
            side = INK_HEIGHT // 5
            self._stored[number] = SetLine.measured(found.pixels[:, side:-side], sample.text) if found else None
        return self._stored[number]

    def line(self, rng: Generator, length: float) -> SetLine:
        drawn = rng.integers(len(self._samples), size=_TRIES).tolist()
        drawn.sort(key=lambda number: abs(len(self._samples[number].text) - 3.5 * length))
        if line := next(filter(None, map(self._line, drawn)), None):
            return line
        raise DataError(f"{self._samples[drawn[0]].image}: this and other handwritten lines are blank; check the crops")

    def number(self, rng: Generator) -> SetLine:
        return self.line(rng, 0)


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
    typesetter = Typesetter(fonts, [*load_fonts(writing.fallback_fonts), *others], script, sample, writing.kashidas)
    phrases = Phrases(corpus, script, typesetter.can_draw, 0.4, writing.vowelled)
    loosenesses = writing.looseness * np.random.default_rng(seed).uniform(-0.5, 1, len(typesetter.fonts)).clip(0)
    return [
        _Typeface(script, phrases, typesetter, font, float(looseness), [*seed, font])
        for font, looseness in enumerate(loosenesses)
    ]
