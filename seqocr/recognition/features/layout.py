"""What a line network takes: a matrix of pixels, or of the features of sliding windows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey

Matrix = NDArray[np.float32]

PIXELS_PER_FRAME = 4


@dataclass(frozen=True)
class InputLayout:
    """A kind of input: a matrix with these named rows, and a column for each window."""

    names: tuple[str, ...]
    extract: Callable[[Grey, int, int], Matrix]
    window: int
    stride: int
    rows_per_cell: int  # in the MDLSTM's grid
    is_features: bool = True

    @property
    def columns_per_frame(self) -> int:
        """Narrow windows share a frame, so that every input gives CTC about as many."""
        return max(PIXELS_PER_FRAME // self.stride, 1)


def _pixels(image: Grey, window: int, stride: int) -> Matrix:
    return image * np.float32(1 / 255)


def pixel_layout(height: int, window: int, zones: int) -> InputLayout:
    names = tuple(f"row_{number + 1}" for number in range(height))
    return InputLayout(names, _pixels, window=1, stride=1, rows_per_cell=4, is_features=False)
