"""The holoentropy decision tree of Sampath and Gomathi."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit

from seqocr.chars.classifiers import Arrays
from seqocr.chars.glyphs import Matrix

_BINS = 12
_SMALLEST_LEAF = 2
_PARENT_WEIGHT = 8.0  # in samples: how much of its parent's posterior a node keeps


def holoentropy(counts: NDArray[np.integer], classes: int) -> NDArray[np.float64]:
    """2 x (1 - sigmoid(H)) x H over the last axis. H is scaled to at most 1: further up, the product would fall."""
    entropy = entr(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)).sum(axis=-1) / np.log(classes)
    return np.asarray(2 * expit(-entropy) * entropy)


def _best_split(binned: NDArray[np.intp], labels: NDArray[np.intp], classes: int) -> tuple[int, int] | None:
    """The feature and the last bin of the left side that gain most; None if no split gains."""
    present, local = np.unique(labels, return_inverse=True)
    if len(present) == 1:
        return None
    shape = (binned.shape[1], _BINS, len(present))
    cells = (np.arange(shape[0]) * _BINS + binned) * len(present) + local[:, None]
    left = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape).cumsum(axis=1)
    right, sizes = left[:, -1:] - left, left.sum(axis=2)
    remaining = sizes * holoentropy(left, classes) + (len(labels) - sizes) * holoentropy(right, classes)
    remaining[np.minimum(sizes, len(labels) - sizes) < _SMALLEST_LEAF] = np.inf
    if remaining.min() >= len(labels) * holoentropy(left[0, -1], classes) - 1e-9:
        return None
    return divmod(int(remaining.argmin()), _BINS)


def grow_tree(values: Matrix, labels: NDArray[np.intp]) -> Arrays:
    """Splits are sought at each feature's quantiles."""
    classes = int(labels.max()) + 1
    edges = np.quantile(values, np.arange(1, _BINS) / _BINS, axis=0).T.astype(np.float32)
    binned = np.stack([np.searchsorted(edge, column) for edge, column in zip(edges, values.T, strict=True)], axis=1)
    waiting, nodes = [(np.arange(len(labels)), np.full(classes, 1 / classes))], []
    posteriors: list[NDArray[np.floating]] = []
    for rows, prior in waiting:  # which grows as we go
        posterior = (np.bincount(labels[rows], minlength=classes) + _PARENT_WEIGHT * prior) / (
            len(rows) + _PARENT_WEIGHT
        )
        if split := _best_split(binned[rows], labels[rows], classes):
            nodes.append((split[0], edges[split], len(waiting)))
            goes_left = binned[rows, split[0]] <= split[1]
            waiting += [(rows[goes_left], posterior), (rows[~goes_left], posterior)]
        else:
            nodes.append((-1, 0.0, len(posteriors)))
            posteriors.append(posterior)
    feature, threshold, first = zip(*nodes, strict=True)
    return {
        "roots": np.array([0]),
        "feature": np.array(feature, np.int16),
        "threshold": np.array(threshold, np.float32),
        "first": np.array(first, np.int32),
        "posteriors": np.array(posteriors, np.float32),
    }
