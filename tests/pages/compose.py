"""The sample lines as pages."""

import numpy as np
from PIL import Image, ImageOps

from seqocr.datasets.synth.pages.compose import page_of_lines
from tests.support import TIFINAGH_LINES, URDU_LINES, label_of

NAMES = ["library", "morning", "year", "brackets", "ascii-digits", "library"]
PATHS = [URDU_LINES / f"{name}.png" for name in NAMES]
TIFINAGH = [TIFINAGH_LINES / f"{name}.png" for name in ("language", "greeting", "water", "year")]


def cropped(path):
    ink = ImageOps.invert(Image.open(path))
    return np.asarray(ink.crop(ink.getbbox()))


def composed(*columns, pitch=62, right_to_left=True, degrees=0):
    """Columns of lines, the first on the side where reading starts, with the lines' shapes and texts."""
    lines = [[(cropped(path), label_of(path)) for path in column] for column in columns]
    return page_of_lines(lines, pitch, 60, 100, "rtl" if right_to_left else "ltr", degrees)


def page_of(*columns, **options):
    """Its height is even, so that it can be halved."""
    picture = composed(*columns, **options).picture
    return Image.fromarray(picture[: len(picture) // 2 * 2])
