"""A page of ground truth, and one line on it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from seqocr.datasets.drawn import DrawnLine, DrawnPage
from seqocr.datasets.placing import place_lines
from seqocr.documents.pages import open_page
from seqocr.geometry.shapes import LineShape
from seqocr.imaging.colour import Picture
from seqocr.imaging.decode import naming


@dataclass(frozen=True)
class LabelledPage:
    """Page `number` of the file `image`, with the lines that the file `xml` draws on it."""

    image: Path
    number: int
    xml: Path
    drawn: DrawnPage

    def load(self) -> tuple[Picture, list[LineShape]]:
        """The picture, and a shape for each of `drawn.lines`. Raises `ImageError` if they cannot be had."""
        with naming(self.image):
            page = open_page(self.image, self.number)
        with naming(self.xml):
            shapes = place_lines(self.drawn, page.size, self.image, self.number)
        return page.picture, [page.shape_in_picture(shape) for shape in shapes]

    def labels(self) -> list[str | None]:
        """Each line's text. On a page that someone began to correct, a machine's reading is None."""
        is_begun = any(line.is_checked for line in self.drawn.lines)
        return [None if is_begun and line.is_draft else line.text for line in self.drawn.lines]

    @property
    def is_draft(self) -> bool:
        """Whether its text is a machine's reading, which nobody is known to have corrected."""
        lines = self.drawn.lines
        return any(line.is_draft for line in lines) and not any(line.is_checked for line in lines)


class Outline(NamedTuple):
    """Where a sample lies: the line at `position` among those of a page."""

    page: LabelledPage
    position: int

    @property
    def line(self) -> DrawnLine:
        return self.page.drawn.lines[self.position]
