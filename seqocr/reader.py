"""The reader that `seqocr.load` returns."""

import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from seqocr.core.files import AnyPath, path_names
from seqocr.core.imaging.character import normalise_character
from seqocr.core.imaging.codec import ImageSource, load_grey, naming, source_name
from seqocr.core.imaging.ink import Polarity
from seqocr.core.imaging.line import NormalisedLine
from seqocr.errors import ModelError, check_choice
from seqocr.jobs.pages import Document, PageReader, Readable, ReadOptions, Words, joined, working_models
from seqocr.jobs.report import PageNotes, Report
from seqocr.pages.image import ImageReader, Layout
from seqocr.pages.models import ModelNames
from seqocr.pages.router import strip_of_crop
from seqocr.pages.routing import Routing
from seqocr.recognition.lines.recogniser import Decoder, LineRecogniser
from seqocr.recognition.lines.spec import network_input, prepare_line
from seqocr.results import Result
from seqocr.transcript import Cue, Frames, Line, Prediction, Totals

log = logging.getLogger(__name__)


def _reported(reader: PageReader, document: Document, pages: Iterable[int] | None) -> Iterator[Result]:
    """Each page's result, with the warnings that the command gives. Whoever reads lines has their confidences."""
    report = Report()
    name = document.name or "image"
    for reading in reader.read_pages(document, pages):
        if reader.options.layout != "line":
            report.add_page(name, f"{name}, page {reading.result.pages[0].number}", PageNotes.of(reading))
        yield Result.of(reading.result)
    report.end_file(name)


class Reader:
    """A loaded model. It may be shared between threads, and sent to other processes."""

    def __init__(
        self,
        model: ModelNames,
        decoder: Decoder | None = None,
        device: str = "cpu",
        *,
        words: Words = (),
        language: str | None = None,
    ):
        self._models = working_models(model, decoder, device, words, language)
        self._device = device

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
        lines: AnyPath | None = None,
    ) -> Result:
        """Read an image or a document from its path, its bytes or an open file, or a Pillow image or an array.

        `pages` count from 1, `polarity` is the ink's shade, and `alternatives` is the length of n-best lists.
        `lines` is a PAGE or ALTO file, or a folder of them, whose lines are read instead of any that would be found.
        """
        document = Document.of(image)
        reader = self._page_reader(layout, polarity, alternatives, lines)
        return Result.of(joined(document, _reported(reader, document, pages)))

    def read_pages(
        self,
        image: Readable,
        *,
        layout: Layout = "auto",
        pages: Iterable[int] | None = None,
        polarity: Polarity = "auto",
        alternatives: int = 0,
        lines: AnyPath | None = None,
    ) -> Iterator[Result]:
        """As `read`, but a result for each page, which is read only when it is asked for."""
        return _reported(self._page_reader(layout, polarity, alternatives, lines), Document.of(image), pages)

    def read_files(
        self,
        paths: AnyPath | Iterable[AnyPath],
        output: AnyPath | Iterable[AnyPath],
        *,
        format: str | None = None,
        layout: Layout = "auto",
        pages: str | Iterable[int] | None = None,
        polarity: Polarity = "auto",
        alternatives: int = 0,
        lines: AnyPath | None = None,
        overlay: AnyPath | None = None,
        crops: AnyPath | None = None,
        reread: bool = False,
        resume: bool = False,
        overwrite: bool = False,
        shard: str = "1/1",
        jobs: int = 1,
        form_feed: bool = False,
        transliterate: Literal["latin"] | None = None,
        page_images: AnyPath | None = None,
        title: str | None = None,
        author: str | None = None,
        cover: AnyPath | None = None,
        page_size: str | None = None,
        split: Literal["headings"] | None = None,
    ) -> Totals:
        """Do what `seqocr read PATHS -o OUTPUT` does. A file or page that fails is logged and counted, not raised."""
        from seqocr.formats.book.edition import Edition
        from seqocr.jobs.plan import Request
        from seqocr.jobs.run import run_job

        if transliterate is not None:
            check_choice("transliterate", transliterate, Literal["latin"])
        request = Request(
            paths=path_names(paths),
            outputs=path_names(output),
            format=format,
            pages=pages if pages is None or isinstance(pages, str) else ",".join(map(str, pages)),
            overlay=None if overlay is None else Path(overlay),
            crops=None if crops is None else Path(crops),
            reread=reread,
            resume=resume,
            overwrite=overwrite,
            shard=shard,
            form_feed=form_feed,
            transliterate=transliterate,
            page_images=None if page_images is None else Path(page_images),
            also_read=[] if cover is None else [Path(cover)],
            edition=Edition.of(title, author, cover, page_size, split),
        )
        processes = 1 if self._device == "cuda" else max(jobs, 1)  # CUDA does not survive a fork
        return run_job(self._page_reader(layout, polarity, alternatives, lines), request, processes)

    def _page_reader(self, layout: Layout, polarity: Polarity, alternatives: int, lines: AnyPath | None) -> PageReader:
        options = ReadOptions(layout, polarity, alternatives, None if lines is None else os.fspath(lines))
        return PageReader(self._models, options)

    def read_video(self, path: AnyPath, *, layout: Layout = "auto", polarity: Polarity = "auto") -> tuple[Cue, ...]:
        """Each text that a video shows, with its times."""
        from seqocr.pages.video import read_video

        with naming(path):
            cues, cut = read_video(os.fspath(path), ImageReader(self._models, layout, polarity))
        if cut:
            log.warning("%s", cut)
        return tuple(cues)

    def align(self, image: ImageSource, text: str, *, polarity: Polarity = "auto") -> Line:
        """Find where each character of a known text lies in the image of its line."""
        check_choice("polarity", polarity, Polarity)
        table = self._models.table(for_lines=True)
        if not any(isinstance(model, LineRecogniser) for model in table.recognisers):
            raise ModelError(f"{self._models.name}: a character model cannot align text; load a line model")
        grey = load_grey(image)
        stretch, _ = Routing(self._models.router, table).crop(strip_of_crop(grey))
        routed = (table.routes[number].model for number in np.argsort(-stretch.log_odds))
        models = [model for model in routed if isinstance(model, LineRecogniser)]
        model = min(models, key=lambda model: len(model.alphabet.missing(text)))
        with naming(image):
            return model.align(grey, text, polarity)

    def _prepared(self, image: ImageSource, polarity: Polarity) -> tuple[LineRecogniser, NormalisedLine | None]:
        check_choice("polarity", polarity, Polarity)
        if not isinstance(model := self._models.recognisers[0], LineRecogniser):
            raise ModelError(f"{self._models.name}: a character model has no frames; load a line model")
        grey = load_grey(image)
        with naming(image):
            return model, prepare_line(grey, model.spec, polarity)

    def network_input(self, image: ImageSource, *, polarity: Polarity = "auto") -> NDArray[np.float32]:
        """The image of one line as the first line model's network takes it: (rows, columns), in reading direction."""
        model, line = self._prepared(image, polarity)
        return network_input(line.pixels if line else np.zeros((model.spec.image.height, 0), np.uint8), model.spec)

    def log_probabilities(self, image: ImageSource, *, polarity: Polarity = "auto") -> Frames:
        """What the first line model's network makes of the image of one line, before any decoding."""
        model, line = self._prepared(image, polarity)
        alphabet = ("", *model.spec.alphabet)
        frames = model.log_probs(line.pixels) if line else np.zeros((0, len(alphabet)), np.float32)
        return Frames(frames, alphabet, model.direction)

    def classify(self, image: ImageSource, *, top: int = 3, polarity: Polarity = "auto") -> Prediction:
        """Name the one character in an image, with a character model. `top` is the number of alternatives."""
        check_choice("polarity", polarity, Polarity)
        from seqocr.recognition.characters.segmentation import LetterReader

        if not isinstance(model := self._models.recognisers[0], LetterReader):
            raise ModelError(f"{self._models.name}: this is a line model; use `read`, or load a character model")
        square = normalise_character(load_grey(image), polarity)
        return model.classifier.predict([square], [source_name(image)], max(top, 1))[0]
