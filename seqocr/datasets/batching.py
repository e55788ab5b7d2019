"""An endless, seeded stream of batches of like width.

Lines are drawn a pool at a time, then augmented, sorted and cut into batches. So no pass over the
images is needed before training, and any step's batch follows from the seed and the step alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import cycle, islice
from typing import Any, Protocol, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from seqocr.core.text.alphabet import frames_needed
from seqocr.datasets.augment import Augmenter
from seqocr.datasets.lines import Example, Supervision, Unusable
from seqocr.recognition.lines.spec import LineSpec, frame_count, network_input

_BATCHES_PER_POOL = 24
# The libraries choose or compile kernels for each new shape, so batches come in few widths.
_WIDTH_STEP, _WIDTHS_AN_OCTAVE = 64, 8


@dataclass(frozen=True)
class Batch:
    """Each kind of network has a subclass, whose fields all have one entry for each sample."""

    inputs: Any  # an array, and a tensor once the loader has passed it on

    def __len__(self) -> int:
        return len(self.inputs)

    def part(self, number: int, count: int) -> Self:
        """One of `count` interleaved parts."""
        return replace(self, **{name: values[number::count] for name, values in vars(self).items()})


@dataclass(frozen=True)
class LineBatch(Batch):
    """Its inputs are (lines, rows, columns)."""

    frames: list[int]  # of each line, before padding
    texts: list[str]
    supervision: list[Supervision]


@dataclass(frozen=True)
class CharacterBatch(Batch):
    """Its inputs are (characters, side, side)."""

    texts: list[str]


class Source(Protocol):
    """Lines, characters or pages by number; one that cannot be used comes as `Unusable`."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> Any: ...


class Batcher(Protocol):
    """Makes so many batches of a size from what was drawn."""

    samples_per_item: int

    def __call__(self, drawn: list[Any], batches: int, size: int, rng: Generator) -> Sequence[Batch]: ...


@dataclass(frozen=True)
class Pool:
    batches: Sequence[Batch]
    unusable: list[Unusable]


def collate(lines: Sequence[Example], spec: LineSpec) -> LineBatch:
    """The lines as one batch, padded with paper to a common width."""
    widest = max(line.pixels.shape[1] for line in lines)
    step = max(_WIDTH_STEP, 2 ** (widest.bit_length() - 1) // _WIDTHS_AN_OCTAVE)
    inputs = np.stack([network_input(line.pixels, spec, -(-widest // step) * step) for line in lines])
    frames = [frame_count(line.pixels.shape[1], spec) for line in lines]
    return LineBatch(inputs, frames, [line.text for line in lines], [line.supervision for line in lines])


@lru_cache(maxsize=64)  # more than a run has sources
def _shuffled(size: int, *seed: int) -> NDArray[np.int64]:
    return np.random.default_rng(seed).permutation(size)


def _wide_enough(line: Example, spec: LineSpec) -> Example:
    """Undo a squeeze that left CTC too few frames."""
    height, width = line.pixels.shape
    wanted = width
    while frame_count(wanted, spec) < frames_needed(line.text):
        wanted += 4
    if wanted == width:
        return line
    return line._replace(pixels=np.asarray(Image.fromarray(line.pixels).resize((wanted, height))))


def _filled(lines: Sequence[Example], count: int) -> list[Example]:
    """Unusable lines are made up for with others, so that every batch is full."""
    return list(islice(cycle(lines), count))


class LineBatcher:
    samples_per_item = 1

    def __init__(self, spec: LineSpec, augment: float) -> None:
        self._spec = spec
        self._augment = Augmenter(augment)

    def __call__(self, drawn: list[Example], batches: int, size: int, rng: Generator) -> list[LineBatch]:
        augmented = (line._replace(pixels=self._augment(line.pixels, int(rng.integers(2**31)))) for line in drawn)
        lines = _filled([_wide_enough(line, self._spec) for line in augmented], batches * size)
        lines.sort(key=lambda line: line.pixels.shape[1])
        return [
            collate(lines[start : start + size], self._spec) for start in rng.permutation(range(0, len(lines), size))
        ]


def stack_characters(characters: Sequence[Example]) -> CharacterBatch:
    inputs = np.stack([character.pixels for character in characters]) * np.float32(1 / 255)
    return CharacterBatch(inputs, [character.text for character in characters])


class CharacterBatcher:
    samples_per_item = 1

    def __init__(self, augment: float) -> None:
        self._augment = Augmenter(augment, characters=True)

    def __call__(self, drawn: list[Example], batches: int, size: int, rng: Generator) -> list[CharacterBatch]:
        chosen = _filled(drawn, batches * size)
        augmented = self._augment.each([character.pixels for character in chosen], int(rng.integers(2**31)))
        characters = [Example(pixels, character.text) for pixels, character in zip(augmented, chosen, strict=True)]
        return [stack_characters(characters[start : start + size]) for start in range(0, len(characters), size)]


class BatchStream:
    """Pools by number. `sources` pairs each source with its share of the lines. `processes` take the pools in turn."""

    def __init__(
        self,
        sources: Sequence[tuple[Source, float]],
        batcher: Batcher,
        batch_size: int,
        seed: int,
        processes: int = 1,
    ) -> None:
        self._batcher = batcher
        self._batch_size = batch_size
        self._seed = seed
        first, first_share = sources[0]
        # An epoch is one pass over the first source, with the others mixed in.
        self.samples_per_epoch = len(first) * batcher.samples_per_item / first_share
        self.samples_per_step = batch_size * processes
        self.steps_per_epoch = self.samples_per_epoch / self.samples_per_step
        self.batches_per_pool = min(_BATCHES_PER_POOL, max(int(self.steps_per_epoch), 1))
        items = self.batches_per_pool * batch_size / batcher.samples_per_item
        self._draws = [(source, max(round(items * share), 1)) for source, share in sources]

    def picks(self, pool: int) -> list[tuple[int, int]]:
        """The (source, index) of each line in a pool. Each source is gone through in a new order every time."""
        picks = []
        for number, (source, count) in enumerate(self._draws):
            for position in range(pool * count, (pool + 1) * count):
                epoch, offset = divmod(position, len(source))
                picks.append((number, int(_shuffled(len(source), self._seed, number, epoch)[offset])))
        return picks

    def __getitem__(self, pool: int) -> Pool:
        rng = np.random.default_rng([self._seed, pool])
        drawn = [self._draws[number][0][index] for number, index in self.picks(pool)]
        unusable = [item for item in drawn if isinstance(item, Unusable)]
        usable = [item for item in drawn if not isinstance(item, Unusable)]
        return Pool(self._batcher(usable, self.batches_per_pool, self._batch_size, rng), unusable)
