"""The rules that make one opinion of several systems' opinions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seqocr.chars.classifiers import softmax

Scores = NDArray[np.floating]  # (characters, classes), each row adding up to 1
Statistics = NDArray[np.floating]  # (members, classes)

_LEAST_VARIANCE = 0.01  # a member that was never wrong about a class must not get a veto


def vote(opinions: Sequence[Scores]) -> Scores:
    """The share of the votes. The members' mean score counts for less than a vote, and so only settles ties."""
    votes = sum(np.eye(scores.shape[1])[scores.argmax(axis=1)] for scores in opinions)
    return np.asarray((votes + np.mean(opinions, axis=0)) / (len(opinions) + 1))


def product(opinions: Sequence[Scores]) -> Scores:
    """The product of the posteriors, floored so that no member has a veto."""
    return softmax(np.log(np.maximum(opinions, 1e-9)).sum(axis=0))


def output_statistics(opinions: Sequence[Scores], labels: NDArray[np.intp]) -> tuple[Statistics, Statistics]:
    """The mean and the variance of each member's output for each class, over the samples of that class.

    All classes together count as one more sample of each, so that a class with few samples or none has statistics too.
    """
    classes = opinions[0].shape[1]
    outputs = np.array(opinions)[:, np.arange(len(labels)), labels]
    counts = np.bincount(labels, minlength=classes) + 1

    def class_means(values: NDArray[np.floating]) -> Statistics:
        return np.array([(np.bincount(labels, row, classes) + row.mean()) / counts for row in values])

    mean = class_means(outputs)
    return mean, np.maximum(class_means(outputs**2) - mean**2, _LEAST_VARIANCE)


def gaussian_product(opinions: Sequence[Scores], mean: Statistics, variance: Statistics) -> Scores:
    """Sampath and Gomathi's posterior: the product of the normal densities of the members' outputs for each class."""
    deviations = np.array(opinions) - mean[:, None]
    log_densities = -0.5 * (deviations**2 / variance[:, None] + np.log(variance[:, None]))
    return softmax(log_densities.sum(axis=0))
