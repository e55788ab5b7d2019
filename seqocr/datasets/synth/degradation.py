"""Turn clean ink into a picture of a printed line, from a screenshot or a sign to a worn lithograph."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey
from seqocr.datasets.augment import smooth_noise
from seqocr.datasets.synth.ligatures import INK_HEIGHT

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


@dataclass(frozen=True)
class Style:
    """The most of each kind of wear; a line draws its own amount up to that."""

    scale: tuple[float, float]
    looseness: float = 0  # of the letters' placing and shapes
    weight: float = 0.3  # how far strokes may swell or thin
    roughness: float = 0  # of their edges
    neighbours: float = 0.1  # the share of lines with parts of the lines above and below
    darkness: float = 0  # of the paper
    shading: float = 0
    blur: float = 0
    noise: float = 0
    tilt: float = 0  # degrees
    jpeg: float = 0.1  # the share of lines compressed
    marked: float = 0.1  # the share of lines underlined, highlighted or stamped over
    lettering: float = 0  # the share of lines made bold, condensed, outlined or shadowed, as on a cover or a sign
    scenery: float = 0  # the share of lines that stand over a picture
    screened: float = 0  # the share of lines that are made of dots, or stand on a halftone
    condensed: float = 0  # the share of lines squeezed to fit their measure, as headlines are
    narrowest: float = 0.62  # the factor for the width of the most squeezed
    bitonal: float = 0  # the share of lines scanned in black and white


StyleName = Literal[
    "clean", "screen", "book", "lithograph", "newsprint", "headline", "photo", "tiny", "display", "office", "scene"
]
STYLES: dict[StyleName, Style] = {
    "clean": Style((1, 1), weight=0, neighbours=0, jpeg=0, marked=0),
    "screen": Style((0.28, 0.9)),
    "book": Style((0.5, 1), 0.3, 0.8, 0.1, 0.25, darkness=0.3, shading=0.05, blur=0.8, noise=5, tilt=0.7, jpeg=0.4),
    "lithograph": Style(
        (0.6, 1), 1, 1, 0.2, 0.45, 0.6, 0.1, blur=1, noise=7, tilt=1.2, jpeg=0.5, condensed=0.15, bitonal=0.2
    ),
    "newsprint": Style(
        (0.3, 0.6), 0.1, 0.8, 0.14, 0.6, 0.35, 0.05, blur=1, noise=10, tilt=0.6, jpeg=0.7, condensed=0.2
    ),
    "headline": Style((0.45, 1), 0.1, 1, 0.08, 0.3, 0.2, blur=1, noise=5, jpeg=0.6, condensed=0.9, narrowest=0.48),
    "photo": Style((0.36, 0.9), 0.3, 0.6, 0.08, 0.3, darkness=0.5, shading=0.2, blur=1.8, noise=12, tilt=2, jpeg=0.8),
    # Letters 7 to 16 pixels high: too small for Nastaliq, but not for block letters.
    "tiny": Style((0.12, 0.27), 0, 0.5, darkness=0.25, blur=4, noise=14, tilt=0.3, jpeg=0.7),
    "display": Style((0.3, 0.9), 0.4, 0.8, 0.04, 0.2, 0.5, 0.2, blur=1.5, noise=8, tilt=2, jpeg=0.7, lettering=1),
    # Metal type, dot matrix and tinted boxes, through a photocopier or an office scanner.
    "office": Style((0.45, 1), 0.25, 1, 0.28, 0.25, 0.2, blur=1.2, noise=14, tilt=0.8, screened=0.15, bitonal=0.7),
    "scene": Style((0.25, 0.7), neighbours=0, blur=1.5, noise=6, jpeg=0.7, marked=0, scenery=1),
}
DEFAULT_STYLES: list[StyleName] = ["screen", "book", "lithograph", "newsprint", "photo"]


def _with_surroundings(ink: Grey, style: Style, rng: Generator) -> Grey:
    """Margins, and in them sometimes the neighbouring lines or a column's rule."""
    height, width = ink.shape
    top, bottom = (rng.uniform(0.1, 0.3, 2) * INK_HEIGHT).astype(int)
    left, right = (rng.uniform(0.15, 0.6, 2) * INK_HEIGHT).astype(int)
    canvas = np.pad(ink, ((top, bottom), (left, right)))
    if width > 3 * height and rng.random() < style.neighbours:
        for rows, source, margin in ((canvas, ink, top), (canvas[::-1], ink[::-1], bottom)):
            # Lines interlock only where there is little ink: among ascenders, and not within block letters.
            sparse_rows = int(np.searchsorted(source.sum(axis=1).cumsum(), 0.02 * source.sum()))
            depth = min(margin + int(rng.uniform(-0.1 * height, sparse_rows)), int(0.45 * height))
            if depth > 0 and rng.random() < 0.75:
                region = rows[:depth, left : left + width]
                np.maximum(region, np.roll(source[-depth:], rng.integers(width), axis=1), out=region)
    if width > 3 * height and rng.random() < 0.12 * style.looseness:
        for columns in (canvas, canvas[:, ::-1]):
            columns[:, 1 : rng.integers(1, 5)] = 255
    return canvas


def _bent(ink: Grey, style: Style, rng: Generator) -> Ink:
    """Width, slant, tilt, a drifting baseline and a scribe's uneven shapes. The canvas grows to fit."""
    height, width = ink.shape
    loose = style.looseness * rng.uniform(0.4, 1)
    breadth = math.exp(rng.normal(0, 0.04 * bool(style.weight) + 0.11 * loose))
    if style.condensed and rng.random() < style.condensed:
        breadth *= rng.uniform(style.narrowest, 0.9)
    slant = rng.normal(0, 0.12 * loose)
    slope = math.tan(math.radians(rng.uniform(-1, 1) * style.tilt)) * rng.random()
    shape = (int(height + abs(slope) * width * breadth + 6 * loose), int(width * breadth + abs(slant) * height))
    x = np.arange(shape[1], dtype=np.float32)[None] - shape[1] / 2
    y = np.arange(shape[0], dtype=np.float32)[:, None] - shape[0] / 2
    source_x = (x + slant * y) / breadth + width / 2
    source_y = y - slope * x + height / 2
    if loose:
        source_x = (
            source_x + loose * 1.3 * smooth_noise(rng, shape, 18) + loose * 3 * smooth_noise(rng, (1, shape[1]), 50)
        )
        source_y = source_y + loose * 1.3 * smooth_noise(rng, shape, 18) + loose * smooth_noise(rng, (1, shape[1]), 200)
    bent = cv2.remap(ink, source_x.astype(np.float32), source_y.astype(np.float32), cv2.INTER_LINEAR)
    return np.asarray(bent / np.float32(255), np.float32)


def _inked(ink: Ink, style: Style, rng: Generator) -> Ink:
    """Blur and cut again at another level: strokes swell or thin, corners round, and dots run together."""
    if not style.weight:
        return ink
    soft = cv2.GaussianBlur(ink, (0, 0), 0.5 + style.weight * rng.uniform(0, 0.5))
    level: Any = 0.42 - style.weight * rng.uniform(-0.22, 0.16)
    if roughness := style.roughness * rng.random():
        level = level * (1 + roughness * (1.6 * smooth_noise(rng, ink.shape, 3) + smooth_noise(rng, ink.shape, 40)))
    return np.asarray((soft / np.maximum(level, 0.1) - 0.35) * 0.95, np.float32).clip(0, 1)


def _screened(ink: Ink, rng: Generator) -> Ink:
    """The ink as a dot-matrix printer gives it, or on a halftone."""
    is_halftone = rng.random() < 0.5
    pitch = rng.uniform(3, 10) if is_halftone else rng.uniform(2.5, 6)
    y, x = np.indices(ink.shape, np.float32) * np.float32(2 * np.pi / pitch)
    if is_halftone:
        x, y = (x + y) * 0.707, (x - y) * 0.707
    screen = (np.cos(x) + np.cos(y)) / 4 + 0.5  # 1 at the centre of each dot
    if is_halftone:
        dotted = np.maximum(ink, (5 * (screen - rng.uniform(0.55, 0.85))).clip(0, rng.uniform(0.6, 1)))
    else:
        dotted = ink * (5 * (screen - rng.uniform(0.1, 0.45))).clip(0, 1)
    # Cutting a line from its page smooths coarse dots.
    smoothed = cv2.GaussianBlur(dotted, (0, 0), rng.uniform(0.25, 0.5) * pitch) if pitch > 4 else dotted
    return np.asarray(smoothed / max(smoothed.max(), 0.1), np.float32)


def degraded_print(ink: Grey, style: Style, rng: Generator) -> Grey:
    """A picture of the ink as this style would print it, dark on paper."""
    is_lettering = rng.random() < style.lettering
    shaped = reshaped(ink, rng) if is_lettering else ink
    printed = _inked(_bent(_with_surroundings(shaped, style, rng), style, rng), style, rng)
    if is_lettering:
        printed = with_relief(printed, rng)
    if ink.shape[1] > 3 * len(ink) and rng.random() < style.marked:
        printed = marked(printed, rng)
    if style.scenery and rng.random() < style.scenery:
        printed = over_a_scene(printed, rng)
    if style.screened and rng.random() < style.screened:
        printed = _screened(printed, rng)
    if (blur := style.blur * rng.random()) > 0.3:
        printed = np.asarray(cv2.GaussianBlur(printed, (0, 0), blur), np.float32)
    scale = rng.uniform(*style.scale)
    printed = np.asarray(cv2.resize(printed, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.float32)
    if style.roughness and rng.random() < 0.2:  # the other side shows through
        printed = np.maximum(printed, rng.uniform(0.05, 0.2) * cv2.blur(printed[::-1, ::-1], (3, 3)))
    image = (1 - printed * (1 - rng.uniform(0, 0.5) * min(2 * style.darkness + style.weight / 2, 1))) * 255
    image *= 1 - style.darkness * rng.random()
    if style.shading:
        image *= 1 + style.shading * rng.random() * smooth_noise(rng, image.shape, rng.uniform(1, 5) * len(image))
    if style.noise:
        image += style.noise * rng.random() ** 2 * rng.standard_normal(image.shape, dtype=np.float32)
    grey: Grey = image.clip(0, 255).astype(np.uint8)
    if style.bitonal and rng.random() < style.bitonal:
        ink_shade, paper_shade = np.percentile(grey, (1, 70))
        level = ink_shade + (paper_shade - ink_shade) * rng.uniform(0.45, 0.68)
        return np.asarray((grey > level) * 255, np.uint8)
    if rng.random() < style.jpeg:
        _, encoded = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 90))])
        return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE), np.uint8)
    return grey
