"""Hold out validation data, and notice when it is not held out."""

import logging
import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seqocr.datasets.sample import Sample

log = logging.getLogger(__name__)

_MOST_HELD_OUT = 500
_MOST_HELD_OUT_WITH_COPIES = 1000  # validation lines are loaded before training starts
_MOST_CHARACTERS_HELD_OUT = 1000


def hold_out(samples: Sequence[Sample], share: float, seed: int) -> tuple[list[Sample], list[Sample]]:
    """Training and validation lines. Lines with one text, often copies of one image, stay together."""
    copies = Counter(sample.text for sample in samples)
    drawn = random.Random(seed).sample(sorted(copies), min(int(share * len(copies)), _MOST_HELD_OUT))
    before = accumulate(map(copies.__getitem__, drawn), initial=0)
    held = {text for text, lines in zip(drawn, before, strict=False) if lines < _MOST_HELD_OUT_WITH_COPIES}
    return [s for s in samples if s.text not in held], [s for s in samples if s.text in held]


def hold_out_by_class(labels: Sequence[str], share: float, seed: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of training and validation characters, with the same share of each class."""
    rng = np.random.default_rng(seed)
    held = np.zeros(len(labels), bool)
    names, classes = np.unique(labels, return_inverse=True)
    for members in (np.flatnonzero(classes == number) for number in range(len(names))):
        count = int(min(share, _MOST_CHARACTERS_HELD_OUT / len(labels)) * len(members))
        held[rng.choice(members, count, replace=False)] = True
    return np.flatnonzero(~held), np.flatnonzero(held)


def _place(sample: Sample) -> object:
    """What tells the lines of one file apart."""
    return sample.outline and (sample.outline.page.number, sample.outline.line.polygon)


def shared_images(first: Sequence[Sample], second: Sequence[Sample]) -> list[tuple[Path, Path]]:
    """Pairs of distinct samples, one from each side, whose files hold the same bytes."""
    digest = cache(lambda path: hash(path.read_bytes()))  # a page has many lines
    by_size: dict[int, list[Sample]] = defaultdict(list)
    for sample in first:
        by_size[sample.image.stat().st_size].append(sample)
    by_content: dict[object, Sample] = {}
    pairs = []
    for sample in second:
        for candidate in by_size.pop(sample.image.stat().st_size, []):
            by_content.setdefault((digest(candidate.image), _place(candidate)), candidate)
        twin = by_content.get((digest(sample.image), _place(sample)))
        if twin is not None and twin is not sample:
            pairs.append((twin.image, sample.image))
    return pairs


def warn_of_shared_images(train: Sequence[Sample], others: Sequence[Sample], role: str) -> None:
    if twins := shared_images(train, others):
        log.warning(
            "%d %s image(s) are also in the training data, such as %s, which flatters the score; remove them",
            len(twins),
            role,
            twins[0][1],
        )
