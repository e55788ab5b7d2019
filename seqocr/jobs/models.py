"""Open a job's models, and find out now whether they work."""

import numpy as np

from seqocr.imaging.ink import Grey
from seqocr.lines.recogniser import Decoder, LineRecogniser, Recogniser
from seqocr.modelfile import locate, reading_model, shipped_names
from seqocr.pages.models import ModelNames, Models, open_models


def _strokes() -> Grey:
    strokes = np.full((48, 96), 255, np.uint8)
    strokes[12:36, np.arange(96) // 8 % 3 == 1] = 0
    return strokes


def _try(recogniser: Recogniser) -> None:
    """A file's parts may each be sound and still not fit each other, which shows only when it reads."""
    strokes = _strokes()
    with reading_model(locate(recogniser.name)):
        recogniser.read(strokes, "dark")
        if isinstance(recogniser, LineRecogniser) and (scanned := recogniser.scan(strokes)):
            log_probs = scanned[1]
            spec = recogniser.spec
            if log_probs.shape[1] != len(spec.alphabet) + 1 or spec.direction not in ("ltr", "rtl"):
                raise ValueError("the network does not fit the alphabet")


def working_models(names: ModelNames, decoder: Decoder | None = None, device: str = "cpu") -> Models:
    """The models of `open_models`, after a trial of each that is not shipped."""
    models = open_models(names, decoder, device)
    for recogniser in models.recognisers:
        if recogniser.name not in shipped_names():
            _try(recogniser)
    if models.finder and models.finder.name not in shipped_names():
        with reading_model(locate(models.finder.name)):
            models.finder.look(_strokes(), 1)
    return models
