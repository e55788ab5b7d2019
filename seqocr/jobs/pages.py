"""Read a document's pages, one at a time. The command, the API and the server all come through here."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from operator import length_hint
from pathlib import Path
from typing import IO, cast

import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import ImageSource, check_page_number, naming, source_name
from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.modelfile import reading_model, shipped_names
from seqocr.core.text.corpus import read_terms
from seqocr.errors import ConfigError, DataError, ImageError, SeqocrError
from seqocr.formats import FORMATS
from seqocr.inputs.pages import MANY_PAGES, count_pages, expect_many_pages, open_page
from seqocr.inputs.sources import PageImage
from seqocr.pages.book_words import revised_together
from seqocr.pages.image import ImageReader, ImageReading, Layout
from seqocr.pages.layout.features import Piece, PiecedPage
from seqocr.pages.models import ModelNames, Models, line_models, open_models
from seqocr.pages.router import strip_of_crop
from seqocr.pages.routing import Routing
from seqocr.recognition.decoding.beam import SEARCH
from seqocr.recognition.lines.recogniser import Decoder, Detail, LineImage, LineRecogniser, Recogniser
from seqocr.transcript import Transcript

Words = str | os.PathLike[str] | Iterable[str]

LAYOUT_SUFFIXES = (*FORMATS["page"].suffixes, *FORMATS["alto"].suffixes)


@dataclass(frozen=True)
class ReadOptions:
    """`alternatives` is the length of n-best lists, and `lines` a PAGE or ALTO file, or a folder of them.

    The rest are as in `Detail`.
    """

    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0
    lines: str | None = None
    characters: bool = True
    if_doubtful: bool = False
    emphasis: bool = True
    crop: bool = False
    spellings: bool = True

    def image_reader(self, models: Models) -> ImageReader:
        """The reader of one picture with these options, which are checked on the way."""
        if self.alternatives < 0:
            raise ConfigError(f"alternatives {self.alternatives} is negative; give 0 or more")
        detail = Detail(True, self.alternatives, self.if_doubtful, self.emphasis, self.crop, self.spellings)
        return ImageReader(models, self.layout, self.polarity, detail)


def _strokes() -> Grey:
    strokes = np.full((48, 96), 255, np.uint8)
    strokes[12:36, np.arange(96) // 8 % 3 == 1] = 0
    return strokes


def _try(recogniser: Recogniser) -> None:
    """A file's parts may each be sound and still not fit each other, which shows only when it reads."""
    strokes = _strokes()
    with reading_model(recogniser.path):
        next(recogniser.read_all([LineImage(strokes, "dark")], Detail()))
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
    if models.router.name not in shipped:
        with reading_model(models.router.path):
            Routing(models.router, models.table()).crop(strip_of_crop(_strokes()))
    if models.layout.name not in shipped:
        with reading_model(models.layout.path):
            models.layout.arrange(PiecedPage([Piece(0, 9, 0, 0, 1)], (0, 0, 9, 9)))
    terms = read_terms(Path(words), encoding) if isinstance(words, str | os.PathLike) else list(words)
    models = models.favouring(terms) if terms else models
    return models.for_language(language) if language else models


def check_layouts(layouts: str) -> None:
    if not os.path.exists(layouts):
        raise ConfigError(f"--lines {layouts}: no such file or folder; give PAGE or ALTO XML, or a folder of it")


def _candidates(folder: Path, name: str, number: int) -> Iterator[Path]:
    """The names that `read -o DIR/` gives, with as many of the input's own folders as may have been mirrored."""
    source = Path(os.path.abspath(name))
    folders = source.parts[1:-1]
    for start in range(len(folders) + 1):
        for page_mark in (f".{number:04d}", ""):
            for stem in (source.name, source.stem):
                yield from (folder.joinpath(*folders[start:], stem + page_mark + suffix) for suffix in LAYOUT_SUFFIXES)


def given_shapes(layouts: str, name: str | None, number: int, size: tuple[int, int]) -> list[LineShape]:
    """The lines of this page of the document `name`, in its own pixels."""
    from seqocr.formats.ground_truth import read_shapes

    path = Path(layouts)
    if path.is_dir():
        if name is None:
            raise ConfigError(f"has no name to look for in {path}; give the XML file itself as `lines`")
        found = next(filter(os.path.isfile, _candidates(path, name, number)), None)
        if found is None:
            raise DataError(f"{path} has no PAGE or ALTO file for it; add {Path(name).stem}.xml")
        path = found
    return read_shapes(path, size, number)


@dataclass(frozen=True, eq=False)
class Document:
    """`name` is what results and messages call it, and `content` is where its pages are."""

    name: str | None
    content: ImageSource

    @classmethod
    def of(cls, source: "Readable", name: str | None = None) -> "Document":
        """An open file or a pipe is read now, since its pages are wanted more than once."""
        if isinstance(source, Document):
            return source
        if isinstance(source, str | os.PathLike):
            name = name or os.fspath(source)
            if not os.path.exists(source) or os.path.isfile(source) or os.path.isdir(source):
                return cls(name, os.path.abspath(source))
            with open(source, "rb") as pipe:
                return cls(name, pipe.read())
        if isinstance(source, bytearray | memoryview):
            return cls(name, bytes(source))
        if hasattr(source, "read"):
            name = name or source_name(getattr(source, "name", None))
            with naming(name):
                return cls(name, _contents(cast(IO[bytes], source)))
        return cls(name, source)

    def count_pages(self) -> int:
        with naming(self.name):
            return count_pages(self.content)


Readable = ImageSource | bytearray | memoryview | IO[bytes] | Document


def _contents(stream: IO[bytes]) -> bytes:
    try:
        if not isinstance(stream.read(0), bytes):
            raise ImageError('is open as text; open it with "rb"')
        content = stream.read()
        if not content and stream.seekable():  # just written, and not rewound
            stream.seek(0)
            return stream.read()
    except (OSError, ValueError) as error:
        raise ImageError(f"cannot be read ({error}); give a file that is open for reading") from None
    return content


@dataclass(frozen=True)
class PageReading:
    """`result` is in the page's own pixels, and `found` in those of `image.picture`."""

    result: Transcript
    image: PageImage
    found: ImageReading


@contextmanager
def naming_page(number: int, count: int) -> Iterator[None]:
    """Put the page's number after an error, if the document has several."""
    try:
        yield
    except SeqocrError as error:
        raise (type(error)(f"{error} (page {number})") if count > 1 else error) from None


class PageReader:
    """Models and options, ready to read any page. It may be shared between threads, and sent to other processes."""

    def __init__(self, models: Models, options: ReadOptions) -> None:
        if options.lines is not None:
            check_layouts(options.lines)
        self.models = models
        self.options = options
        self.read_picture: ImageReader = options.image_reader(models)
        self._read_words = replace(self.read_picture, detail=self.read_picture.detail._replace(characters=False))

    def read_page(self, document: Document, number: int = 1, shapes: Sequence[LineShape] | None = None) -> PageReading:
        """With `shapes`, in the page's own pixels, those lines are read and no others are looked for."""
        with naming(document.name):
            image = open_page(document.content, number)
            is_whole_page = shapes is None
            if shapes is None and self.options.lines is not None:
                shapes = given_shapes(self.options.lines, document.name, number, image.size)
            placed = None if shapes is None else [image.shape_in_picture(shape) for shape in shapes]
            read = self.read_picture if self.options.characters or image.corrections else self._read_words
            found = read(image.picture, placed)
            result = image.result_in_own_pixels(found.as_result(document.name, number, image.picture))
            if image.corrections and is_whole_page:
                from seqocr.jobs.corrections import with_corrections

                result = with_corrections(result, image, line_models(self.models))
        return PageReading(replace(result, original=document.content), image, found)

    def read_pages(self, document: Document, pages: Iterable[int] | None = None) -> Iterator[PageReading]:
        """Each of these pages, or of all, as it is read."""
        count = document.count_pages()
        with ExitStack() as stack:
            if count > MANY_PAGES:
                expect_many_pages(document.content)
                stack.callback(expect_many_pages, None)
            for number in (remaining := iter(range(1, count + 1) if pages is None else pages)):
                with naming(document.name):
                    check_page_number(number, count)
                with naming_page(number, count):
                    reading = self.read_page(document, number)
                SEARCH.expect(len(reading.result.lines) * length_hint(remaining))
                yield reading


def joined(document: Document, results: Iterable[Transcript]) -> Transcript:
    """The results of a document's pages as one, with the words that the whole favours."""
    parts = revised_together(list(results))
    lines = tuple(line for part in parts for line in part.lines)
    pages = tuple(page for part in parts for page in part.pages)
    regions = tuple(region for part in parts for region in part.regions)
    left_out = tuple(item for part in parts for item in part.left_out)
    return Transcript(document.name, lines, pages, document.content, regions, left_out)
