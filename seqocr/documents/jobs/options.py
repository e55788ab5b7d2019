"""How pages are to be read, and by which models. The command, the API and the server all say it so."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.modelfile import reading_model, shipped_names
from seqocr.core.text.corpus import read_terms
from seqocr.errors import ConfigError
from seqocr.pages.image import ImageReader, Layout
from seqocr.pages.layout.features import Piece, PiecedPage
from seqocr.pages.models import ModelNames, Models, open_models
from seqocr.recognition.lines.recogniser import Decoder, LineRecogniser, Recogniser

Words = str | os.PathLike[str] | Iterable[str]


@dataclass(frozen=True)
class ReadOptions:
    """`alternatives` is the length of n-best lists, and `lines` a PAGE or ALTO file, or a folder of them."""

    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0
    lines: str | None = None

    def image_reader(self, models: Models) -> ImageReader:
        """The reader of one picture with these options, which are checked on the way."""
        if self.alternatives < 0:
            raise ConfigError(f"alternatives {self.alternatives} is negative; give 0 or more")
        return ImageReader(models, self.layout, self.polarity, self.alternatives)


def _strokes() -> Grey:
    strokes = np.full((48, 96), 255, np.uint8)
    strokes[12:36, np.arange(96) // 8 % 3 == 1] = 0
    return strokes


def _try(recogniser: Recogniser) -> None:
    """A file's parts may each be sound and still not fit each other, which shows only when it reads."""
    strokes = _strokes()
    with reading_model(recogniser.path):
        recogniser.read(strokes, "dark")
        if isinstance(recogniser, LineRecogniser) and (scanned := recogniser.scan(strokes)):
            log_probs = scanned[1]
            spec = recogniser.spec
            if log_probs.shape[1] != len(spec.alphabet) + 1 or spec.direction not in ("ltr", "rtl"):
                raise ValueError("the network does not fit the alphabet")


def working_models(
    names: ModelNames,
    decoder: Decoder | None = None,
    device: str = "cpu",
    words: Words = (),
    language: str | None = None,
    encoding: str | None = None,
) -> Models:
    """The models of `open_models`, after a trial of each that is not shipped. `words` may be the path of a list."""
    models = open_models(names, decoder, device)
    shipped = shipped_names()
    for recogniser in models.recognisers:
        if recogniser.name not in shipped:
            _try(recogniser)
    if models.finder and models.finder.name not in shipped:
        with reading_model(models.finder.path):
            models.finder.detect(_strokes(), 1)
    if models.layout.name not in shipped:
        with reading_model(models.layout.path):
            models.layout.arrange(PiecedPage([Piece(0, 9, 0, 0, 1)], (0, 0, 9, 9)))
    terms = read_terms(Path(words), encoding) if isinstance(words, str | os.PathLike) else list(words)
    models = models.favouring(terms) if terms else models
    return models.for_language(language) if language else models
