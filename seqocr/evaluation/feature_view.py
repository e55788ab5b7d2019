"""A line's feature matrix as a file, and as a picture under the line."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction
from seqocr.recognition.features.layout import Matrix


def matrix_file(matrix: Matrix, names: Sequence[str], as_csv: bool) -> bytes:
    """A row for each window, in reading order. In `.npy` the names are those of a structured array."""
    stream = io.BytesIO()
    if as_csv:
        np.savetxt(stream, matrix.T, fmt="%.7g", delimiter=",", header=",".join(names), comments="")
    else:
        np.save(stream, np.ascontiguousarray(matrix.T).view([(name, np.float32) for name in names])[:, 0])
    return stream.getvalue()


def matrix_picture(pixels: Grey, matrix: Matrix, names: Sequence[str], direction: Direction) -> bytes:
    """A PNG. Each feature is scaled to its own range, and each window lies under its part of the line."""
    heights = (max(10 * len(pixels) / pixels.shape[1], 0.3), 0.17 * len(names))
    figure = Figure(figsize=(12, min(heights[0], 4) + heights[1] + 0.6), layout="constrained")
    line, heat = figure.subplots(2, 1, height_ratios=(min(heights[0], 4), heights[1]))
    line.imshow(pixels, cmap="gray_r", aspect="auto")
    line.set_axis_off()
    scaled = (matrix - matrix.min(axis=1, keepdims=True)) / np.maximum(np.ptp(matrix, axis=1, keepdims=True), 1e-9)
    heat.imshow(scaled, aspect="auto", interpolation="nearest")
    heat.set_yticks(range(len(names)), names, fontsize=8)
    heat.set_xlabel("window")
    heat.xaxis.set_inverted(direction == "rtl")
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()
