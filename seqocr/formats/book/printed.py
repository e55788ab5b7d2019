"""What a book needs of a page: its lines with their emphasis and places. It is made in the process that read it."""

from collections.abc import Iterator, Sequence
from functools import cache

from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Box, corners
from seqocr.core.text.bidi import dominant_direction
from seqocr.errors import ImageError
from seqocr.formats.book.blocks import BookPage, Figure, PrintedLine, PrintedRegion
from seqocr.formats.book.text import PLAIN, Emphasis, Text
from seqocr.formats.plain import Extent, Ruler, split_at_indents
from seqocr.inputs.pages import open_page
from seqocr.inputs.sources import PageImage
from seqocr.transcript import BY_HAND, Line, Region, Transcript, regions_with_lines


@cache
def _emphasis(names: tuple[str, ...]) -> Emphasis:
    """One object for each, so that a page is small when it is pickled."""
    return frozenset(names) or PLAIN


def _emphasised(line: Line) -> Text:
    """The words may be those of a reading that a person has corrected since, so they are aligned with the text."""
    text = Text.of(line.text.replace("\n", " "))
    if not any(word.emphasis for word in line.words):
        return text
    own = [_emphasis(word.emphasis) for word in line.words for _ in word.text]
    places = [place for place, char in enumerate(text.chars) if char != " "]
    tags = [PLAIN] * len(text)
    read = "".join(word.text for word in line.words)
    for step in Levenshtein.opcodes(read, text.chars.replace(" ", "")):
        for offset, place in enumerate(places[step.dest_start : step.dest_end]):
            if step.tag != "insert":
                tags[place] = own[step.src_start + offset]
            elif place and text.chars[place - 1] != " ":
                tags[place] = tags[place - 1]
    for place in range(1, len(text) - 1):
        if text.chars[place] == " ":
            tags[place] = _emphasis(tuple(sorted(tags[place - 1] & tags[place + 1])))
    return Text(text.chars, tuple(tags))


def _page_image(result: Transcript) -> PageImage | None:
    """None if the result does not know its image, or that is gone."""
    source = result.source if result.original is None else result.original
    try:
        return None if source is None else open_page(source, result.pages[0].number)
    except ImageError:
        return None


def _parts(result: Transcript) -> Iterator[tuple[Region, Sequence[Line]]]:
    """The regions that have text or are figures. One that someone drew may hold several paragraphs."""
    sheet = result.pages[0]
    for region, lines in regions_with_lines(result):
        lines = [line for line in lines if line.text.strip()]
        if region.kind == "paragraph" and not sheet.layout:
            yield from ((region, part) for part in split_at_indents(lines, sheet.degrees))
        elif lines or region.kind == "figure":
            yield region, lines


def book_page(result: Transcript) -> BookPage:
    """From the result of one page."""
    sheet = result.pages[0]
    direction = dominant_direction(line.text for line in result.lines)
    ruler = Ruler.along(result.lines, sheet.degrees, direction)
    whole = ruler.extent(corners((0, 0, max(sheet.width, 1), max(sheet.height, 1))))

    def placed(extent: Extent) -> Extent:
        middle = (whole.start + whole.end) / 2
        moved = extent.start - middle, extent.end - middle, extent.depth - whole.depth, max(extent.height, 1)
        return Extent(*(value / whole.height for value in (*moved, extent.first_word)))

    def place_of(box: Box) -> Extent:
        return placed(ruler.extent(corners(box)))

    def printed_line(line: Line) -> PrintedLine:
        place = placed(ruler.of(line))
        return PrintedLine(_emphasised(line), place, line.direction, line.language, line.cells, line.confidence)

    page = BookPage(sheet.number, whole.width / whole.height, direction, is_settled=sheet.layout == BY_HAND)
    parts = list(_parts(result))
    image = _page_image(result) if any(region.kind == "figure" for region, _ in parts) else None
    for region, lines in parts:
        if region.kind == "figure" and image and region.box[0] < region.box[2] and region.box[1] < region.box[3]:
            figure = Figure.of(image.part(region.box), (region.box[2] - region.box[0]) / image.size[0])
            page.regions.append(PrintedRegion(region.id, "figure", [], figure, place_of(region.box)))
        elif not lines:
            page.unread.append(place_of(region.box))
        if region.kind == "page-number" and all(line.checked for line in lines):
            page.checked_number = "".join(filter(str.isalnum, region.text))
        if lines:
            printed = list(map(printed_line, lines))
            page.regions.append(
                PrintedRegion(region.id, "caption" if region.kind == "figure" else region.kind, printed)
            )
    for item in result.left_out:
        (page.patterns if item.reason == "pattern" else page.unread).append(place_of(item.box))
    return page
