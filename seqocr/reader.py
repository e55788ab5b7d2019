"""The reader that `seqocr.load` returns."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, get_args

from seqocr.errors import ConfigError, ImageError
from seqocr.imaging.decode import ImageSource, load_grey, naming, source_name
from seqocr.imaging.ink import Grey, Polarity
from seqocr.imaging.line import NormalisedLine
from seqocr.lines.inputs import prepare_line
from seqocr.lines.recogniser import Decoder, LineRecogniser
from seqocr.pages.documents import count_pages, load_page
from seqocr.pages.doubt import TALLEST_PLAIN_LINE, may_be_page
from seqocr.results import Line, Page, Result

Layout = Literal["auto", "line", "page"]
_CANDIDATES = ("urdu", "tifinagh")


def _check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise ConfigError(f"{name} {value!r} is unknown; use {' or '.join(get_args(choices))}")


class Reader:
    """A loaded model. It may be shared between threads, and sent to other processes."""

    def __init__(self, model: str | os.PathLike[str] | None, decoder: Decoder | None = None, device: str = "cpu"):
        self._models = [LineRecogniser(name, decoder, device) for name in (_CANDIDATES if model is None else [model])]

    @property
    def decoder(self) -> Decoder:
        return self._models[0].decoder

    def read(
        self,
        image: ImageSource,
        *,
        layout: Layout = "auto",
        pages: Iterable[int] | None = None,
        polarity: Polarity = "auto",
        alternatives: int = 0,
    ) -> Result:
        """Read an image, a TIFF or a PDF by its path, or a Pillow image or an array.

        `pages` count from 1, `polarity` is the ink's shade, and `alternatives` is the length of n-best lists.
        """
        _check_choice("layout", layout, Layout)
        _check_choice("polarity", polarity, Polarity)
        lines: list[Line] = []
        sheets = []
        with naming(image):
            count = count_pages(image)
            for number in range(1, count + 1) if pages is None else pages:
                if not 1 <= number <= count:
                    raise ImageError(f"has no page {number}; its pages are 1 to {count}")
                grey = load_page(image, number)
                model, found = self._read_page(grey, layout, polarity, alternatives)
                lines += (replace(line, page=number) for line in found)
                sheets.append(Page(number, grey.shape[1], len(grey), model.name))
        return Result(source_name(image), tuple(lines), tuple(sheets))

    def _read_page(
        self, grey: Grey, layout: Layout, polarity: Polarity, count: int
    ) -> tuple[LineRecogniser, list[Line]]:
        normalised = None if layout == "page" else prepare_line(grey, self._models[0].spec, polarity)
        if layout == "line" or (layout == "auto" and not may_be_page(grey, normalised)):
            return self._read_line(grey, normalised, polarity, count)
        from seqocr.pages.read import is_text, read_page  # SciPy takes longer to import than a line takes to read

        if page := read_page(grey, self._models, polarity, count, may_be_line=layout == "auto"):
            return page
        model, lines = self._read_line(grey, normalised, polarity, count)
        return model, lines if len(grey) <= TALLEST_PLAIN_LINE or is_text(lines) else []

    def _read_line(
        self, grey: Grey, normalised: NormalisedLine | None, polarity: Polarity, count: int
    ) -> tuple[LineRecogniser, list[Line]]:
        """`normalised` is the line as the first model takes it."""
        first, *others = self._models
        readings = [(first, first.read_normalised(normalised, count))]
        readings += [(model, model.read(grey, polarity, count)) for model in others]
        model, line = max(readings, key=lambda pair: pair[0].fit(pair[1])) if others else readings[0]
        return model, [line] if line else []

    def align(self, image: ImageSource, text: str, *, polarity: Polarity = "auto") -> Line:
        """Find where each character of a known text lies in the image of its line."""
        _check_choice("polarity", polarity, Polarity)
        grey, model = load_grey(image), min(self._models, key=lambda model: len(model.alphabet.missing(text)))
        with naming(image):
            return model.align(grey, text, polarity)
