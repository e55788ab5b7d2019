"""Made-up pages, and their books as other libraries read them."""

import re
import zipfile
from dataclasses import replace
from functools import cache
from io import BytesIO

import lxml.etree
from markdown_it import MarkdownIt
from mdit_py_plugins.footnote import footnote_plugin
from PIL import Image

from seqocr.formats import FORMATS
from seqocr.formats.book.edition import Edition
from seqocr.formats.book.writing import remarks_on, write_book
from seqocr.results import Result
from seqocr.transcript import BY_HAND, Cell, Page, Region, Word
from tests.formats.results import SIDE, STEP, line_of

FULL = " ".join(["کتاب"] * 10)
PARAGRAPH = ("paragraph", ">" + FULL[5:], FULL, FULL, "یہاں ختم۔")
_MEASURE = 1000
_SIZES = {"headline": 150, "heading": 90, "subheading": 70, "plainheading": 60}
_EMPHASES = {"b": "bold", "i": "italic", "u": "underlined", "r": "raised"}


@cache
def _scan():
    """Of the first pages, from which figures are cut."""
    stream, sheet = BytesIO(), Image.new("1", (SIDE, SIDE), 1)
    sheet.save(stream, "TIFF", save_all=True, append_images=[sheet] * 4, compression="group4")
    return stream.getvalue()


def _line(text, row, region, height):
    marked = [re.fullmatch(r"(?:([biur]+)@)?(.*)", word).groups("") for word in text.lstrip(">^<").split(" ")]
    plain = " ".join(word for _, word in marked).replace("|", " ")
    spare = _MEASURE - STEP * len(plain)
    line = line_of(plain, row, {">": 100, "^": spare // 2, "<": spare}.get(text[0], 0), region=region, height=height)
    words = (Word(word, line.box, 1.0, **{_EMPHASES[mark]: True for mark in marks}) for marks, word in marked)
    return replace(line, words=tuple(words))


def page_of(number, *regions, language="ur"):
    """Each region is its kind and its lines' texts. The kind `gap` leaves a row empty, and `foot` all but the last.

    In a text, `|` parts cells, and `b@` makes a word bold. A leading `>` indents, `^` centres and `<` sets at the end.
    """
    lines, listed, skipped = [], [], 0
    for kind, *texts in regions:
        if kind in ("gap", "foot"):
            skipped = skipped + 1 if kind == "gap" else 17 - len(lines)
            continue
        name, own = f"r{len(listed)}", []
        for row, text in enumerate(texts):
            line = _line(text, len(lines) + skipped + row, name, _SIZES.get(kind, 60))
            parts = re.finditer("[^|]+", text) if "|" in text else ()
            cells = tuple(Cell(row, column, *part.span(), line.box) for column, part in enumerate(parts))
            own.append(replace(line, page=number, cells=cells, language=language))
        skipped += kind == "headline"
        kind = "heading" if kind in _SIZES else kind
        listed.append(Region.of(name, kind, own) if own else Region(name, number, kind, (100, 100, 500, 400), ""))
        lines += own
    sheet = Page(number, SIDE, SIDE, "urdu", layout="layout")
    return Result("book.pdf", tuple(lines), (sheet,), _scan(), tuple(listed))


def book_of(*pages):
    """Each page is a list of regions."""
    return [page_of(number, *regions) for number, regions in enumerate(pages, 1)]


def settled(page):
    return replace(page, pages=(replace(page.pages[0], layout=BY_HAND),))


def written(format_name, pages, **options):
    form, stream = FORMATS[format_name], BytesIO()
    write_book(form, stream, [("book.pdf", map(form.part_of, pages))], Edition.of(**options))
    return stream.getvalue()


def remarks(pages):
    return [(one.kind, one.page, one.text) for one in remarks_on([("book.pdf", map(FORMATS["epub"].part_of, pages))])]


def parsed(markdown):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(footnote_plugin)
    return lxml.etree.fromstring(f"<body>{parser.render(markdown.decode())}</body>")


def tree_of(pages):
    return parsed(written("markdown", pages))


def texts(tree, path):
    return ["".join(element.itertext()).strip() for element in tree.xpath(path)]


def member(content, name):
    """One of a Word file or an EPUB, as XML."""
    return lxml.etree.fromstring(zipfile.ZipFile(BytesIO(content)).read(name))


def page_labels(pages):
    menus = member(written("epub", pages), "book/navigation.xhtml")
    return [link.text for link in menus.findall(".//{*}nav")[1].iter("{*}a")]
