"""Imitate the damage of real print, scans and photographs: on normalised lines (paper 0, ink 255), and on pages."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import albumentations as alb
import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points, points_along
from seqocr.core.imaging.ink import Grey, Picture

os.environ.setdefault("NO_ALBUMENTATIONS_UPDATE", "1")  # or the import asks the network for news

cv2.setNumThreads(0)  # the images are small, and the cores belong to the network

_POINTS_ON_A_CURVE = np.linspace(0, 1, 11)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], cell: float) -> NDArray[np.float32]:
    """A random field of about unit deviation, with features about `cell` pixels across."""
    height, width = shape
    coarse = rng.standard_normal((int(height / cell) + 2, int(width / cell) + 2), dtype=np.float32)
    # Cubic interpolation is slow, so it only rounds the field off, and linear does the rest.
    rounded = cv2.resize(coarse, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC) if cell > 6 else 1.3 * coarse
    return np.asarray(cv2.resize(rounded, (width, height), interpolation=cv2.INTER_LINEAR), np.float32)


def _as_grey(image: NDArray[Any]) -> Grey:
    return image.clip(0, 255).astype(np.uint8)


class _Damage(alb.ImageOnlyTransform):  # type: ignore[misc]
    def __init__(self, strength: float, p: float) -> None:
        super().__init__(p=p)
        self.strength = strength


class _Warp(_Damage):
    """Scale, tilt, shear and elastic warp in one resampling, shrinking the text to make room."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        rng, strength = self.random_generator, self.strength
        height, width = img.shape
        zoom = 1 - rng.uniform(0, 0.2) * rng.random() * strength
        slack = (1 - zoom) * height / 2 + 0.02 * height
        tilt = rng.uniform(-1, 1) * min(slack, 0.03 * width * strength)
        lift = rng.uniform(-1, 1) * (slack - abs(tilt))
        shear = rng.uniform(-0.2, 0.2) * strength
        scale = math.exp(rng.uniform(-0.12, 0.16) * strength) * zoom**0.5
        new_width = int(width * scale + abs(shear) * height + rng.uniform(0, 0.2) * height) + 1
        x = np.arange(new_width, dtype=np.float32)[None] - (new_width - 1) / 2
        y = np.arange(height, dtype=np.float32)[:, None] - (height - 1) / 2
        source_x = (x + shear * y) / scale + (width - 1) / 2
        source_y = (y - lift - 2 * tilt * x / new_width) / zoom + (height - 1) / 2
        wobble = rng.uniform(0, 0.028) * height * strength
        cell = rng.uniform(0.3, 0.6) * height
        # No pull at the top and bottom rows, so that nothing leaves the image.
        fade = np.cos(np.pi * y / height)
        source_x = source_x + wobble * smooth_noise(rng, (height, new_width), cell)
        source_y = source_y + wobble * fade * smooth_noise(rng, (height, new_width), cell)
        maps = source_x.astype(np.float32), source_y.astype(np.float32)
        return np.asarray(cv2.remap(img, *maps, cv2.INTER_LINEAR), np.uint8)


class _Jostle(_Damage):
    """A character's turn, slant, size, place and wobble. Far less than would make it another letter."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        rng = self.random_generator
        size = len(img)
        turn, shear, across, down, right, low = rng.uniform(-1, 1, 6) * self.strength
        (cos, sin) = (math.cos(0.15 * turn), math.sin(0.15 * turn))
        zoom = 1.04 + 0.05 * self.strength * rng.random()
        y = np.arange(size, dtype=np.float32)[:, None] - np.float32((size - 1) / 2)
        x = (y.T + float(0.15 * shear) * y) * math.exp(0.14 * across) * zoom
        y = y * math.exp(0.08 * down) * zoom
        wobble = cv2.resize(rng.standard_normal((4, 4, 2), np.float32), (size, size), interpolation=cv2.INTER_CUBIC)
        source = np.dstack([cos * x - sin * y, sin * x + cos * y]) + wobble * (0.022 * size * self.strength)
        source += ((size - 1) / 2 + 0.04 * size * np.array([right, low])).astype(np.float32)
        return np.asarray(cv2.remap(img, source[..., 0], source[..., 1], cv2.INTER_LINEAR), np.uint8)


class _MistakenPolarity(_Damage):
    """Where ink and paper cover about as much, normalisation may take one for the other."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        inside = (slice(len(img) // 16, -(len(img) // 16)),) * 2
        if img[inside].mean() < 85:
            return img
        result = img.copy()
        result[inside] = 255 - img[inside]
        return result


class _InkWeight(_Damage):
    """Thicker or thinner strokes, by a fraction of a pixel so that dots survive."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        amount = self.random_generator.uniform(-0.45, 0.7) * min(self.strength, 1.3)
        change = cv2.dilate if amount > 0 else cv2.erode
        changed = change(img, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
        return np.asarray(cv2.addWeighted(img, 1 - abs(amount), changed, abs(amount), 0), np.uint8)


class _Coarsen(_Damage):
    """Fewer pixels, as in a newspaper clipping. The mark of each dot survives."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        height, width = img.shape
        down = self.random_generator.uniform(0.5, 0.8)
        across = 0.7 * down  # lines are usually stretched, and so hold less detail across
        size = max(round(width * across), 1), round(height * down)
        small = cv2.resize(img, size, interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.resize(small, (width, height), interpolation=cv2.INTER_CUBIC), np.uint8)


class _Slivers(_Damage):
    """The feet of the line above and the heads of the line below, borrowed from this one."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        rng = self.random_generator
        height, width = img.shape
        result = img.copy()
        for rows, source in ((result, img), (result[::-1], img[::-1])):
            depth = int(rng.uniform(0.03, 0.16) * height) + 1
            margin = int(0.1 * height)
            if rng.random() < 0.6:
                sliver = np.roll(source[height - margin - depth : height - margin], rng.integers(width), axis=1)
                np.maximum(rows[:depth], sliver, out=rows[:depth])
        return result


class _UnevenPaper(_Damage):
    """Patches of faded ink, and the stains that survive normalisation."""

    def apply(self, img: Grey, **params: Any) -> Grey:
        rng = self.random_generator
        fading = smooth_noise(rng, img.shape, rng.uniform(0.08, 1) * len(img)) * rng.uniform(0, 0.25)
        stains = smooth_noise(rng, img.shape, rng.uniform(0.06, 0.5) * len(img)) * rng.uniform(0, 22)
        return _as_grey(img * (1 - self.strength * np.abs(fading)).clip(0.3) + self.strength * stains)


class Augmenter:
    """A seeded pipeline that never flips or crops. `strength` 1 is ordinary wear, and 0 is none."""

    def __init__(self, strength: float = 1.0, characters: bool = False) -> None:
        share = min(strength, 1.5)
        bend = 0.9 if strength else 0
        first = (
            [_MistakenPolarity(strength, p=0.12 * share), _Jostle(strength, p=bend)]
            if characters
            else [_Warp(strength, p=bend), _Slivers(strength, p=0.2 * share), _Coarsen(strength, p=0.2 * share)]
        )
        share *= 0.5 if characters else 1  # a few pixels have less to spare than a line
        self._pipeline = alb.Compose(
            [
                *first,
                _InkWeight(strength, p=0.4 * share),
                alb.GaussianBlur(blur_limit=(5, 5), sigma_limit=(0.4, 1.1), p=0.2 * share),
                alb.RandomGamma(gamma_limit=(65, 160), p=0.4 * share),
                _UnevenPaper(strength, p=0.3 * share),
                alb.GaussNoise(std_range=(0.01, 0.08), noise_scale_factor=0.6, p=0.15 * share),
                alb.ImageCompression(quality_range=(20, 70), p=0.1 * share),
            ]
        )

    def __call__(self, image: Grey, seed: int) -> Grey:
        return self.each([image], seed)[0]

    def each(self, images: Sequence[Grey], seed: int) -> list[Grey]:
        # Seeded for each call: loader workers would otherwise repeat each other.
        self._pipeline.set_random_seed(seed)
        cv2.setRNGSeed(seed % 2**31)
        return [np.asarray(self._pipeline(image=image)["image"], np.uint8) for image in images]


@dataclass(frozen=True)
class Viewpoint:
    """A view of `size` pixels: a projection of the page, and then a wave along its rows."""

    projection: NDArray[np.float64]
    size: tuple[int, int]
    curl: tuple[float, float, float] = (0, 1, 0)  # amplitude, length and phase

    @classmethod
    def at(
        cls, centre: Points, size: tuple[int, int], zoom: float, degrees: float, rng: Generator, slant: float = 1
    ) -> "Viewpoint":
        """A view of the page around a point. `slant` scales how far it may tilt, recede and curl."""
        is_by_hand = rng.random() < 0.35
        rotation = _rotation(degrees + slant * rng.normal(0, 7 if is_by_hand else 0.8) * (rng.random() < 0.75))
        breadth = math.exp(rng.normal(0, 0.07))
        projection = rotation @ np.diag([zoom * breadth, zoom / breadth, 1]) @ _shift(-centre)
        recession = np.eye(3)
        if is_by_hand:
            recession[2, :2] = rng.normal(0, 0.12 * slant, 2).clip(-0.25, 0.25) / max(size)
            recession[0, 1] = rng.normal(0, 0.07)
        wavelength = rng.uniform(250, 900)
        amplitude = slant * rng.uniform(0, 0.022) * wavelength * (is_by_hand and rng.random() < 0.5)
        curl = amplitude, wavelength, rng.uniform(0, 2 * math.pi)
        return cls(_shift(np.divide(size, 2)) @ recession @ projection, size, curl)

    @classmethod
    def around(cls, picture: Picture, rng: Generator) -> "Viewpoint":
        """A view that holds the whole picture."""
        size = picture.shape[1], len(picture)
        return cls.at(np.divide(size, 2), size, 1, 0, rng, slant=0.6)._widened()

    @classmethod
    def turned(cls, picture: Picture, degrees: float) -> "Viewpoint":
        """A view of the whole picture, turned clockwise."""
        return cls(_rotation(degrees), (picture.shape[1], len(picture)))._widened()

    def _widened(self) -> "Viewpoint":
        """Moved and grown so that it holds all of a page of its own size."""
        corners = self.points(np.array([(0, 0), (1, 0), (0, 1), (1, 1)], float) * self.size)
        room = 2 * self.curl[0]
        width, height = np.ceil(np.ptp(corners, axis=0) + np.array([0, 2 * room])).astype(int).tolist()
        return Viewpoint(_shift((0, room) - corners.min(axis=0)) @ self.projection, (width, height), self.curl)

    def _wave(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        amplitude, length, phase = self.curl
        return amplitude * np.sin(2 * np.pi * x / length + phase)

    def points(self, points: Points) -> Points:
        """Where points of the page lie in the view."""
        projected = points @ self.projection[:, :2].T + self.projection[:, 2]
        seen = projected[:, :2] / np.maximum(projected[:, 2:], 0.05)
        seen[:, 1] += self._wave(seen[:, 0])
        return np.asarray(seen)

    def path(self, corners: Points) -> Points:
        """A path of straight sides as the view shows it, which may bend them."""
        if self.curl[0]:
            steps = np.diff(corners, axis=0)[:, None] * _POINTS_ON_A_CURVE[:, None]
            corners = (corners[:-1, None] + steps).reshape(-1, 2)
        return self.points(corners)

    def shape(self, shape: LineShape) -> LineShape:
        """A line of the page as the view shows it."""
        centre = shape.centre
        if self.curl[0]:
            centre = points_along(centre, _POINTS_ON_A_CURVE * shape.length)
        along = (centre[-1] - centre[0]) / max(math.dist(centre[0], centre[-1]), 1e-9)
        middle = (centre[0] + centre[-1]) / 2
        down = np.array([-along[1], along[0]])
        seen = self.points(np.concatenate([centre, [middle, middle + down * shape.height]]))
        return replace(shape, centre=seen[:-2], height=math.dist(seen[-2], seen[-1]), outline=None)

    def take(self, picture: Picture, beyond: NDArray[np.float64] | float) -> Picture:
        """What the view shows, with this colour beyond the page."""
        room = math.ceil(self.curl[0])
        # OpenCV counts from the middle of a pixel, and shapes from its corner.
        projection = _shift(np.array([-0.5, room - 0.5])) @ self.projection @ _shift(np.array([0.5, 0.5]))
        size = self.size[0], self.size[1] + 2 * room
        # Sampling alone would skip the strokes of a page that is seen from far off, so it is seen larger and reduced.
        times = math.ceil(0.55 / math.sqrt(abs(np.linalg.det(self.projection[:2, :2]))))
        larger = _shift(np.full(2, (times - 1) / 2)) @ np.diag([times, times, 1]) @ projection
        border = np.broadcast_to(beyond, 3).tolist()
        seen = cv2.warpPerspective(picture, larger, (times * size[0], times * size[1]), borderValue=border)
        seen = cv2.resize(seen, size, interpolation=cv2.INTER_AREA)
        if room:
            x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in self.size))
            seen = cv2.remap(seen, x, y + (room - self._wave(x[0] + 0.5)).astype(np.float32), cv2.INTER_LINEAR)
        return np.asarray(seen, np.uint8)


def _rotation(degrees: float) -> NDArray[np.float64]:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def surround(picture: Picture, rng: Generator) -> NDArray[np.float64]:
    """The colour of what lies beyond a page: more of its paper, or a plain table."""
    return np.median(picture[::16, ::16], axis=(0, 1)) if rng.random() < 0.6 else np.full(3, rng.uniform(0, 255))


def _shift(by: Points) -> NDArray[np.float64]:
    return np.array([[1, 0, by[0]], [0, 1, by[1]], [0, 0, 1]], float)


def degrade(picture: Picture, shapes: Sequence[LineShape], rng: Generator) -> Picture:
    """A colour picture under uneven light, blurred as far as its lines can bear, and noisy, grey or compressed."""
    height, width = picture.shape[:2]
    line_height = float(np.median([shape.height for shape in shapes])) if shapes else 20
    seen: cv2.typing.MatLike = picture
    if rng.random() < 0.4:
        seen = cv2.GaussianBlur(seen, (0, 0), 0.3 + min(0.085 * line_height, 2) * rng.random() ** 2)
    if rng.random() < 0.5:
        light = rng.uniform(1 - 0.65 * rng.random() ** 1.5, 1, (3, 3, 1)) * rng.uniform(0.85, 1, 3)
        seen = cv2.multiply(seen, cv2.resize((255 * light).astype(np.uint8), (width, height)), scale=1 / 255)
    if rng.random() < 0.2:
        contrast = rng.uniform(0.3, 1)
        seen = cv2.convertScaleAbs(seen, alpha=contrast, beta=255 * (1 - contrast) * rng.random())
    if rng.random() < 0.5:
        coarseness = rng.uniform(1, 2.5)
        grain = rng.standard_normal((int(height / coarseness), int(width / coarseness)), np.float32)
        grain = cv2.resize(grain * np.float32(1 + 17 * rng.random() ** 3), (width, height)).astype(np.int16)
        seen = cv2.add(seen, cv2.merge([grain] * 3), dtype=cv2.CV_8U)
    if rng.random() < 0.22:
        grey = cv2.cvtColor(seen, cv2.COLOR_RGB2GRAY)
        if line_height > 16 and rng.random() < 0.15:
            grey = cv2.adaptiveThreshold(grey, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY, 41, 14)
            grey = grey if all(shape.polarity == "dark" for shape in shapes) else cv2.cvtColor(seen, cv2.COLOR_RGB2GRAY)
        # Lines that only their hue shows would vanish.
        seen = seen if any(shape.polarity == "auto" for shape in shapes) else cv2.merge([grey] * 3)
    if rng.random() < 0.3:
        encoded = cv2.imencode(".jpg", seen, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 85))])[1]
        return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR), np.uint8)
    return np.asarray(seen, np.uint8)
