"""A book's front pages: its title page, its imprint and its dedication, each of which keeps a page to itself."""

from collections.abc import Sequence

from rapidfuzz.distance import Indel

from seqocr.core.text.bidi import dominant_direction
from seqocr.core.text.normalise import fold_look_alikes
from seqocr.formats.book.blocks import RUNNING, Block, BlockKind
from seqocr.formats.book.edition import Volume
from seqocr.formats.book.text import Text

MOST_FRONT_PAGES = 10

_LONGEST = 700  # characters
_MOST_FLOWING = 3  # lines
_LARGE = 1.35  # times the size of the body
_SAME_TITLE = 0.7


def _flows(block: Block) -> bool:
    return block.look.lines > 1 and block.kind not in ("heading", "verse", "table") and not block.is_lined


def _is_sparse(blocks: Sequence[Block]) -> bool:
    """Nor is it a poem under its title."""
    verses = sum(block.look.lines for block in blocks if block.kind == "verse")
    is_poem = verses > _MOST_FLOWING and any(block.kind == "heading" for block in blocks)
    flowing = sum(block.look.lines for block in blocks if _flows(block))
    length = sum(len(cell) for block in blocks for cell in block.cells)
    return length <= _LONGEST and flowing <= _MOST_FLOWING and not is_poem


def _is_title_page(blocks: Sequence[Block]) -> bool:
    worded = [block for block in blocks if block.text.plain]
    centred = sum(block.look.lines for block in worded if block.alignment == "centre")
    return any(block.look.size >= _LARGE for block in worded) and 2 * centred >= sum(one.look.lines for one in worded)


def count_front_pages(pages: Sequence[Sequence[Block]]) -> int:
    """Among a book's first pages, those with little text, if one of them is a title page and full ones follow."""
    count = next((place for place, blocks in enumerate(pages) if not _is_sparse(blocks)), 0)
    return count if any(map(_is_title_page, pages[:count])) else 0


def is_same_title(one: str, other: str) -> bool:
    return Indel.normalized_similarity(fold_look_alikes(one), fold_look_alikes(other)) >= _SAME_TITLE


def set_front_page(blocks: Sequence[Block], title: str, is_settled: bool) -> str:
    """Returns the book's title, which is the largest line of the first title page, if none was known."""
    worded = [block for block in blocks if block.text.plain and block.kind not in ("table", "verse")]
    largest = max(worded, key=lambda block: block.look.size, default=None)
    is_titled = largest and _is_title_page(blocks) and (not title or is_same_title(title, largest.text.plain))
    for block in blocks:
        block.is_front = True
        if block.kind in RUNNING:
            block.kind = "paragraph"
        if is_titled and block in worded and not is_settled:
            is_large = block.kind == "heading" or block.look.size >= _LARGE
            block.kind = "title" if block is largest else "subtitle" if is_large else block.kind
        block.level = int(block.kind == "heading")
    for first in blocks[:1]:
        first.begins_page = True
    return title or (largest.text.plain if largest and is_titled else "")


def title_page(volume: Volume) -> list[Block]:
    """For a book that has none of its own."""
    lines: dict[BlockKind, str] = {"title": volume.title, "subtitle": volume.author}
    return [
        Block(kind, [[Text.of(text)]], dominant_direction([text]), is_front=True, begins_page=kind == "title")
        for kind, text in lines.items()
        if text
    ]
