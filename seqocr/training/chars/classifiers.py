"""Fit the classical classifiers, each as plain arrays."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit
from sklearn.ensemble import RandomForestClassifier
from sklearn.neural_network import BernoulliRBM, MLPClassifier
from sklearn.svm import SVC

from seqocr.core.processes import usable_cores
from seqocr.recognition.characters.classifiers import Arrays, gaussian_kernel
from seqocr.recognition.features.windows import Matrix
from seqocr.training.config import CharacterConfig

_BINS = 12
_PARENT_WEIGHT = 0.9  # in samples: enough to rank the other classes, too little to outvote a leaf's own

_EPOCHS = 40
_FEWEST_STEPS = 1500
_BATCH = 128
_RATE = 0.008
_DEEP_LAYERS = (256, 128)
_RBM_EPOCHS = 3
_SVM_COST = 10.0
_TREES_AT_ONCE = 24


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


@dataclass(frozen=True)
class FeatureSet:
    """Standardised features, and labels from 0 with no class missing. Training that can stop does so at `deadline`."""

    values: Matrix
    labels: NDArray[np.intp]
    config: CharacterConfig
    deadline: float = math.inf

    @property
    def classes(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def batch(self) -> int:
        return min(_BATCH, len(self.labels))

    def rates(self, peak: float, epochs: int = _EPOCHS) -> Iterator[float]:
        """One for each epoch, falling to nothing at the last one or at the deadline."""
        count = self.config.epochs or max(epochs, min(_FEWEST_STEPS * self.batch / len(self.labels), 10 * epochs))
        started = time.monotonic()
        yield peak
        for epoch in range(1, math.ceil(count)):
            progress = max(epoch / count, (time.monotonic() - started) / max(self.deadline - started, 1e-9))
            if progress >= 1:
                return
            yield peak * (1 - progress)


def _backpropagate(
    data: FeatureSet, hidden: tuple[int, ...], start: list[tuple[Matrix, Matrix]], rate: float
) -> Arrays:
    """`start` has the first hidden layers' weights and biases, if they are pretrained."""
    generator = np.random.RandomState(data.config.seed)  # a bare seed would shuffle every epoch alike
    network = MLPClassifier(hidden, "tanh", alpha=0.01, batch_size=data.batch, random_state=generator)
    network.partial_fit(data.values[: data.batch], data.labels[: data.batch], classes=range(data.classes))
    for layer, (weights, bias) in enumerate(start):
        network.coefs_[layer][:] = weights
        network.intercepts_[layer][:] = bias
    for epoch_rate in data.rates(rate):
        network._optimizer.learning_rate_init = epoch_rate  # its Adam has no public schedule
        network.partial_fit(data.values, data.labels)
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    if data.classes == 2:  # it then has one output, the second class's odds
        weights, bias = layers[-1]
        layers[-1] = np.hstack([0 * weights, weights]), np.hstack([0 * bias, bias])
    arrays = {"layers": np.array(len(layers))}
    for number, (weights, bias) in enumerate(layers):
        arrays |= {f"weights{number}": weights, f"bias{number}": bias}
    return arrays


def _perceptron(data: FeatureSet) -> Arrays:
    """The larger of Es-Saady's hidden layer and Oujaoura's; on their own features, the two rules nearly agree."""
    inputs = data.values.shape[1]
    classes = data.classes
    hidden = max((inputs + classes) // 2, int(1 + math.sqrt(inputs * (classes + 2))))
    return _backpropagate(data, (hidden,), [], _RATE)


def _deep(data: FeatureSet) -> Arrays:
    """Each layer starts as an RBM. Its logistic units of 0 to 1 become tanh units of -1 to 1."""
    visible = (1 + np.tanh(data.values)) / 2
    start = []
    for size in _DEEP_LAYERS:
        machine = BernoulliRBM(
            size, learning_rate=0.02, batch_size=data.batch, n_iter=_RBM_EPOCHS, random_state=data.config.seed
        )
        visible = machine.fit_transform(visible)
        weights = machine.components_.T
        start.append((weights / 4, machine.intercept_hidden_ / 2 + weights.sum(axis=0) / 4))
    return _backpropagate(data, _DEEP_LAYERS, start, _RATE / 3)


def _nearest(data: FeatureSet) -> Arrays:
    order = np.argsort(data.labels, kind="stable")
    return {"points": data.values[order], "starts": np.searchsorted(data.labels[order], range(data.classes))}


def _machines(data: FeatureSet, sides: NDArray[np.int8]) -> Arrays:
    """A binary SVM for each row of `sides`, which gives each class 1, -1, or 0 to leave it out."""
    order = np.random.default_rng(data.config.seed).permutation(len(data.labels))
    rank = np.empty(len(order), np.intp)
    for label in range(data.classes):
        members = order[data.labels[order] == label]
        rank[members] = np.arange(len(members))
    chosen = np.argsort(rank, kind="stable")[: max(data.config.svm_samples, data.classes)]  # evenly by class
    values, labels = data.values[chosen], data.labels[chosen]
    kernel = gaussian_kernel(values, values).astype(np.float64)
    coefficients = np.zeros((len(chosen), len(sides)), np.float32)
    intercepts = []
    for column, side in enumerate(sides):
        rows = np.flatnonzero(side[labels])
        own = kernel if len(rows) == len(kernel) else kernel[np.ix_(rows, rows)]
        machine = SVC(C=_SVM_COST, kernel="precomputed").fit(own, side[labels[rows]])
        coefficients[rows[machine.support_], column] = machine.dual_coef_[0]
        intercepts.append(machine.intercept_[0])
    used = coefficients.any(axis=1)
    return {"vectors": values[used], "coefficients": coefficients[used], "intercepts": np.array(intercepts, np.float32)}


def _one_against_one(data: FeatureSet) -> Arrays:
    eye = np.eye(data.classes, dtype=np.int8)
    sides = np.array([first - second for first, second in combinations(eye, 2)])
    return {**_machines(data, sides), "sides": sides}


def _one_against_all(data: FeatureSet) -> Arrays:
    return _machines(data, 2 * np.eye(data.classes, dtype=np.int8) - 1)


def flatten_forest(forest: Any) -> Arrays:
    """The forest as arrays in which siblings are neighbours. A tree votes for its leaf's commonest class."""
    features = []
    thresholds = []
    firsts = []
    roots = [0]
    for tree in (estimator.tree_ for estimator in forest.estimators_):
        inner = tree.children_left >= 0
        order = np.r_[0, np.stack([tree.children_left[inner], tree.children_right[inner]], axis=1).ravel()]
        first = np.where(inner, roots[-1] + 2 * inner.cumsum() - 1, tree.value[:, 0].argmax(axis=1))
        features.append(np.where(inner, tree.feature, -1)[order])
        thresholds.append(np.where(inner, tree.threshold, 0)[order])
        firsts.append(first[order])
        roots.append(roots[-1] + len(order))
    exact = np.concatenate(thresholds)
    rounded = exact.astype(np.float32)
    return {
        "roots": np.array(roots[:-1]),
        "feature": np.concatenate(features).astype(np.int16),
        "threshold": np.where(rounded > exact, np.nextafter(rounded, -np.inf), rounded),
        "first": np.concatenate(firsts).astype(np.int32),
        "posteriors": np.eye(forest.n_classes_, dtype=np.float32),
    }


def _forest(data: FeatureSet) -> Arrays:
    forest = RandomForestClassifier(warm_start=True, n_jobs=usable_cores(), random_state=data.config.seed)
    for count in [*range(_TREES_AT_ONCE, data.config.trees, _TREES_AT_ONCE), data.config.trees]:
        forest.set_params(n_estimators=count).fit(data.values, data.labels)
        if time.monotonic() > data.deadline:
            break
    return flatten_forest(forest)


def _convolutional(data: FeatureSet) -> Arrays:
    import torch

    from seqocr.training.export import export_onnx
    from seqocr.training.networks.character import feature_network

    torch.manual_seed(data.config.seed)
    network = feature_network(data.values.shape[1], data.classes)
    values, labels = torch.from_numpy(data.values), torch.from_numpy(data.labels)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    for rate in data.rates(_RATE / 3, _EPOCHS // 4):
        optimiser.param_groups[0]["lr"] = rate
        for rows in torch.split(torch.randperm(len(labels)), data.batch):
            optimiser.zero_grad()
            torch.nn.functional.nll_loss(network(values[rows]), labels[rows]).backward()  # type: ignore[no-untyped-call]
            optimiser.step()
    graph = export_onnx(network, [data.values[:2], data.values[:1]], free_axes=[0])
    return {"graph": np.frombuffer(graph, np.uint8)}


FITTERS: dict[str, Callable[[FeatureSet], Arrays]] = {
    "mlp": _perceptron,
    "deep": _deep,
    "nearest": _nearest,
    "svm-one": _one_against_one,
    "svm-all": _one_against_all,
    "forest": _forest,
    "holoentropy": lambda data: grow_tree(data.values, data.labels),
    "conv": _convolutional,
}
