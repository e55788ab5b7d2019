"""Fitted classifiers at work, the rules that combine them, and the systems that `--system` names.

A classifier is plain arrays, so none needs a pickle. It takes standardised features, (characters, features), and gives
the classes' probabilities.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.core.runtime import Graph
from seqocr.errors import ConfigError
from seqocr.recognition.features.windows import Matrix

Arrays = Mapping[str, NDArray[Any]]
Classify = Callable[[Matrix], NDArray[np.floating]]

_MARGIN_SHARPNESS = 4.0
_DISTANCE_SHARPNESS = 12.0
Scores = NDArray[np.floating]  # (characters, classes), each row adding up to 1
Statistics = NDArray[np.floating]  # (members, classes, outputs)

ADDED_VARIANCE = 0.01  # a member that was never wrong about a class must not get a veto

CNN = "cnn"
VOTE, GAUSSIAN, PRODUCT = ",", "&", "*"
_SAMPATH_MEMBERS = ("hogg+grid+haralick/deep", "hogg+grid+haralick/holoentropy")
NAMED = {
    "es-saady": "baselines/mlp",
    "es-saady-centrelines": "centrelines/mlp",
    "rachidi": "zoning+glcm+profiles+projection/forest",
    "rachidi-cnn": "zoning+glcm+profiles+projection/conv",
    "oujaoura": VOTE.join(
        f"{moments}/{classifier}"
        for moments in ("hu", "legendre", "zernike")
        for classifier in ("mlp", "nearest", "svm-one", "svm-all")
    ),
    "sampath": GAUSSIAN.join(_SAMPATH_MEMBERS),
}
PUBLISHED = (CNN, "es-saady", "rachidi", "oujaoura", "sampath")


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


def vote(opinions: Sequence[Scores]) -> Scores:
    """The share of the votes. The members' mean score counts for less than a vote, and so only settles ties."""
    votes = sum(np.eye(scores.shape[1])[scores.argmax(axis=1)] for scores in opinions)
    return np.asarray((votes + np.mean(opinions, axis=0)) / (len(opinions) + 1))


def product(opinions: Sequence[Scores]) -> Scores:
    """The product of the posteriors, floored so that no member has a veto."""
    return softmax(np.log(np.maximum(opinions, 1e-9)).sum(axis=0))


def output_statistics(opinions: Sequence[Scores], labels: NDArray[np.intp]) -> tuple[Statistics, Statistics]:
    """The mean and the variance of each member's outputs over the samples of each class.

    Each class gets one more sample, which is read perfectly, so that one without samples has statistics too.
    """
    perfect = np.eye(opinions[0].shape[1])
    outputs = np.array([np.concatenate([scores, perfect]) for scores in opinions])
    labels = np.concatenate([labels, np.arange(len(perfect))])
    by_class = [outputs[:, labels == label] for label in range(len(perfect))]
    mean = np.stack([own.mean(axis=1) for own in by_class], axis=1)
    variance = np.stack([own.var(axis=1) for own in by_class], axis=1)
    return mean, variance + ADDED_VARIANCE


def gaussian_product(opinions: Sequence[Scores], mean: Statistics, variance: Statistics) -> Scores:
    """Sampath and Gomathi's posterior: the product of the normal densities of the members' outputs under each class."""
    deviations = np.array(opinions)[:, :, None] - mean[:, None]
    log_densities = -0.5 * (deviations**2 / variance[:, None] + np.log(variance[:, None]))
    return softmax(log_densities.sum(axis=(0, 3)))


@dataclass(frozen=True)
class Part:
    """A CNN, which has no features, or a classifier over descriptors."""

    classifier: str
    features: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ensemble:
    rule: str
    members: tuple["System", ...]


System = Part | Ensemble


def _unknown(name: str, what: str, choices: object) -> ConfigError:
    return ConfigError(f"--system: {name!r} is no {what}; use {choices}")


def parse_system(text: str) -> System:
    """The system that a `--system` names."""
    for rule in (VOTE, GAUSSIAN, PRODUCT):
        if rule in text:
            return Ensemble(rule, tuple(map(parse_system, text.split(rule))))
    if (text := text.strip()) in NAMED:
        return parse_system(NAMED[text])
    if text == CNN:
        return Part(CNN)
    from seqocr.recognition.features.descriptors import DESCRIPTORS

    features, slash, classifier = text.partition("/")
    if not slash:
        raise _unknown(text, "system", f"{', '.join([CNN, *NAMED])}, or FEATURES/CLASSIFIER such as zoning+hu/forest")
    if classifier not in LOADERS:
        raise _unknown(classifier, "classifier", ", ".join(LOADERS))
    if strange := [name for name in features.split("+") if name not in DESCRIPTORS]:
        raise _unknown(strange[0], "descriptor", ", ".join(DESCRIPTORS))
    return Part(classifier, tuple(features.split("+")))


def parts_of(system: System) -> Iterator[Part]:
    """Each CNN and classifier of a system."""
    if isinstance(system, Part):
        yield system
    else:
        for member in system.members:
            yield from parts_of(member)
