"""Write synthetic lines, characters and pages to a folder that training reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from seqocr.core.files import write_atomically
from seqocr.core.geometry.boxes import enclosing
from seqocr.core.geometry.shapes import LineShape, whole_pixels
from seqocr.core.imaging.codec import png_bytes
from seqocr.core.processes import ordered_map
from seqocr.core.text.bidi import dominant_direction
from seqocr.datasets.characters import class_folder
from seqocr.datasets.synth.lines import SyntheticCharacters, SyntheticLines
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.errors import SeqocrError
from seqocr.formats.drafts import LABEL_SUFFIX
from seqocr.formats.saving import save_result
from seqocr.pages.found import END_MARGIN
from seqocr.transcript import Line, Page, Transcript


def _line(shape: LineShape, text: str, size: tuple[int, int]) -> Line:
    shape = shape.lengthened(END_MARGIN * shape.height)
    polygon = whole_pixels(shape.polygon, size)
    return Line(
        text=text,
        box=enclosing((x, y, x, y) for x, y in polygon),
        confidence=1,
        direction=dominant_direction([text]),
        words=(),
        characters=(),
        id=shape.id,
        baseline=whole_pixels(shape.baseline, size),
        polygon=polygon,
        script=shape.script,
        region=shape.region,
    )


@dataclass(frozen=True)
class PageWriter:
    pages: ComposedPages
    folder: Path

    def __call__(self, index: int) -> None:
        page = self.pages.photographed(index)
        image = self.folder / f"{index:06d}.png"
        size = page.picture.shape[1], len(page.picture)
        lines = tuple(_line(shape, text, size) for shape, text in zip(page.shapes, page.texts, strict=True))
        result = Transcript(image.name, lines, (Page(1, *size, ""),))
        write_atomically(image, png_bytes(Image.fromarray(page.picture)), durable=False)
        write_atomically(image.with_suffix(LABEL_SUFFIX), result.text + "\n", durable=False)
        save_result(result, image.with_suffix(".page.xml"))


@dataclass(frozen=True)
class _SampleWriter:
    source: SyntheticLines | SyntheticCharacters
    folder: Path

    def __call__(self, index: int) -> None:
        pixels, text = self.source[index]
        folder = self.folder / class_folder(text) if isinstance(self.source, SyntheticCharacters) else self.folder
        write_atomically(folder / f"{index:06d}.png", png_bytes(Image.fromarray(pixels)), durable=False)
        if isinstance(self.source, SyntheticLines):
            write_atomically(folder / f"{index:06d}{LABEL_SUFFIX}", text + "\n", durable=False)


def write_samples(
    source: SyntheticLines | SyntheticCharacters | ComposedPages, folder: Path, jobs: int
) -> Iterator[None]:
    """Yields once for each sample written."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SeqocrError(f"{folder}: is not an empty folder; choose a new one for -o")
    write = PageWriter(source, folder) if isinstance(source, ComposedPages) else _SampleWriter(source, folder)
    return ordered_map(write, range(len(source)), jobs)
