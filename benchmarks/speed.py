"""Whole processes with the defaults, beside Tesseract: python benchmarks/speed.py [PART...]

To time an earlier release in the same run, set RELEASE to the folder of a checkout of it.
"""

import compileall
import json
import os
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from common import ROOT, SEQOCR, SETS, run_parts, tesseract, timed, weighed
from PIL import Image

CHECKOUTS = {"seqocr": ROOT, **({"the release": Path(os.environ["RELEASE"])} if "RELEASE" in os.environ else {})}
NEWS = sorted((SETS / "urdu-news").glob("*.png"))
ROUNDS = int(os.environ.get("ROUNDS", 2))
_SHARE_IN_NETWORKS = """
import sys, time
started = time.perf_counter()
import onnxruntime
from seqocr.cli import main

spent, run = [], onnxruntime.InferenceSession.run
def counted(*arguments):
    before = time.perf_counter()
    outputs = run(*arguments)
    spent.append(time.perf_counter() - before)
    return outputs
onnxruntime.InferenceSession.run = counted
try:
    main(["read", *sys.argv[1:]])
except SystemExit:
    print(sum(spent) / (time.perf_counter() - started))
"""


def urdu_book_pages():
    records = (SETS / "books").glob("*.json")
    stems = {path.stem for path in records if json.loads(path.read_bytes())["script"] == "urdu"}
    return [path for path in sorted((SETS / "books").iterdir()) if path.stem in stems and path.suffix != ".json"]


def read(checkout, *arguments, cores=1):
    """Seconds. -P keeps the working folder's own seqocr off the path."""
    return timed([sys.executable, "-P", "-m", "seqocr", "read", *arguments], cores, PYTHONPATH=str(checkout))[0]


def compare(name, images, *options, psm=3):
    """The readers take turns, and each one's best round counts, since a shared machine has slow spells."""
    rounds = defaultdict(list)
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as listing:
        listing.write("".join(f"{image}\n" for image in images))
        listing.flush()
        for _ in range(ROUNDS):
            for label, checkout in CHECKOUTS.items():
                rounds[label].append(read(checkout, *images, *options))
            rounds["Tesseract"].append(tesseract(listing.name, "--psm", psm)[0])
    seconds = {label: min(taken) for label, taken in rounds.items()}
    ours = seconds.pop("seqocr")
    others = "".join(f"; {label} takes {taken / ours:.2f} times as long" for label, taken in seconds.items())
    print(f"{len(images)} {name}: {ours:.1f} s{others}", flush=True)


def pages():
    compare("Urdu book pages", urdu_book_pages())
    compare("newspaper blocks", NEWS)


def stages():
    """The share of each stage in reading the book pages and the newspaper blocks, once all is loaded."""
    import seqocr
    from seqocr.jobs import pages
    from seqocr.pages import image, recognise
    from seqocr.pages.layout.model import LayoutModel
    from seqocr.pages.routing import Routing
    from seqocr.recognition.decoding.beam import SEARCH
    from seqocr.recognition.lines import recogniser

    spent = Counter()

    def counted(stage, work):
        def run(*arguments):
            before = time.perf_counter()
            outcome = work(*arguments)
            spent[stage] += time.perf_counter() - before
            return outcome

        return run

    os.sched_setaffinity(0, sorted(cores := os.sched_getaffinity(0))[:1])
    reader, paths = seqocr.load(), [*urdu_book_pages(), *NEWS]
    SEARCH.compiled()
    reader.read(paths[0])
    for stage, owner, name in (
        ("open", pages, "open_page"),
        ("detect", image, "detect"),
        ("layout", LayoutModel, "arrange"),
        ("route", Routing, "__call__"),
        ("crop", recognise, "cleaned"),
        ("normalise", recogniser, "prepare_line"),
        ("infer", recogniser, "run_line"),
        ("decode", recogniser.LineRecogniser, "decode"),
        ("assemble", recogniser.LineRecogniser, "assemble"),
        ("emphasis", image, "with_emphasis"),
    ):
        setattr(owner, name, counted(stage, getattr(owner, name)))
    counted("all", lambda: [reader.read(path).text for path in paths])()
    os.sched_setaffinity(0, cores)
    total = spent.pop("all")
    print(", ".join(f"{stage} {seconds / total:.0%}" for stage, seconds in spent.items()))


def book():
    """The Urdu book pages three times over, as one PDF that becomes a Word file."""
    paths = urdu_book_pages() * 3
    first, *others = (Image.open(path).convert("L") for path in paths)
    with tempfile.TemporaryDirectory() as scratch:
        first.save(pdf := Path(scratch, "book.pdf"), save_all=True, append_images=others, resolution=200, quality=90)
        (listing := Path(scratch, "pages.txt")).write_text("".join(f"{path}\n" for path in paths))
        job = pdf, "-o", Path(scratch, "book.docx"), "--overwrite"
        one, output = timed([sys.executable, "-c", _SHARE_IN_NETWORKS, *job])
        two, peer = read(ROOT, *job, cores=2), tesseract(listing, "--psm", 3)[0]
    print(f"{len(paths)} pages to Word: {one:.1f} s, {float(output.split()[-1]):.0%} of it in the networks")
    print(f"Tesseract takes {peer / one:.2f} times as long; two cores are {one / two:.2f} times as fast as one")


def lines():
    compare("lines", sorted((SETS / "urdu-lines" / "test").rglob("*.jpg"))[::3], "--layout", "line", psm=7)


def start():
    line = ROOT / "data" / "urdu" / "year.png"
    rounds = [{label: read(checkout, line) for label, checkout in CHECKOUTS.items()} for _ in range(7)]
    print("one line:", {label: f"{statistics.median(times[label] for times in rounds):.2f} s" for label in CHECKOUTS})


def large_pictures():
    """A book's page at A4 and 300 dpi, on one core and two, and at 48 megapixels."""
    page = Image.open(SETS / "books" / "magazine-a-p006.png").convert("RGB")
    with tempfile.TemporaryDirectory() as scratch:
        page.resize((2480, 3508)).save(a4 := Path(scratch, "a4.jpg"))
        one, two = (min(read(ROOT, a4, cores=cores) for _ in range(3)) for cores in (1, 2))
        print(f"A4: {one:.2f} s on one core, and {one / two:.2f} times as fast on two")
        page.resize((6000, 8000)).save(large := Path(scratch, "large.jpg"))
        print(f"48 megapixels: {weighed([*SEQOCR, 'read', large], cores=2)[0]:.0f} MB")


def broadsheets():
    """Newspaper blocks, one under another in columns."""
    blocks = [block for path in NEWS if (block := Image.open(path).convert("L")).height > 0.6 * block.width][:48]
    blocks = [block.resize((420, block.height * 420 // block.width)) for block in blocks]
    for columns, depth in ((6, 8), (20, 24)):
        chosen = (blocks * 20)[: columns * depth]
        stacks = [chosen[first : first + depth] for first in range(0, len(chosen), depth)]
        sheet = Image.new("L", (450 * columns, max(sum(block.height + 20 for block in own) for own in stacks)), 255)
        for column, own in enumerate(stacks):
            top = 0
            for block in own:
                sheet.paste(block, (450 * column + 15, top))
                top += block.height + 20
        with tempfile.TemporaryDirectory() as scratch:
            sheet.save(path := Path(scratch, "sheet.jpg"), quality=90)
            started = time.perf_counter()
            megabytes, text = weighed([*SEQOCR, "read", path])
            seconds = time.perf_counter() - started
        print(f"{len(chosen)} blocks, {len(text):,} characters: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    for checkout in CHECKOUTS.values():
        compileall.compile_dir(checkout / "seqocr", quiet=1)  # as pip does, whether or not Python may write bytecode
    run_parts(pages, stages, book, lines, start, large_pictures, broadsheets)
