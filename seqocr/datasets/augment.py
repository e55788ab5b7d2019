"""Imitate the damage of real print and scans, on normalised images (paper 0, ink 255)."""

import math
import os
from collections.abc import Sequence
from typing import Any

os.environ.setdefault("NO_ALBUMENTATIONS_UPDATE", "1")  # or the import asks the network for news

import albumentations as alb
import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey

cv2.setNumThreads(0)  # the images are small, and the cores belong to the network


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
