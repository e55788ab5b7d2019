"""Run a router: the small classifier that says, all along a line, what is written there and how."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Strip
from seqocr.core.imaging.ink import Grey, median_shade
from seqocr.core.modelfile import GRAPH, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph

KIND = "router"

ROWS, LINE_HEIGHT = 32, 18  # pixels, of the network's view and of the line in it
FRAME = 8  # pixels of the view to each answer
INKS = ("dark", "light")
WAYS = ("upright", "upside-down", "mirrored")
_BULK = (0.03, 0.97)  # the quantiles of a crop's detail that give its line's height

Probabilities = NDArray[np.float32]


@dataclass(frozen=True)
class RouterSpec:
    languages: tuple[str, ...]  # tags
    channels: tuple[int, ...]

    @property
    def heads(self) -> tuple[int, int, int]:
        """How many classes each of the fields of `Evidence` has."""
        return 1 + len(self.languages), len(INKS), len(WAYS)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "RouterSpec":
        return cls(tuple(stored["languages"]), tuple(stored["channels"]))


class Evidence(NamedTuple):
    """Each is (frames, classes), from the strip's left. The first class of `writing` is what is not text."""

    writing: Probabilities
    inks: Probabilities
    ways: Probabilities


class Router(Protocol):
    name: str
    path: Path

    @property
    def languages(self) -> Sequence[str]: ...

    def __call__(self, strip: Strip) -> Evidence: ...


def view_of(strip: Strip) -> Grey:
    """The strip as the network sees it, in training as in reading."""
    height = strip.shape.height * strip.scale
    rows, columns = strip.pixels.shape
    wanted = max(round(height * ROWS / LINE_HEIGHT), 1)
    spare = rows - wanted
    if spare >= 0:
        band = strip.pixels[spare // 2 :][:wanted]
    else:
        band = np.pad(strip.pixels, ((-spare // 2, -spare - -spare // 2), (0, 0)), "median")
    width = FRAME * max(round(columns * LINE_HEIGHT / height / FRAME), 2)
    while len(band) >= 2 * ROWS and band.shape[1] >= 2:  # halving is many times quicker than averaging
        band = np.asarray(cv2.resize(band, (band.shape[1] // 2, len(band) // 2)), np.uint8)
    return np.asarray(cv2.resize(band, (width, ROWS)), np.uint8)


def strip_of_crop(grey: Grey) -> Strip:
    """The line that a picture holds alone, wherever its margins put it."""
    rows, columns = grey.shape
    edges = np.square(cv2.absdiff(grey, np.hstack([grey[:, :1], grey[:, :-1]])), dtype=np.float32)

    def bulk(detail: NDArray[np.float32], quantiles: tuple[float, float]) -> NDArray[np.float64]:
        mass = np.concatenate([[0], (detail - detail.min() + 1e-3).cumsum()])
        return np.asarray(np.interp(np.multiply(quantiles, mass[-1]), mass, np.arange(len(mass))))

    top, bottom = bulk(edges.sum(axis=1), _BULK)
    height = max(bottom - top, rows / 8, 2)
    left, right = np.rint(np.add(bulk(edges.sum(axis=0), (0.002, 0.998)), (-height / 2, height / 2))).clip(0, columns)
    middle, half = round((top + bottom) / 2), round(height)
    above, below = max(half - middle, 0), max(middle + half - rows, 0)
    part = grey[middle - half + above : middle + half - below, int(left) : int(right)]
    paper = median_shade(part[::2, ::2])
    pixels = cv2.copyMakeBorder(part, above, below, 0, 0, cv2.BORDER_CONSTANT, value=(paper,))
    shape = LineShape(np.array([(left, middle), (right, middle)], float), height)
    return Strip(np.asarray(pixels, np.uint8), shape, 1.0, (columns, rows))


class NetworkRouter:
    def __init__(self, name: str | os.PathLike[str]) -> None:
        model = ModelFile.open(locate(name), KIND, (GRAPH,))
        self.name = os.fspath(name)
        self.path = model.path.absolute()
        with reading_model(model.path):
            self.spec = RouterSpec.from_dict(model.manifest["spec"])
            self._stored_graph = model.members[GRAPH]

    @cached_property
    def _graph(self) -> Graph:
        with reading_model(self.path):
            return Graph(self._stored_graph)

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkRouter, (self.path,), {"name": self.name}

    @property
    def languages(self) -> Sequence[str]:
        return self.spec.languages

    def __call__(self, strip: Strip) -> Evidence:
        frames = np.exp(self._graph(view_of(strip).astype(np.float32)[None])[0])
        writings, inks, _ = self.spec.heads
        return Evidence(frames[:, :writings], frames[:, writings : writings + inks], frames[:, writings + inks :])
