"""One page of a searchable PDF, made ready in the process that read it."""

from collections.abc import Sequence
from typing import NamedTuple

from seqocr.core.imaging.codec import ImageFile, ImageSource, is_file, naming
from seqocr.errors import ConfigError, ImageError
from seqocr.formats.pdf.pictures import BLANK, PicturePage, picture_page
from seqocr.formats.pdf.text_layer import LaidLine, PageFrame, PlacedLine, lay_out, place_line
from seqocr.formats.pdf.verdict import judge
from seqocr.inputs.pdf import opened_page
from seqocr.inputs.pdf_text import existing_text
from seqocr.inputs.sources import kind_of
from seqocr.transcript import Transcript


class SearchablePage(NamedTuple):
    """Page `number` of the file `pdf`, or else a `picture`, and the lines that it gets.

    If `covering_images` is not None, its hidden text goes: see `ExistingText`.
    """

    number: int
    pdf: ImageFile | None = None
    picture: PicturePage | None = None
    lines: Sequence[LaidLine] = ()
    covering_images: int | None = None
    silenced: frozenset[str] = frozenset()  # the fonts whose text is wrong
    keeps_own_text: bool = False


def _placed(result: Transcript, frame: PageFrame) -> list[PlacedLine]:
    return [place_line(line, result.pages[0], frame) for line in result.lines if line.text.strip()]


def _pdf_page(pdf: ImageFile, result: Transcript, reread: bool) -> SearchablePage:
    """A page on which nothing was read keeps its hidden text, which may be in another script."""
    sheet = result.pages[0]
    if not result.lines:
        return SearchablePage(sheet.number, pdf, keeps_own_text=existing_text(pdf, sheet.number).is_complete)
    existing = existing_text(pdf, sheet.number)
    with opened_page(pdf, sheet.number) as page:
        frame = PageFrame.of(sheet, page.get_bbox(), page.get_rotation())
    wanted, silenced = judge(_placed(result, frame), existing, frame, reread)
    adds_lines = any(reread or placed.line.checked for placed in wanted)
    if existing.is_complete and not silenced and not adds_lines:
        return SearchablePage(sheet.number, pdf, keeps_own_text=True)
    covering_images = existing.covering_images if existing.has_hidden else None
    return SearchablePage(sheet.number, pdf, None, lay_out(wanted, frame), covering_images, silenced)


def searchable_page(result: Transcript, reread: bool) -> SearchablePage:
    """What the PDF writer needs of a result, which is of one page."""
    original = result.source if result.original is None else result.original
    if original is None:
        raise ConfigError("this result does not know its image, which a PDF needs; save the one that `read` returned")
    sheet = result.pages[0]
    with naming(result.source):
        if is_file(original) and kind_of(original) == "pdf":
            return _pdf_page(original, result, reread)
        picture = picture_page(original, sheet.number)
    frame = PageFrame.of(sheet, (0, 0, picture.width, picture.height))
    return SearchablePage(sheet.number, picture=picture, lines=lay_out(_placed(result, frame), frame))


def unread_page(original: ImageSource, number: int) -> SearchablePage | None:
    """The page as it is. One of a book that cannot be decoded stays as a blank, so that the rest keep their numbers."""
    kind = "image"
    try:
        kind = kind_of(original)
        if is_file(original) and kind == "pdf":
            return SearchablePage(number, original)
        return SearchablePage(number, picture=picture_page(original, number))
    except ImageError:
        return None if kind == "image" else SearchablePage(number, picture=BLANK)
