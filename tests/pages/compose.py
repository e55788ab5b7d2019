"""Pages put together from the sample lines."""

import numpy as np
from PIL import Image, ImageOps

from tests.support import TIFINAGH_LINES, URDU_LINES

NAMES = ["library", "morning", "year", "brackets", "ascii-digits", "library"]
PATHS = [URDU_LINES / f"{name}.png" for name in NAMES]
TIFINAGH = [TIFINAGH_LINES / f"{name}.png" for name in ("language", "greeting", "water", "year")]


def cropped(path):
    ink = ImageOps.invert(Image.open(path))
    return np.asarray(ink.crop(ink.getbbox()))


def page_of(*columns, pitch=62, right_to_left=True):
    """Columns of lines, the first on the side where reading starts."""
    step = max(cropped(path).shape[1] for column in columns for path in column) + 60
    ink = np.zeros((pitch * max(map(len, columns)) + 260, step * len(columns) + 160), np.uint8)
    for number, column in enumerate(columns):
        for row, path in enumerate(column):
            line = cropped(path)
            left = ink.shape[1] - 100 - number * step - line.shape[1] if right_to_left else 100 + number * step
            region = ink[100 + row * pitch :, left:][: len(line), : line.shape[1]]
            np.maximum(region, line, out=region)
    return Image.fromarray(255 - ink)
