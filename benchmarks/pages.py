"""Pages, PDFs and video: python benchmarks/pages.py [PART...]. Choose settings with SPLIT=val."""

import os
import re
import sys
import tempfile

import numpy as np
import pikepdf
from accuracy import GULZAR, UNSEEN_URDU, rendered
from common import ROOT, SEQOCR, SETS, run_parts, weighed
from PIL import Image, ImageFilter, ImageOps
from rapidfuzz.distance import Levenshtein

import seqocr
from seqocr.core.imaging.codec import load_grey
from seqocr.core.imaging.line import normalise_line
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import tidy
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.synth.pages.compose import page_of_lines
from seqocr.inputs.pages import load_page
from seqocr.pages.video import sampled_frames

sys.path.append(str(ROOT))
from tests.pages.video.film import film

SPLIT = os.environ.get("SPLIT", "test")
BOOKLET = SETS / "tifinagh-lines" / "awal.pdf"
SOURCE = re.compile(r"(\d )?\S+ \d[\d:,-]*")
# Columns, line pitch in line heights, and degrees of skew.
SHAPES = [(1, 0.9, 0), (2, 0.85, 3), (1, 1.1, -12), (2, 1.0, -1)]
LINES_A_PAGE = 24
SHORTEST_LINE = 15  # the composer gives every line one height, which would make a page number huge


def cer(references, hypotheses):
    pairs = [(tidy(reference), tidy(found)) for reference, found in zip(references, hypotheses, strict=True)]
    return f"{sum(Levenshtein.distance(*pair) for pair in pairs) / sum(len(reference) for reference, _ in pairs):.2%}"


def line_ink(path, height):
    """The line's ink, levelled and cut free of its neighbours."""
    return normalise_line(load_grey(path), height).pixels


def on_paper(black_on_white):
    return (34 + 0.75 * black_on_white).astype(np.uint8)


def compose(inks, texts, columns=1, pitch=1.0, degrees=0.0, gutter=0.8):
    """`pitch` and `gutter` are in line heights; a pitch under 1 makes the lines overlap."""
    height, rows = len(inks[0]), -(-len(inks) // columns)
    lines = list(zip(inks, texts, strict=True))
    parts = [lines[start : start + rows] for start in range(0, len(lines), rows)]
    page = page_of_lines(parts, pitch * height, round(gutter * height), 2 * height, degrees=-degrees)
    return page._replace(picture=on_paper(page.picture))


def found_one_to_one(page, lines):
    """How many of the page's lines have exactly one read line as their nearest, and close by."""
    if not lines:
        return 0
    middles = np.array([np.reshape(line.box, (2, 2)).mean(axis=0) for line in lines])
    centres = np.array([shape.centre.mean(axis=0) for shape in page.shapes])
    distances = np.linalg.norm(middles[:, None] - centres[None], axis=2)
    claims = np.bincount(distances.argmin(axis=1), minlength=len(centres))
    return int(((claims == 1) & (distances.min(axis=0) < 64)).sum())


def composed():
    reader, rows = seqocr.load("urdu"), []
    for number, book in enumerate(sorted((SETS / "urdu-lines" / SPLIT).iterdir())):
        samples = [sample for sample in read_dataset([book], Problems()) if len(sample.text) >= SHORTEST_LINE]
        if len(samples := samples[:LINES_A_PAGE]) < LINES_A_PAGE:
            continue
        inks, texts = [line_ink(sample.image, 64) for sample in samples], [sample.text for sample in samples]
        page = compose(inks, texts, *SHAPES[number % len(SHAPES)])
        result = reader.read(page.picture)
        alone = " ".join(reader.read(on_paper(255 - ink), layout="line").text for ink in inks)
        rows.append((found_one_to_one(page, result.lines), " ".join(texts), result.text, alone))
    found, references, as_pages, alone = zip(*rows, strict=True)
    print(f"{len(rows)} composed pages: {np.mean(found) / LINES_A_PAGE:.1%} of the lines found one to one")
    print(f"CER {cer(references, as_pages)} as pages, {cer(references, alone)} one by one")


def booklet_pages():
    """Each page's number and text. The labels go from top to bottom, so a source may precede its verse's last line."""
    pages = {}
    for sample in read_dataset([SETS / "tifinagh-lines" / SPLIT], Problems()):
        pages.setdefault(int(sample.image.stem.split("_")[1].lstrip("p")), []).append(sample.text)
    for texts in pages.values():
        for place in range(len(texts) - 1):
            if SOURCE.fullmatch(texts[place]) and not texts[place + 1][0].isdigit():
                texts[place : place + 2] = texts[place + 1], texts[place]
    return {number: " ".join(texts) for number, texts in pages.items()}


def above_footer(grey):
    """The labels end at the lower rule. Under it are a motto, and addresses in Latin and Arabic script."""
    grey = grey.copy()
    grey[np.flatnonzero((grey < 200).mean(axis=1) > 0.7)[-1] + 5 :] = 255
    return grey


def spoilt(grey, number):
    image = Image.fromarray(grey).filter(ImageFilter.GaussianBlur(1.5))
    image = image.rotate((-1) ** number * 3, Image.Resampling.BILINEAR, expand=True, fillcolor=255)
    noise = np.random.default_rng(number).standard_normal(image.size[::-1], np.float32)
    return (np.asarray(image) * np.float32(0.35) + 110 + 4 * noise).astype(np.uint8)


def booklet():
    reader, pages = seqocr.load(), booklet_pages()
    greys = {number: above_footer(load_page(BOOKLET, number)) for number in pages}
    print("booklet:", cer(pages.values(), [reader.read(grey).text for grey in greys.values()]))
    found = [reader.read(spoilt(grey, number)).text for number, grey in greys.items()]
    print("blurred, tilted by 3 degrees, noisy, at a third of the contrast:", cer(pages.values(), found))


def newspaper_page(count, columns, pitch):
    """Unseen text in a held-out font, with `pitch` pixels from line to line and a rule between columns."""
    lines = rendered(4 * count, text=[UNSEEN_URDU], fonts=[GULZAR], styles=["clean"], extras=0, longest=52)
    lines = [(image, text) for image, text in lines if 30 < len(text) < 52][:count]
    inks = [Image.fromarray(255 - image) for image, _ in lines]
    inks = [ink.crop(ink.getbbox()) for ink in inks]
    step, height = round(np.median([ink.height for ink in inks])), max(ink.height for ink in inks)
    inks = [np.asarray(ImageOps.expand(ink, (0, height - ink.height, 0, 0))) for ink in inks]
    page = compose(inks, [text for _, text in lines], columns, step / height, degrees=0.5, gutter=0.4)
    image = Image.fromarray(page.picture)
    return image.resize([round(side * pitch / step) for side in image.size], Image.Resampling.BOX), page.texts


def newspaper():
    image, texts = newspaper_page(120, columns=3, pitch=25)
    noisy = (np.asarray(image) + np.random.default_rng(0).normal(0, 5, image.size[::-1])).clip(0, 255).astype(np.uint8)
    print("three columns, 25 pixels a line:", cer([" ".join(texts)], [seqocr.load().read(noisy).text]))


def long_pdf():
    with tempfile.TemporaryDirectory() as scratch:
        page = Image.new("L", (2480, 3508), 255)
        page.paste(Image.fromarray(load_page(BOOKLET, 2)).crop((0, 0, 2480, 700)))
        page.save(f"{scratch}/page.pdf", resolution=300)
        for count in (30, 300):
            with pikepdf.new() as book:
                sources = [pikepdf.open(f"{scratch}/page.pdf") for _ in range(count)]  # so each has its own image
                book.pages.extend(source.pages[0] for source in sources)
                book.save(f"{scratch}/book.pdf")
            command = [
                *SEQOCR,
                "read",
                f"{scratch}/book.pdf",
                "-m",
                "tifinagh",
                "-o",
                f"{scratch}/book.txt",
                "--overwrite",
            ]
            print(f"{count} pages: {weighed(command, cores=2)[0]:.0f} MB in the largest process")


def video():
    samples = [s for s in read_dataset([SETS / "tifinagh-lines" / SPLIT], Problems()) if len(s.text) > 25][::40][:3]
    shots = [(Image.open(sample.image).convert("L").reduce(2), 2) for sample in samples]
    reader, texts = seqocr.load("tifinagh"), [sample.text for sample in samples]
    with tempfile.TemporaryDirectory() as scratch:
        film(f"{scratch}/clip.mp4", shots, size=(800, 240), turn=-90, noise=14, blur=1.0)
        cues = reader.read_video(f"{scratch}/clip.mp4")
        frames = [
            (int(frame.start // 2), reader.read(frame.grey).text) for frame in sampled_frames(f"{scratch}/clip.mp4")
        ]
    print("video of three texts, 2 s each:", [(cue.start, cue.end) for cue in cues])
    best = [
        min((found for shot, found in frames if shot == number), key=lambda found: Levenshtein.distance(text, found))
        for number, text in enumerate(texts)
    ]
    print(f"CER {cer(texts, [cue.text for cue in cues])}; of the best frames, by the labels, {cer(texts, best)}")


if __name__ == "__main__":
    run_parts(composed, booklet, newspaper, long_pdf, video)
