"""Synthetic lines and characters by number: the same settings, seed and number give the same picture."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.core.imaging.character import character_ink
from seqocr.core.imaging.codec import load_grey
from seqocr.core.imaging.ink import Grey
from seqocr.core.problems import Problems
from seqocr.core.text.corpus import read_corpus
from seqocr.core.text.languages import main_language
from seqocr.core.text.scripts import TIFINAGH, Script, main_script
from seqocr.datasets.characters import read_characters
from seqocr.datasets.sample import Sample
from seqocr.datasets.synth.degradation import STYLES, degraded_print
from seqocr.datasets.synth.fonts import load_fonts
from seqocr.datasets.synth.ligatures import INK_HEIGHT, InkPiece, compose
from seqocr.datasets.synth.phrases import Phrases, pick
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.datasets.synth.strokes import StrokeFace
from seqocr.datasets.synth.typeset import Typesetter, fonts_by_use
from seqocr.errors import ConfigError, DataError

# Height and width in letter heights. Datasets such as AMHCD stretch every letter to a square, which loses these.
_USUAL_SIZE = (1.0, 0.75)
_NATURAL_SIZES = {
    "ⴰ": (0.45, 0.45),
    "ⴻ": (1.0, 0.55),
    "ⵓ": (1.0, 0.4),
    "ⵊ": (1.0, 0.55),
    "ⵉ": (1.0, 0.6),
    "ⵢ": (1.0, 0.6),
    "ⴳⵯ": (1.15, 1.15),
    "ⴽⵯ": (1.15, 1.15),
    **dict.fromkeys("ⴱⵀⵔⵕⵙⵚ", (0.95, 0.9)),
}
_THIN = 0.45  # a letter narrower than this for its height, such as ⵏ, was not stretched

log = logging.getLogger(__name__)

_TRIES = 200


class Handwriting:
    """Letters without a writer stand in where the line's writer lacks one."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._images: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for sample in samples:
            self._images[sample.group, sample.text].append(sample.image)
        self._writers = sorted({sample.group for sample in samples} - {""}) or [""]
        letters = sorted({sample.text for sample in samples}, key=lambda letter: (-len(letter), letter))
        self._letters = re.compile("|".join([*map(re.escape, letters), "."]))
        self._characters = frozenset("".join(letters))
        self._ink: dict[Path, Grey | None] = {}

    def can_draw(self, char: str) -> bool:
        return char in self._characters

    def _ink_of(self, path: Path) -> Grey | None:
        if path not in self._ink:
            self._ink[path] = character_ink(load_grey(path))
        return self._ink[path]

    def draw(self, text: str, rng: Generator, looseness: float) -> Grey | None:
        """The line's ink, or None if the writer lacks a letter. Handwriting is always loose."""
        writer = pick(rng, self._writers)
        size = 0.8 * INK_HEIGHT
        breadth, gap, space = rng.uniform(0.8, 1.3), rng.uniform(0.06, 0.35), rng.uniform(0.4, 0.9)
        pieces = []
        pen = 0.0
        pen_width = rng.uniform(0.8, 1.8)
        for letter in self._letters.findall(text):
            if letter == " ":
                pen += size * space * rng.uniform(0.85, 1.3)
                continue
            paths = self._images.get((writer, letter)) or self._images.get(("", letter))
            ink = self._ink_of(pick(rng, paths)) if paths else None
            if ink is None:
                return None
            natural = np.multiply(_NATURAL_SIZES.get(letter, _USUAL_SIZE), (size, size * breadth))
            height, width = natural * np.exp(rng.normal(0, 0.07, 2))
            if ink.shape[1] < _THIN * ink.shape[0]:
                width = height * ink.shape[1] / ink.shape[0]
            # A pen is as broad on a small letter as on a large one.
            rows, columns = (max(round(pen_width * shrink), 1) for shrink in np.divide(ink.shape, (height, width)))
            inked = cv2.dilate(np.pad(ink, 1), np.ones((rows, columns), np.uint8))
            scaled = cv2.resize(inked, (max(round(width), 2), round(height)), interpolation=cv2.INTER_AREA)
            lift = rng.normal(0, 0.04) * size + (rng.uniform(0, 0.3) * size if height < 0.65 * size else 0)
            pieces.append(InkPiece(np.asarray(scaled, np.uint8), round(pen), round(-height - lift)))
            pen += width + size * gap * rng.uniform(0.5, 1.4)
        return compose(pieces)


class DrawnFaces:
    """Sets each line in one of many made-up typefaces."""

    def __init__(self, settings: SynthSettings, script: Script) -> None:
        fallbacks = load_fonts(settings.fallback_fonts)
        self._typesetters = [
            Typesetter([StrokeFace([number])], fallbacks, script, "ⵏ", justified=settings.justified)
            for number in range(settings.drawn_faces)
        ]

    def can_draw(self, char: str) -> bool:
        return self._typesetters[0].can_draw(char)

    def draw(self, text: str, rng: np.random.Generator, looseness: float) -> Grey | None:
        return pick(rng, self._typesetters).draw(text, rng, looseness)


def choose_pen(
    settings: SynthSettings, script: Script, sample: str, encoding: str | None
) -> Typesetter | Handwriting | DrawnFaces:
    """What draws these settings' lines: fonts, made-up typefaces, or handwritten letters."""
    if settings.drawn_faces:
        if settings.fonts or settings.glyphs or script is not TIFINAGH:
            raise ConfigError("drawn_faces: these have only Tifinagh; give them a source without fonts or glyphs")
        return DrawnFaces(settings, script)
    if bool(settings.fonts) == bool(settings.glyphs):
        raise ConfigError("synthetic text needs either fonts or handwritten glyphs; give one of --fonts and --glyphs")
    if settings.glyphs:
        return Handwriting(read_characters(settings.glyphs, Problems(), encoding))
    fonts, others = fonts_by_use(load_fonts(settings.fonts), script, sample)
    fallbacks = [*load_fonts(settings.fallback_fonts), *others]
    shares = settings.kashidas, settings.justified, settings.varied, settings.stacked
    return Typesetter(fonts, fallbacks, script, sample, *shares)


def _without_punctuation(lines: Sequence[str], pen: Handwriting) -> list[str]:
    """Letter sets seldom have any, and it would cost the words that it touches."""
    signs = {char for char in set("".join(lines)) if unicodedata.category(char)[0] == "P" and not pen.can_draw(char)}
    spaces = dict.fromkeys(map(ord, signs), " ")
    return [" ".join(words) for line in lines if (words := line.translate(spaces).split())]


class SyntheticLines:
    def __init__(self, settings: SynthSettings, seed: Sequence[int], encoding: str | None = None) -> None:
        self._settings = settings
        self._seed = seed
        corpus = read_corpus(settings.text, encoding, settings.replace)
        self.sample = [line[:200] for line in corpus[:: len(corpus) // 200 + 1]]
        self.language = main_language(self.sample)
        script = self.language.script
        self._pen = choose_pen(settings, script, " ".join(self.sample), encoding)
        if isinstance(self._pen, Handwriting):
            corpus = _without_punctuation(corpus, self._pen)
        shares = settings.extras, settings.vowelled, settings.signs
        quoted = [read_corpus([path], encoding, settings.replace) for path in settings.quoted]
        phrases = Phrases(corpus, script, self._pen.can_draw, *shares, settings.numbers > 0, quoted)
        self._phrases = phrases
        self.characters = phrases.characters
        if phrases.skipped_words == phrases.word_count:
            raise DataError(f"{settings.text[0]}: none of its words can be drawn; give fonts or glyphs for its script")
        if phrases.skipped_words:
            log.warning(
                "skipped %d of %d words (%.1f%%) for characters with no glyph, or too rare to learn: %s",
                phrases.skipped_words,
                phrases.word_count,
                100 * phrases.skipped_words / phrases.word_count,
                " ".join(phrases.skipped_characters[:20]),
            )

    def __len__(self) -> int:
        return self._settings.lines

    def __getitem__(self, index: int) -> tuple[Grey, str]:
        """A picture and its text."""
        rng = np.random.default_rng([*self._seed, index])
        style = STYLES[pick(rng, self._settings.styles)]
        for _ in range(_TRIES):
            is_number = self._settings.numbers and rng.random() < self._settings.numbers
            text = self._phrases.number(rng) if is_number else self._phrases.draw(rng, self._settings.longest)
            # Alone, a dash or a dot would be scaled up to a bar or a blot.
            if any(map(str.isalnum, text)) and (ink := self._pen.draw(text, rng, style.looseness)) is not None:
                return degraded_print(ink, style, rng), text
        raise DataError(
            f"{self._settings.text[0]}: no one font or writer has all the letters of a line; add fuller ones"
        )


class SyntheticCharacters:
    """`settings.lines` pictures of each class. The text lists the classes, or is prose whose letters they are."""

    def __init__(self, settings: SynthSettings, seed: Sequence[int], encoding: str | None = None) -> None:
        self._settings = settings
        self._seed = seed
        words = " ".join(read_corpus(settings.text, encoding, settings.replace)).split()
        script = main_script(words[:5000])
        text = " ".join(words)
        listed = sorted(set(words)) if max(map(len, words)) <= 2 else [char for char in script.letters if char in text]
        self._pen = choose_pen(settings, script, " ".join(listed), encoding)
        self.classes = [name for name in listed if all(map(self._pen.can_draw, name))]
        if not self.classes:
            raise DataError(f"{settings.text[0]}: none of its characters can be drawn; give fonts for its script")
        if skipped := [name for name in listed if name not in self.classes]:
            log.warning("skipped %d of %d classes with no glyph: %s", len(skipped), len(listed), " ".join(skipped))

    def __len__(self) -> int:
        return self._settings.lines * len(self.classes)

    def __getitem__(self, index: int) -> tuple[Grey, str]:
        rng = np.random.default_rng([*self._seed, index])
        name = self.classes[index % len(self.classes)]
        style = STYLES[pick(rng, self._settings.styles)]
        for _ in range(_TRIES):
            if (ink := self._pen.draw(name, rng, style.looseness)) is not None:
                return degraded_print(ink, style, rng), name
        raise DataError(f"{self._settings.text[0]}: no one font has all of {name}; take it off the list")
