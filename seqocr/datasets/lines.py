"""Labelled lines, normalised for a model, from files or any other source, and a cache that workers share."""

import mmap
import multiprocessing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, get_args

import numpy as np

from seqocr.core.imaging.ink import Grey
from seqocr.core.problems import UNREADABLE
from seqocr.core.processes import START_METHOD
from seqocr.core.text.alphabet import frames_needed
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import ConfigError, ImageError
from seqocr.recognition.lines.spec import LineSpec, frame_count, frame_text, prepare_line, remedy_for_few_frames

BLANK_IMAGE = "with a blank image"
TOO_LONG = "with a label too long"
_MOST_BYTES_A_LINE = 2**18  # on average; a small set needs no large block, whatever the budget
_ENTRY = np.dtype([(name, np.int64) for name in ("start", "end", "height", "width", "supervision")])

# What a line teaches: its label; its label, which may leave out signs that the image shows; or, for a replayed line,
# the frame probabilities of the model that is fine-tuned.
Supervision = Literal["label", "partial label", "base model"]
_SUPERVISIONS: tuple[Supervision, ...] = get_args(Supervision)


class Example(NamedTuple):
    """A normalised image and its label. To training, a character is a line of one frame."""

    pixels: Grey
    text: str  # in frame order
    supervision: Supervision = "label"


@dataclass(frozen=True)
class Unusable:
    kind: str
    message: str

    @classmethod
    def unreadable(cls, message: str) -> "Unusable":
        return cls(UNREADABLE, message)


class LineSource(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> Example | Unusable: ...


def as_line(grey: Grey, label: str, name: object, spec: LineSpec, must_fit: bool = True) -> Example | Unusable:
    """The normalised line with its label, or why it cannot be used.

    With `must_fit`, a label that CTC cannot align is refused here, since the loss would only hide it.
    """
    try:
        line = prepare_line(grey, spec)
    except ImageError as error:
        return Unusable.unreadable(f"{name}: {error}")
    if line is None:
        return Unusable(BLANK_IMAGE, f"{name}: the image is blank but has a label; check the crop")
    text = frame_text(label, spec)
    needed = frames_needed(text)
    frames = frame_count(line.pixels.shape[1], spec)
    if must_fit and needed > frames:
        return Unusable(
            TOO_LONG,
            f"{name}: the label is too long, needing {needed} frames where the image gives {frames}; "
            f"check the label, {remedy_for_few_frames(spec)}",
        )
    return Example(line.pixels, text)


def load_line(sample: Sample, spec: LineSpec, must_fit: bool = True) -> Example | Unusable:
    """What `as_line` makes of a sample's file."""
    try:
        grey = load_sample(sample)
    except ImageError as error:
        return Unusable.unreadable(str(error))
    line = as_line(grey, sample.text, sample.name, spec, must_fit)
    if isinstance(line, Example) and sample.may_omit_signs:
        return line._replace(supervision="partial label")
    return line


class Renderer(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> tuple[Grey, str]: ...


@dataclass(frozen=True)
class RenderedLines:
    renderer: Renderer
    spec: LineSpec
    must_fit: bool = True

    def __len__(self) -> int:
        return len(self.renderer)

    def __getitem__(self, index: int) -> Example | Unusable:
        return as_line(*self.renderer[index], f"synthetic line {index}", self.spec, self.must_fit)


@dataclass(frozen=True)
class SupervisedLines:
    """The lines of a source, with another kind of supervision."""

    source: LineSource
    supervision: Supervision

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, index: int) -> Example | Unusable:
        line = self.source[index]
        return line._replace(supervision=self.supervision) if isinstance(line, Example) else line


@dataclass(frozen=True)
class FileLines:
    samples: Sequence[Sample]
    spec: LineSpec

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: int) -> Example | Unusable:
        return load_line(self.samples[index], self.spec)


class CachedLines:
    """Keeps lines until `budget` bytes are spent. Every line is used equally often, so eviction gains nothing.

    Forked workers fill and read one block, which is anonymous: containers have too little of /dev/shm. A spawned worker
    gets a block of its own.
    """

    def __init__(self, source: LineSource, budget: int) -> None:
        self._source = source
        self._budget = min(budget, len(source) * _MOST_BYTES_A_LINE)
        try:
            self._block = mmap.mmap(-1, max(self._budget, 1))
        except OSError:
            raise ConfigError("cache_mb: the machine has not that much memory; lower it") from None
        self._entries = np.frombuffer(mmap.mmap(-1, len(source) * _ENTRY.itemsize), _ENTRY)
        self._used = np.frombuffer(mmap.mmap(-1, 8), np.int64)
        self._lock = multiprocessing.get_context(START_METHOD).Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return CachedLines, (self._source, self._budget)

    def __len__(self) -> int:
        return len(self._source)

    def __getitem__(self, index: int) -> Example | Unusable:
        with self._lock:
            start, end, height, width, supervision = self._entries[index].item()
        if end:
            stored = self._block[start:end]
            pixels = np.frombuffer(stored, np.uint8, height * width).reshape(height, width)
            return Example(pixels.copy(), stored[pixels.size :].decode(), _SUPERVISIONS[supervision])
        line = self._source[index]
        if isinstance(line, Example):
            self._keep(index, line)
        return line

    def _keep(self, index: int, line: Example) -> None:
        stored = line.pixels.tobytes() + line.text.encode()
        with self._lock:
            start = int(self._used[0])
            end = start + len(stored)
            if end <= self._budget and not self._entries[index]["end"]:
                self._block[start:end] = stored
                self._entries[index] = (start, end, *line.pixels.shape, _SUPERVISIONS.index(line.supervision))
                self._used[0] = end
