"""Synthetic isolated characters by number."""

import logging
from collections.abc import Sequence

import numpy as np

from seqocr.errors import DataError
from seqocr.imaging.ink import Grey
from seqocr.synth.degradation import STYLES, degraded_print
from seqocr.synth.lines import choose_pen
from seqocr.synth.phrases import pick
from seqocr.synth.settings import SynthSettings
from seqocr.text.corpus import read_corpus
from seqocr.text.scripts import main_script

log = logging.getLogger(__name__)

_TRIES = 50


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
