"""Fitted classifiers at work. Each is a few plain arrays, so that none needs a pickle or scikit-learn to run.

A classifier takes standardised features, (characters, features), and gives each class a share of 1.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.features.layout import Matrix
from seqocr.runtime import Graph

Arrays = Mapping[str, NDArray[Any]]
Classify = Callable[[Matrix], NDArray[np.floating]]

_MARGIN_SHARPNESS = 4.0
_DISTANCE_SHARPNESS = 12.0


def softmax(scores: NDArray[np.floating]) -> NDArray[np.floating]:
    powers = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=1, keepdims=True))


def squared_distances(first: Matrix, second: Matrix) -> Matrix:
    squares = np.einsum("ij,ij->i", first, first)[:, None] + np.einsum("ij,ij->i", second, second)
    return np.asarray(np.maximum(squares - 2 * first @ second.T, 0))


def gaussian_kernel(first: Matrix, second: Matrix) -> Matrix:
    """Its width suits standardised features, however many."""
    return np.asarray(np.exp(squared_distances(first, second) / -first.shape[1]))


def _perceptron(arrays: Arrays) -> Classify:
    *hidden, last = [(arrays[f"weights{n}"], arrays[f"bias{n}"]) for n in range(int(arrays["layers"]))]

    def classify(values: Matrix) -> NDArray[np.floating]:
        for weights, bias in hidden:
            values = np.tanh(values @ weights + bias)
        return softmax(values @ last[0] + last[1])

    return classify


def _neighbour(arrays: Arrays) -> Classify:
    """`points` are sorted by class, and `starts` says where each begins."""
    points, starts = arrays["points"], arrays["starts"]

    def classify(values: Matrix) -> NDArray[np.floating]:
        nearest = np.sqrt(np.minimum.reduceat(squared_distances(values, points), starts, axis=1))
        return softmax(-_DISTANCE_SHARPNESS * nearest / (nearest.min(axis=1, keepdims=True) + 1e-3))

    return classify


def _margins(arrays: Arrays, values: Matrix) -> Matrix:
    return np.asarray(gaussian_kernel(values, arrays["vectors"]) @ arrays["coefficients"] + arrays["intercepts"])


def _one_against_all(arrays: Arrays) -> Classify:
    return lambda values: softmax(_MARGIN_SHARPNESS * _margins(arrays, values))


def _one_against_one(arrays: Arrays) -> Classify:
    """`sides` is (pairs, classes): 1 for a pair's first class and -1 for its second. Margins settle tied votes."""
    sides = arrays["sides"].astype(np.float32)

    def classify(values: Matrix) -> NDArray[np.floating]:
        margins = _margins(arrays, values)
        return softmax(np.sign(margins) @ sides + 0.9 * np.tanh(margins @ sides / sides.shape[1]))

    return classify


def _trees(arrays: Arrays) -> Classify:
    """A node's children are `first` and the next. A leaf has the feature -1, and `first` is its row of `posteriors`."""
    roots, feature, threshold, first = (arrays[name] for name in ("roots", "feature", "threshold", "first"))
    posteriors = arrays["posteriors"]

    def classify(values: Matrix) -> NDArray[np.floating]:
        rows = np.repeat(np.arange(len(values)), len(roots))
        nodes = np.tile(roots, len(values))
        walking = np.arange(len(nodes))
        for _ in range(len(feature)):  # bounded, in case a file's nodes run in a circle
            if not (walking := walking[feature[nodes[walking]] >= 0]).size:
                break
            at = nodes[walking]
            nodes[walking] = first[at] + (values[rows[walking], feature[at]] > threshold[at])
        reached = np.bincount(rows * len(posteriors) + first[nodes], minlength=len(values) * len(posteriors))
        return np.asarray(reached.reshape(len(values), -1) @ posteriors / len(roots))

    return classify


def _graph(arrays: Arrays) -> Classify:
    graph = Graph(arrays["graph"].tobytes())
    return lambda values: np.exp(graph(values))


LOADERS: dict[str, Callable[[Arrays], Classify]] = {
    "mlp": _perceptron,
    "deep": _perceptron,
    "nearest": _neighbour,
    "svm-one": _one_against_one,
    "svm-all": _one_against_all,
    "forest": _trees,
    "holoentropy": _trees,
    "conv": _graph,
}
