"""Render the samples again.

python data/render.py NotoNastaliqUrdu-Regular.ttf NotoSansTifinagh-Regular.ttf DejaVuSans.ttf
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from seqocr.core.text.scripts import TIFINAGH, URDU
from seqocr.datasets.augment import smooth_noise
from seqocr.datasets.synth.degradation import STYLES, degraded_print
from seqocr.datasets.synth.fonts import Font
from seqocr.datasets.synth.typeset import Typesetter

LINES = {
    URDU: {
        "library": "ہمارے شہر کے کتب خانے میں بہت سی پرانی کتابیں ہیں",
        "year": "یہ کتاب سال ۱۹۴۷ میں چھپی تھی",
        "ascii-digits": "اس رسالے کے 125 صفحے ہیں",
        "latin-first": "Data کا مطلب معلومات ہے",
        "latin-last": "اس دکان کا نام ہے Star",
        "brackets": "استاد (مرحوم) لاہور میں رہتے تھے",
        "page-number": "۲۳۸",
        "morning": "صبح ہوتے ہی بچے مدرسے چلے گئے۔",
    },
    TIFINAGH: {
        "greeting": "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ",
        "year": "ⴰⵙⴳⴳⵯⴰⵙ ⵏ 2976",
        "language": "ⵜⵓⵜⵍⴰⵢⵜ ⵜⴰⵎⴰⵣⵉⵖⵜ",
        "water": "ⴰⵎⴰⵏ ⴷ ⵓⵖⵔⵓⵎ",
    },
}

PAGE = ["library", "year", "ascii-digits", "brackets", "morning"]


def sample_page(folder):
    """Some of the lines on one tilted sheet, so close that they overlap."""
    lines = [np.asarray(Image.open(folder / f"{name}.png")) for name in PAGE]
    page = np.full((62 * len(lines) + 90, max(line.shape[1] for line in lines) + 80), 255, np.uint8)
    for row, line in enumerate(lines):
        region = page[20 + 62 * row :, -40 - line.shape[1] : -40][: len(line)]
        np.minimum(region, line, out=region)
    return Image.fromarray((page * 0.82 + 25).astype(np.uint8)).rotate(2, Image.Resampling.BICUBIC, fillcolor=234)


def book_page(typesetter, texts, rng):
    """A yellowed scan of a coarse lithograph, which the shipped model does not read perfectly."""
    page = np.zeros((100 * len(texts) + 160, 1000), np.uint8)
    for row, text in enumerate(texts):
        ink = Image.fromarray(typesetter.draw(text, rng, looseness=1)).resize((840, 84))
        page[80 + 100 * row : 164 + 100 * row, 80:920] = ink
    spread = Image.fromarray(page).filter(ImageFilter.GaussianBlur(1.8))
    printed = np.clip((np.asarray(spread) * (1 + 0.25 * smooth_noise(rng, page.shape, 4)) - 30) * 2.4, 0, 255)
    scan = Image.fromarray(printed.astype(np.uint8)).rotate(rng.uniform(-1.5, 1.5), Image.Resampling.BICUBIC)
    return ImageOps.colorize(scan, black=(232, 220, 190), white=(48, 40, 36))


def sample_book(folder, font):
    texts, last = ((folder / f"{name}.gt.txt").read_text("utf-8").splitlines() for name in ("book", "last-page"))
    typesetter = Typesetter([font], [], URDU, " ".join(texts))
    rng = np.random.default_rng(0)
    first, second = (book_page(typesetter, part, rng) for part in (texts[:10], texts[10:]))
    first.save(folder / "book.pdf", save_all=True, append_images=[second], resolution=200, quality=50)
    book_page(typesetter, last, rng).save(folder / "last-page.jpg", quality=50)


if __name__ == "__main__":
    *fonts, fallback = (Font(Path(path)) for path in sys.argv[1:])
    for (script, lines), font in zip(LINES.items(), fonts, strict=True):
        folder = Path(__file__).parent / script.name
        folder.mkdir(exist_ok=True)
        typesetter = Typesetter([font], [fallback], script, " ".join(lines.values()))
        for name, text in lines.items():
            rng = np.random.default_rng(1)
            Image.fromarray(degraded_print(typesetter.draw(text, rng, 0), STYLES["clean"], rng)).save(
                folder / f"{name}.png"
            )
            (folder / f"{name}.gt.txt").write_text(text + "\n", "utf-8")
    sample_page(Path(__file__).parent / URDU.name).save(Path(__file__).with_name("page.png"))
    letter = degraded_print(typesetter.draw("ⵣ", rng, 0), STYLES["photo"], rng)
    Image.fromarray(letter).save(Path(__file__).with_name("letter.png"))
    sample_book(Path(__file__).with_name("book"), fonts[0])
