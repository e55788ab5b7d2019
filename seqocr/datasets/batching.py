"""An endless, seeded stream of batches of like width.

Lines are drawn a pool at a time, then augmented, sorted and cut into batches. So no pass over the
images is needed before training, and any step's batch follows from the seed and the step alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from seqocr.datasets.augment import Augmenter
from seqocr.datasets.lines import Line, LineSource, Unusable
from seqocr.lines.inputs import frame_count, network_input
from seqocr.lines.spec import LineSpec
from seqocr.text.alphabet import frames_needed

_BATCHES_PER_POOL = 24
# The convolution libraries compile a kernel for each new shape.
_WIDTH_STEP = 32


class Batch(NamedTuple):
    inputs: Any  # (lines, rows, columns); an array, and a tensor once the loader has passed it on
    frames: list[int]
    texts: list[str]


@dataclass(frozen=True)
class Pool:
    batches: list[Batch]
    unusable: list[Unusable]


def collate(lines: Sequence[Line], spec: LineSpec) -> Batch:
    widest = max(line.pixels.shape[1] for line in lines)
    step = max(_WIDTH_STEP, 2 ** widest.bit_length() // _WIDTH_STEP)
    inputs = np.stack([network_input(line.pixels, spec, -(-widest // step) * step) for line in lines])
    return Batch(inputs, [frame_count(line.pixels.shape[1], spec) for line in lines], [line.text for line in lines])


@lru_cache(maxsize=8)
def _shuffled(size: int, *seed: int) -> NDArray[np.int64]:
    return np.random.default_rng(seed).permutation(size)


def _wide_enough(line: Line, spec: LineSpec) -> Line:
    """Undo a squeeze that left CTC too few frames."""
    height, width = line.pixels.shape
    wanted = width
    while frame_count(wanted, spec) < frames_needed(line.text):
        wanted += 4
    if wanted == width:
        return line
    return Line(np.asarray(Image.fromarray(line.pixels).resize((wanted, height))), line.text)


class BatchStream:
    """Pools by number. `sources` pairs each source with its share of the lines."""

    def __init__(
        self, sources: Sequence[tuple[LineSource, float]], spec: LineSpec, batch_size: int, augment: float, seed: int
    ) -> None:
        self._spec, self._seed, self._augment = spec, seed, Augmenter(augment)
        self._batch_size = batch_size
        first, first_share = sources[0]
        # An epoch is one pass over the first source, with the others mixed in.
        self.steps_per_epoch = len(first) / first_share / batch_size
        self.batches_per_pool = min(_BATCHES_PER_POOL, max(int(self.steps_per_epoch), 1))
        lines = self.batches_per_pool * batch_size
        self._draws = [(source, max(round(lines * share), 1)) for source, share in sources]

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
        lines = [
            _wide_enough(Line(self._augment(item.pixels, int(rng.integers(2**31))), item.text), self._spec)
            for item in drawn
            if isinstance(item, Line)
        ]
        # Unusable lines are made up for with others, so that every batch is full.
        lines = list(islice(cycle(lines), self.batches_per_pool * self._batch_size))
        lines.sort(key=lambda line: line.pixels.shape[1])
        starts = rng.permutation(range(0, len(lines), self._batch_size))
        return Pool([collate(lines[start : start + self._batch_size], self._spec) for start in starts], unusable)
