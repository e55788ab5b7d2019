"""Labelled lines, normalised for a model, from files or from any other source."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from seqocr.datasets.regions import load_sample
from seqocr.datasets.sample import UNREADABLE, Sample
from seqocr.errors import ImageError
from seqocr.imaging.ink import Grey
from seqocr.lines.inputs import frame_count, frame_text, prepare_line, remedy_for_few_frames
from seqocr.lines.spec import LineSpec
from seqocr.text.alphabet import frames_needed

BLANK_IMAGE = "with a blank image"
TOO_LONG = "with a label too long"


class Example(NamedTuple):
    """A normalised image and its label. To training, a character is a line of one frame."""

    pixels: Grey
    text: str  # in frame order
    omits_signs: bool = False  # whether the label may leave out signs that the image shows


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
    return as_line(grey, sample.text, sample.name, spec, must_fit)


class Renderer(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> tuple[Grey, str]: ...


@dataclass(frozen=True)
class RenderedLines:
    renderer: Renderer
    spec: LineSpec

    def __len__(self) -> int:
        return len(self.renderer)

    def __getitem__(self, index: int) -> Example | Unusable:
        return as_line(*self.renderer[index], f"synthetic line {index}", self.spec)


@dataclass(frozen=True)
class LooselyLabelled:
    """The lines of a source whose labels may leave out some printed signs."""

    source: LineSource

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, index: int) -> Example | Unusable:
        line = self.source[index]
        return line._replace(omits_signs=True) if isinstance(line, Example) else line


@dataclass(frozen=True)
class FileLines:
    samples: Sequence[Sample]
    spec: LineSpec

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: int) -> Example | Unusable:
        return load_line(self.samples[index], self.spec)
