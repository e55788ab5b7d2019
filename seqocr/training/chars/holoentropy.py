"""The holoentropy decision tree of Sampath and Gomathi."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit

from seqocr.recognition.characters.classifiers import Arrays
from seqocr.recognition.features.layout import Matrix

_BINS = 12
_PARENT_WEIGHT = 0.9  # in samples: enough to rank the other classes, too little to outvote a leaf's own


def holoentropy(probabilities: NDArray[np.floating]) -> NDArray[np.float64]:
    """2 x (1 - sigmoid(N)) x N, where N is the entropy of an attribute whose values lie along the first axis."""
    entropy = entr(probabilities).sum(axis=0)
    return np.asarray(2 * expit(-entropy) * entropy)


def holoentropy_gain(below: NDArray[np.integer], counts: NDArray[np.integer]) -> NDArray[np.float64]:
    """An attribute's holoentropy, less its mean holoentropy within the classes.

    The attribute has two values, at most and above a threshold. `below` is (..., classes), and says how many of each
    class's `counts` have the first.
    """
    overall = below.sum(axis=-1) / counts.sum()
    by_class = below / counts
    conditional = holoentropy(np.stack([by_class, 1 - by_class])) @ (counts / counts.sum())
    return np.asarray(holoentropy(np.stack([overall, 1 - overall])) - conditional)


def _best_split(binned: NDArray[np.intp], labels: NDArray[np.intp]) -> tuple[int, int] | None:
    """The feature and the last bin of the left side that gain most; None if there is one class, or no split gains."""
    _, local_labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        return None
    shape = (binned.shape[1], _BINS, len(counts))
    cells = (np.arange(shape[0]) * _BINS + binned) * len(counts) + local_labels[:, None]
    below = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape).cumsum(axis=1)
    gains = holoentropy_gain(below, counts)
    return divmod(int(gains.argmax()), _BINS) if gains.max() > 1e-9 else None


def grow_tree(values: Matrix, labels: NDArray[np.intp]) -> Arrays:
    """A tree that is split until each leaf has one class. Splits are sought at each feature's quantiles."""
    classes = int(labels.max()) + 1
    edges = np.quantile(values, np.arange(1, _BINS) / _BINS, axis=0).T.astype(np.float32)
    binned = np.stack([np.searchsorted(edge, column) for edge, column in zip(edges, values.T, strict=True)], axis=1)
    waiting = [(np.arange(len(labels)), np.full(classes, 1 / classes))]
    nodes = []
    posteriors: list[NDArray[np.floating]] = []
    for rows, prior in waiting:  # which grows as we go
        counts = np.bincount(labels[rows], minlength=classes) + _PARENT_WEIGHT * prior
        posterior = counts / counts.sum()
        if split := _best_split(binned[rows], labels[rows]):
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
