"""A sample's pixels: its whole image, or its line cut out of a page."""

from functools import lru_cache

from seqocr.datasets.labelled import LabelledPage, Outline
from seqocr.datasets.sample import Sample
from seqocr.geometry.shapes import LineShape
from seqocr.imaging.colour import Picture
from seqocr.imaging.decode import load_grey, naming
from seqocr.imaging.ink import Grey
from seqocr.pages.cutting import cut_line


@lru_cache(maxsize=2)
def _loaded(page: LabelledPage, changed_at: int) -> tuple[Picture, list[LineShape]]:
    return page.load()


def locate_line(outline: Outline) -> tuple[Picture, LineShape, list[LineShape]]:
    """The page's picture, the line's shape, and the shapes of all the page's lines."""
    image = outline.page.image
    picture, shapes = _loaded(outline.page, image.stat().st_mtime_ns if image.is_file() else 0)
    return picture, shapes[outline.position], shapes


def load_sample(sample: Sample) -> Grey:
    """A line of a page is levelled and cut as it would be for reading."""
    if sample.outline is None:
        return load_grey(sample.image)
    picture, shape, shapes = locate_line(sample.outline)
    with naming(sample.name):
        return cut_line(picture, shape, shapes).pixels
