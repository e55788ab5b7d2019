"""Compose pages from images of lines, so that each line's place and text are known."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from seqocr.imaging.decode import load_grey
from seqocr.imaging.line import normalise_line


@dataclass
class Composed:
    image: Image.Image
    texts: list
    centres: list  # of the lines, in the finished image
    lines: list  # each line alone, as it stands on the page


def line_ink(path, height):
    """The line's ink, levelled and cut free of its neighbours."""
    return normalise_line(load_grey(path), height).pixels


def compose(inks, texts, columns=1, pitch=1.0, degrees=0.0, gutter=0.8):
    """`pitch` and `gutter` are in line heights; a pitch under 1 makes the lines overlap."""
    height, rows = len(inks[0]), -(-len(inks) // columns)
    width, margin = max(ink.shape[1] for ink in inks), 2 * height
    step = width + round(gutter * height)
    page = np.zeros((round(rows * pitch * height) + 2 * margin, columns * step + 2 * margin), np.uint8)
    centres = []
    for index, ink in enumerate(inks):
        column, row = divmod(index, rows)
        left = margin + ((columns - 1 - column) * step + width - ink.shape[1])
        top = margin + round(row * pitch * height)
        region = page[top : top + height, left : left + ink.shape[1]]
        np.maximum(region, ink, out=region)
        centres.append(complex(left + ink.shape[1] / 2 - page.shape[1] / 2, top + height / 2 - len(page) / 2))
    image = Image.fromarray(on_paper(page)).rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=225)
    turned = np.array(centres) * np.exp(-1j * np.radians(degrees)) + complex(*image.size) / 2
    return Composed(image, list(texts), [(z.real, z.imag) for z in turned], [on_paper(ink) for ink in inks])


def on_paper(ink):
    return (225 - 0.75 * ink).astype(np.uint8)


def found_one_to_one(page, lines):
    """How many of the page's lines have exactly one read line as their nearest, and close by."""
    if not lines:
        return 0
    middles = np.array([((line.box[0] + line.box[2]) / 2, (line.box[1] + line.box[3]) / 2) for line in lines])
    distances = np.linalg.norm(middles[:, None] - np.array(page.centres)[None], axis=2)
    claims = np.bincount(distances.argmin(axis=1), minlength=len(page.centres))
    return int(((claims == 1) & (distances.min(axis=0) < len(page.lines[0]))).sum())
