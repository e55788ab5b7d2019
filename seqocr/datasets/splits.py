"""Hold out validation data, and notice when it is not held out."""

import random
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from seqocr.datasets.sample import Sample

_MOST_HELD_OUT = 500


def hold_out(samples: Sequence[Sample], share: float, seed: int) -> tuple[list[Sample], list[Sample]]:
    """Training and validation lines. Lines with one text, often copies of one image, stay together."""
    texts = sorted({sample.text for sample in samples})
    held = set(random.Random(seed).sample(texts, min(int(share * len(texts)), _MOST_HELD_OUT)))
    return [s for s in samples if s.text not in held], [s for s in samples if s.text in held]


def shared_images(first: Sequence[Sample], second: Sequence[Sample]) -> list[tuple[Path, Path]]:
    """Pairs of distinct samples, one from each side, whose files hold the same bytes."""
    by_size: dict[int, list[Sample]] = defaultdict(list)
    for sample in first:
        by_size[sample.image.stat().st_size].append(sample)
    by_content: dict[int, Sample] = {}
    pairs = []
    for sample in second:
        for candidate in by_size.pop(sample.image.stat().st_size, []):
            by_content.setdefault(hash(candidate.image.read_bytes()), candidate)
        twin = by_content.get(hash(sample.image.read_bytes()))
        if twin is not None and twin is not sample:
            pairs.append((twin.image, sample.image))
    return pairs
