"""Normalise a line: find its ink, level it, crop it and scale it to a fixed height."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from seqocr.core.geometry.boxes import Box, Boxes
from seqocr.core.geometry.shapes import within
from seqocr.core.imaging.ink import Grey, Polarity, ink_map
from seqocr.errors import ImageError

Profile = NDArray[np.float32]

MAX_NORMALISED_WIDTH = 20_000
_SLOPES = np.tan(np.radians(sorted(np.arange(-4, 4.1, 0.25), key=abs)))
# In a shorter line, the slope of Nastaliq words and their dots pass for skew and for slivers.
LONG_LINE_ASPECT = 4
_STRIPS = 16
MARGIN = 0.07
_SIDE_MARGIN = 0.2
_LARGEST_SPECK = 8
_LEAST_INK_SHARE = 0.005  # under this, the ink is scattered dust
_FAINT = 64


@dataclass(frozen=True)
class NormalisedLine:
    """A line with paper 0 and ink 255, and where its pixels lie in the source image."""

    pixels: Grey
    left: float
    right: float
    top: float  # at the left edge
    bottom: float
    slope: float
    source_size: tuple[int, int]

    def source_boxes(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> Boxes:
        """The source boxes around stretches of the line, which are given in shares of its width."""
        length = self.right - self.left
        near, far = np.minimum(starts, ends) * length, np.maximum(starts, ends) * length
        least, most = (near * self.slope, far * self.slope)[:: -1 if self.slope < 0 else 1]
        return within(
            np.array([self.left + near, self.top + least, self.left + far, self.bottom + most]).T, self.source_size
        )


def _span(mask: NDArray[np.bool_]) -> tuple[int, int]:
    return int(mask.argmax()), len(mask) - int(mask[::-1].argmax())


def _without_flat_border(grey: Grey) -> Box:
    """Padding of one shade says nothing about the paper, so it is cut before the paper is judged."""
    differs = grey != grey[0, 0]
    top, bottom = _span(differs.any(axis=1))
    left, right = _span(differs.any(axis=0))
    # A rim keeps paper around strokes that run along the edge.
    return max(left - 1, 0), max(top - 1, 0), min(right + 1, grey.shape[1]), min(bottom + 1, len(grey))


def level_profile(ink: Grey) -> tuple[float, Profile, int]:
    """The slope that makes the row profile sharpest, that profile, and the row at which it starts.

    Rows are counted at the image's horizontal centre.
    """
    height, width = ink.shape
    if width < LONG_LINE_ASPECT * height or width < _STRIPS:
        return 0.0, ink.sum(axis=1, dtype=np.float32), 0
    starts = np.arange(_STRIPS) * width // _STRIPS
    strips = np.add.reduceat(ink, starts, axis=1, dtype=np.uint32).T.astype(np.float32)
    centres = starts + width / _STRIPS / 2 - width / 2
    slopes = _SLOPES[np.abs(_SLOPES) * width < height]
    shifts = np.rint(slopes[:, None] * centres).astype(np.intp)
    reach = int(np.abs(shifts).max())
    padded = np.zeros((_STRIPS, height + 4 * reach), np.float32)
    padded[:, 2 * reach : 2 * reach + height] = strips
    firsts = shifts + reach + np.arange(_STRIPS) * padded.shape[1]
    profiles = padded.take(firsts.T[:, :, None] + np.arange(height + 2 * reach)).sum(axis=0)
    sharpness = np.square(profiles).sum(axis=1)
    best = int(sharpness.argmax()) if sharpness.max() > 1.01 * sharpness[0] else 0
    return float(slopes[best]), profiles[best], -reach


def _sliver_depth(profile: Profile) -> int:
    """How many of the first rows belong to a neighbouring line that the crop cut through."""
    first, last = _span(profile > 0.02 * profile.max())
    outer = profile[first : first + (last - first) * 3 // 10]
    if len(outer) < 4:
        return 0
    rise = np.maximum.accumulate(outer)
    is_gap = (outer < 0.2 * profile.max()) & (outer < 0.5 * rise) & (rise > 0.12 * profile.max())
    return first + int(np.where(is_gap, outer, np.inf).argmin()) if is_gap.any() else 0


def _text_rows(profile: Profile, ink: Grey, margin: float) -> tuple[float, float]:
    """The rows of `profile` that hold the line, with a margin. `ink` is cropped tightly."""
    start, stop = 0, len(profile)
    if ink.shape[1] >= LONG_LINE_ASPECT * len(ink):
        # Strokes that were cut end bluntly on the outermost row; a line's own dots taper.
        blunt = 0.06 * profile.max()
        start = _sliver_depth(profile) if ink[0].sum() > blunt else start
        stop -= _sliver_depth(profile[::-1]) if ink[-1].sum() > blunt else 0
    mass = np.concatenate([[0], profile[start:stop].cumsum()])
    top, bottom = np.interp([0.006 * mass[-1], 0.994 * mass[-1]], mass, np.arange(start, stop + 1))
    room = margin * (bottom - top) + 0.5
    return top - room, bottom + room


def _resample(ink: Grey, box: tuple[float, float, float, float], slope: float, size: tuple[int, int]) -> Grey:
    """Cut out a box that slants by `slope`, and scale it to `size`."""
    left, top, right, bottom = box
    width, height = size
    scale = height / (bottom - top)
    drop = slope * (right - left) * scale
    above = int(np.ceil(max(-drop, 0)))
    below = int(np.ceil(max(drop, 0)))
    top, bottom = top - above / scale, bottom + below / scale
    x0, y0 = int(np.floor(left)), int(np.floor(top))
    region = Image.fromarray(ink).crop((x0, y0, int(right) + 1, int(bottom) + 1))
    inner = (left - x0, top - y0, right - x0, bottom - y0)
    image = region.resize((width, height + above + below), Image.Resampling.BICUBIC, inner)
    if slope:
        shear = (1, 0, 0, drop / width, 1, above)
        image = image.transform(size, Image.Transform.AFFINE, shear, Image.Resampling.BILINEAR)
    return np.asarray(image)


def _find_ink(grey: Grey, height: int, polarity: Polarity) -> tuple[Grey, int, int, int] | None:
    """The ink map at a working size, with its offset in `grey` and the factor by which it is smaller."""
    left, top, right, bottom = _without_flat_border(grey)
    while True:
        factor = max(1, int((bottom - top) / (1.4 * height)))
        region = grey[top:bottom, left:right]
        if factor > 1:
            region = np.asarray(Image.fromarray(region).reduce(factor))
        ink = ink_map(region, max(3, len(region) // 5), polarity)
        if ink is None:
            return None
        first, last = _span(ink.max(axis=1) > 2 * _FAINT)
        rim = (last - first) // 4 + 2
        if factor == 1 or last - first + 2 * rim > 0.8 * len(ink):
            return ink, left, top, factor
        # Mostly margin: look again, more closely.
        top, bottom = top + max(first - rim, 0) * factor, min(top + (last + rim) * factor, bottom)


def normalise_line(
    grey: Grey, height: int, stretch: float = 1.0, polarity: Polarity = "auto", margin: float = MARGIN
) -> NormalisedLine | None:
    """The line at `height` pixels, `stretch` times its natural width; None if the image is blank."""
    found = _find_ink(grey, height, polarity)
    if found is None:
        return None
    ink, x_offset, y_offset, factor = found
    first, last = _span(ink.max(axis=0) > 2 * _FAINT)
    strong = ink[:, first:last] * (ink[:, first:last] > _FAINT)
    upper, lower = _span(strong.max(axis=1) > 0)
    is_speck = max(last - first, lower - upper) * factor <= min(max(len(grey) // 8, 4), _LARGEST_SPECK)
    if is_speck or np.count_nonzero(strong) < _LEAST_INK_SHARE * (last - first) * (lower - upper):
        return None
    slope, profile, origin = level_profile(strong[upper:lower])
    top, bottom = _text_rows(profile, strong[upper:lower], margin)
    band = bottom - top
    left, right = first - _SIDE_MARGIN * band, last + _SIDE_MARGIN * band
    top += upper + origin - slope * (right - left) / 2
    width = max(round((right - left) / band * height * stretch), height // 2)
    if width > MAX_NORMALISED_WIDTH:
        limit = round(MAX_NORMALISED_WIDTH / height / stretch)
        raise ImageError(f"the line is more than {limit} times as wide as its text is high; cut it into parts")
    return NormalisedLine(
        pixels=_resample(ink, (left, top, right, top + band), slope, (width, height)),
        left=x_offset + left * factor,
        right=x_offset + right * factor,
        top=y_offset + top * factor,
        bottom=y_offset + (top + band) * factor,
        slope=slope,
        source_size=(grey.shape[1], grey.shape[0]),
    )
