"""The time and memory that a long job takes: python benchmarks/documents.py [PART...]"""

import io
import pickle
import sys
import tempfile
import time
from pathlib import Path

from common import ROOT, SEQOCR, SETS, run_parts, weighed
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
# In a process that has read nothing, since the reading's memory would hide the writer's.
_WRITE_BOOK = """
import pickle, sys, tempfile, time
from dataclasses import replace
from seqocr.formats import FORMATS

def numbered(number):
    regions = {region.id for region in page.regions if region.kind == "page-number"}
    lines = (replace(line, text=str(number)) if line.region in regions else line for line in page.lines)
    return replace(form.part_of(replace(page, lines=tuple(lines))), number=number)

with open(sys.argv[1], "rb") as stream:
    page, form = pickle.load(stream), FORMATS[sys.argv[2]]
started = time.process_time()
with tempfile.TemporaryFile() as stream:
    form.write(stream, [("book", map(numbered, range(1, int(sys.argv[3]) + 1)))])
print(time.process_time() - started)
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
    import seqocr

    with tempfile.TemporaryDirectory() as scratch:
        page = Path(scratch, "page")
        page.write_bytes(pickle.dumps(seqocr.load().read(ROOT / "tests" / "fixtures" / "typeset" / "urdu.png")))
        for form in ("docx", "markdown", "epub"):
            for count in (100, 1000):
                megabytes, seconds = weighed([sys.executable, "-c", _WRITE_BOOK, page, form, count])
                print(f"{form}, {count} pages: {float(seconds):.2f} s of CPU, {megabytes:.0f} MB")


def many_files():
    """Both jobs hold every test line; the rest are page numbers, which are quick."""
    images, filler = sorted((SETS / "urdu-lines" / "test").rglob("*.jpg")), ROOT / "data" / "urdu" / "page-number.png"
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as scratch:
            for number in range(count):
                image = images[number] if number < len(images) else filler
                Path(scratch, str(number // 1000)).mkdir(exist_ok=True)
                Path(scratch, str(number // 1000), f"{number}{image.suffix}").symlink_to(image)
            megabytes, output = weighed([*SEQOCR, "read", "-m", "urdu", scratch, "--layout", "line"], cores=2)
        print(f"{len(output.splitlines())} lines: {megabytes:.0f} MB in the largest process")


if __name__ == "__main__":
    run_parts(short_pages, full_pages, books, many_files)
