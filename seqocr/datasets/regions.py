"""A sample's pixels: its whole image, or its line cut out of a page."""

from functools import lru_cache

from seqocr.datasets.labelled import LabelledPage
from seqocr.datasets.sample import Sample
from seqocr.geometry.shapes import LineShape
from seqocr.imaging.colour import Picture
from seqocr.imaging.decode import load_grey, naming
from seqocr.imaging.ink import Grey
from seqocr.pages.cutting import cut_line


@lru_cache(maxsize=2)
def _loaded(page: LabelledPage, changed_at: int) -> tuple[Picture, list[LineShape]]:
    return page.load()


def load_sample(sample: Sample) -> Grey:
    """A line of a page is levelled and cut as it would be for reading."""
    if sample.outline is None or not sample.image.is_file():
        return load_grey(sample.image)
    picture, shapes = _loaded(sample.outline.page, sample.image.stat().st_mtime_ns)
    with naming(sample.name):
        return cut_line(picture, shapes[sample.outline.position], shapes).pixels
