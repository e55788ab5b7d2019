"""What sign writers, designers and readers do to a line: weight, width, outlines, shadows, underlining and stamps."""

import math
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey
from seqocr.datasets.augment import smooth_noise
from seqocr.datasets.synth.canvas import INK_HEIGHT

Ink = NDArray[np.float32]  # 0 to 1


def swollen(ink: NDArray[Any], across: int, down: int) -> NDArray[Any]:
    """The ink with its strokes thicker by so many pixels."""
    return cv2.dilate(ink, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (across + 1, down + 1)))


def reshaped(ink: Grey, rng: Generator) -> Grey:
    """The ink made bolder, condensed or extended, and sometimes slanted."""
    weight = rng.uniform(0, 3.5) * (rng.random() < 0.6)
    across, down = np.rint(weight * rng.uniform(0.5, 1.2, 2)).astype(int).tolist()
    bold = np.asarray(swollen(np.pad(ink, 3), across, down), np.uint8)
    breadth = math.exp(rng.uniform(-0.45, 0.35))
    slant = rng.uniform(-0.1, 0.3) * (rng.random() < 0.25)
    height, width = bold.shape
    matrix = np.array([[breadth, -slant, max(slant, 0) * height], [0, 1, 0]])
    return np.asarray(cv2.warpAffine(bold, matrix, (int(width * breadth + abs(slant) * height) + 1, height)), np.uint8)


def with_relief(ink: Ink, rng: Generator) -> Ink:
    """The ink on a mottled ground, with an outline, a shadow or a graded fill of any shade."""
    mottle = rng.uniform(0, 0.1) * smooth_noise(rng, ink.shape, rng.uniform(0.15, 2) * INK_HEIGHT)
    ground = (rng.uniform(0, 0.35) + mottle).clip(0, 0.45)
    if rng.random() < 0.35:
        shadow = cv2.GaussianBlur(np.roll(ink, rng.integers(-4, 5, 2), (0, 1)), (0, 0), rng.uniform(0.3, 2.5))
        ground += shadow * (rng.uniform(0, 0.6) - ground)
    if rng.random() < 0.4:
        thickness = 2 * int(rng.integers(1, 4))
        ground += np.asarray(swollen(ink, thickness, thickness), np.float32) * (rng.uniform(0, 0.5) ** 2 * 2 - ground)
    top, bottom = 1 - 0.3 * rng.random(2) ** 2
    fill = np.linspace(top, bottom, len(ink))[:, None]
    return np.asarray(ground + ink * (fill - ground), np.float32).clip(0, 1)


def over_a_scene(ink: Ink, rng: Generator) -> Ink:
    """Subtitles: a rim parts each letter from a scene, whose edges and streaks show between the words."""
    height, width = ink.shape
    scene = np.full(ink.shape, rng.uniform(0.1, 0.7), np.float32)
    for _ in range(3):
        breadth = int(width / rng.uniform(1, 5)) + 1
        field = cv2.resize(smooth_noise(rng, (height, breadth), rng.uniform(0.1, 1) * INK_HEIGHT), (width, height))
        scene += rng.uniform(0, 0.22) * (field * rng.uniform(1, 12)).clip(-1, 1)
    thickness = 2 * int(rng.integers(2, 7))
    rim = np.asarray(swollen(ink, thickness, thickness), np.float32)
    return np.asarray(np.maximum(scene.clip(0, 0.85) * (1 - rim), ink), np.float32)


def marked(ink: Ink, rng: Generator) -> Ink:
    """The line underlined, highlighted in part, or under the pale strokes of a stamp or a watermark."""
    height, width = ink.shape
    mark = np.zeros_like(ink)
    kind = rng.random()
    left, right = (0, width) if rng.random() < 0.5 else sorted(rng.integers(width, size=2).tolist())
    if kind < 0.4:
        row = int(rng.uniform(0.72, 0.95) * height)
        mark[row : row + int(rng.integers(1, 4)), left:right] = rng.uniform(0.6, 1)
    elif kind < 0.6:
        mark[int(rng.uniform(0, 0.35) * height) : int(rng.uniform(0.7, 1) * height), left:right] = rng.uniform(0.2, 0.5)
    else:
        shade = rng.uniform(0.15, 0.55)
        thickness = int(rng.uniform(0.06, 0.6) * INK_HEIGHT)
        for x in rng.integers(width, size=rng.integers(2, 8)).tolist():
            cv2.line(mark, (x, -20), (x + int(rng.normal(0, 1.2) * height), height + 20), (shade,), thickness)
    return np.asarray(1 - (1 - ink) * (1 - mark), np.float32)
