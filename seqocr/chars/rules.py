"""The rules that make one opinion of several systems' opinions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seqocr.chars.classifiers import softmax

Scores = NDArray[np.floating]  # (characters, classes), each row adding up to 1
Statistics = NDArray[np.floating]  # (members, classes, outputs)

ADDED_VARIANCE = 0.01  # a member that was never wrong about a class must not get a veto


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
