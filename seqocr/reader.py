"""The reader that `seqocr.load` returns."""

import os
from collections.abc import Iterable

from seqocr.chars.model import Classifier
from seqocr.errors import ModelError
from seqocr.imaging.character import normalise_character
from seqocr.imaging.decode import ImageSource, load_grey, naming, source_name
from seqocr.imaging.ink import Polarity
from seqocr.jobs.options import ReadOptions
from seqocr.jobs.pages import Document, PageReader, Readable
from seqocr.lines.recogniser import Decoder, LineRecogniser
from seqocr.pages.image import ImageReader, Layout
from seqocr.pages.models import ModelNames, open_models
from seqocr.results import Cue, Line, Prediction, Result


class Reader:
    """A loaded model. It may be shared between threads, and sent to other processes."""

    def __init__(self, model: ModelNames, decoder: Decoder | None = None, device: str = "cpu"):
        self._models = open_models(model, decoder, device)

    @property
    def decoder(self) -> Decoder:
        return self._models.decoder

    def read(
        self,
        image: Readable,
        *,
        layout: Layout = "auto",
        pages: Iterable[int] | None = None,
        polarity: Polarity = "auto",
        alternatives: int = 0,
    ) -> Result:
        """Read an image, a TIFF or a PDF by its path, or a Pillow image or an array.

        `pages` count from 1, `polarity` is the ink's shade, and `alternatives` is the length of n-best lists.
        """
        return PageReader(self._models, ReadOptions(layout, polarity, alternatives)).read(Document.of(image), pages)

    def read_video(
        self, path: str | os.PathLike[str], *, layout: Layout = "auto", polarity: Polarity = "auto"
    ) -> tuple[Cue, ...]:
        """Each text that a video shows, with its times."""
        from seqocr.video.read import read_video

        with naming(path):
            return tuple(read_video(os.fspath(path), ImageReader(self._models, layout, polarity)))

    def align(self, image: ImageSource, text: str, *, polarity: Polarity = "auto") -> Line:
        """Find where each character of a known text lies in the image of its line."""
        checked = ImageReader(self._models, polarity=polarity)
        if not (models := [model for model in self._models.recognisers if isinstance(model, LineRecogniser)]):
            raise ModelError(f"{self._models.name}: a character model cannot align text; load a line model")
        grey, model = load_grey(image), min(models, key=lambda model: len(model.alphabet.missing(text)))
        with naming(image):
            return model.align(grey, text, checked.polarity)

    def classify(self, image: ImageSource, *, top: int = 3, polarity: Polarity = "auto") -> Prediction:
        """Name the one character in an image, with a character model. `top` is the number of alternatives."""
        checked = ImageReader(self._models, polarity=polarity)
        classifier: Classifier | None = getattr(self._models.recognisers[0], "classifier", None)
        if classifier is None:
            raise ModelError(f"{self._models.name}: this is a line model; use `read`, or load a character model")
        square = normalise_character(load_grey(image), checked.polarity)
        return classifier.predict([square], [source_name(image)], max(top, 1))[0]
