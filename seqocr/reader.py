"""The reader that `seqocr.load` returns."""

import os
from dataclasses import replace
from typing import Any, Literal, get_args

from seqocr.errors import ConfigError
from seqocr.imaging.decode import ImageSource, grey_pages, load_grey, naming, source_name
from seqocr.imaging.ink import Polarity
from seqocr.lines.recogniser import Decoder, LineRecogniser
from seqocr.results import Line, Result

Layout = Literal["auto", "line"]


def _check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise ConfigError(f"{name} {value!r} is unknown; use {' or '.join(get_args(choices))}")


class Reader:
    """A loaded model. It may be shared between threads, and sent to other processes."""

    def __init__(self, model: str | os.PathLike[str], decoder: Decoder | None = None, device: str = "cpu") -> None:
        self._recogniser = LineRecogniser(model, decoder, device)

    @property
    def decoder(self) -> Decoder:
        return self._recogniser.decoder

    def read(
        self, image: ImageSource, *, layout: Layout = "auto", polarity: Polarity = "auto", alternatives: int = 0
    ) -> Result:
        """Read a path, a Pillow image or an array. `polarity` is the ink's shade; `alternatives` is n-best's n."""
        _check_choice("layout", layout, Layout)
        _check_choice("polarity", polarity, Polarity)
        lines = []
        with naming(image):
            for page, grey in enumerate(grey_pages(image), start=1):
                if line := self._recogniser.read(grey, polarity, alternatives):
                    lines.append(replace(line, page=page))
        return Result(source_name(image), tuple(lines))

    def align(self, image: ImageSource, text: str, *, polarity: Polarity = "auto") -> Line:
        """Find where each character of a known text lies in the image of its line."""
        _check_choice("polarity", polarity, Polarity)
        grey = load_grey(image)
        with naming(image):
            return self._recogniser.align(grey, text, polarity)
