"""The time and memory that a long book takes: python benchmarks/documents.py [PART...]"""

import io
import sys
import tempfile
import time

from common import ROOT, SEQOCR, run_parts, weighed
from PIL import Image

LENGTHS = (100, 1000, 3000)
# One page of 30 lines is read, and written as every page of the book.
_WRITE_FULL_PAGES = """
import sys
from dataclasses import replace
import seqocr
from seqocr.formats import FORMATS

book, count, form = sys.argv[1], int(sys.argv[2]), FORMATS["pdf"]
result = seqocr.load().read(sys.argv[3])
lines = (result.lines * 30)[:30]
page = form.part_of(replace(result, lines=lines, original=book))
with open(book + ".out", "wb") as stream:
    form.write(stream, [(book, (page._replace(number=number + 1) for number in range(count)))])
"""
_WRITE_BOOK = """
import sys, tempfile, time
import seqocr
from seqocr.formats import FORMATS

result, form = seqocr.load().read(sys.argv[1]), FORMATS[sys.argv[2]]
started = time.perf_counter()
with tempfile.TemporaryFile() as stream:
    form.write(stream, [("book", (form.part_of(result) for _ in range(int(sys.argv[3]))))])
print(time.perf_counter() - started)
"""


def write_book(path, count):
    """Each page is one short line, with an image of its own."""
    from seqocr.formats.pdf.pictures import PictureBook, picture_page

    scan = io.BytesIO()
    Image.open(ROOT / "data" / "tifinagh" / "water.png").save(scan, "JPEG")
    page = picture_page(scan.getvalue(), 1)
    with open(path, "wb") as stream:
        book = PictureBook(stream)
        for _ in range(count):
            book.add(page)
        book.finish("benchmark")


def short_pages():
    """The whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        for count in LENGTHS:
            write_book(f"{scratch}/book.pdf", count)
            command = [*SEQOCR, "read", f"{scratch}/book.pdf", "-o", f"{scratch}/{count}.pdf", "-m", "tifinagh"]
            started = time.perf_counter()
            megabytes, _ = weighed([*command, "--layout", "line", "--decoder", "greedy"])
            print(f"{count} pages of one line: {time.perf_counter() - started:.1f} s, {megabytes:.0f} MB")


def full_pages():
    """The writer, with a full page's text on each."""
    with tempfile.TemporaryDirectory() as scratch:
        for count in LENGTHS:
            write_book(f"{scratch}/book.pdf", count)
            command = [
                sys.executable,
                "-c",
                _WRITE_FULL_PAGES,
                f"{scratch}/book.pdf",
                count,
                ROOT / "data" / "page.png",
            ]
            print(f"{count} pages of 30 lines: {weighed(command)[0]:.0f} MB")


def books():
    """The writers of Word, Markdown and EPUB, on a page with a heading, verse, a table and a footnote."""
    page = ROOT / "tests" / "fixtures" / "typeset" / "urdu.png"
    for form in ("docx", "markdown", "epub"):
        for count in (100, 1000):
            megabytes, seconds = weighed([sys.executable, "-c", _WRITE_BOOK, page, form, count])
            print(f"{form}, {count} pages: {float(seconds):.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    run_parts(short_pages, full_pages, books)
