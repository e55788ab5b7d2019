"""The stored arrays must predict as the libraries that fitted them."""

import math
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics
from sklearn.datasets import make_blobs
from sklearn.ensemble import RandomForestClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from seqocr.evaluation.characters import Guess, score_characters
from seqocr.recognition.characters.classifiers import (
    ADDED_VARIANCE,
    LOADERS,
    gaussian_product,
    output_statistics,
    product,
    vote,
)
from seqocr.training.chars.classifiers import (
    FITTERS,
    FeatureSet,
    flatten_forest,
    grow_tree,
    holoentropy,
    holoentropy_gain,
)
from seqocr.training.config import CharacterConfig


def blobs(classes, spread):
    values, labels = make_blobs(400, 6, centers=classes, cluster_std=spread, random_state=0)
    values = ((values - values.mean(0)) / values.std(0)).astype(np.float32)
    return FeatureSet(values[:200], labels[:200], CharacterConfig(trees=30, epochs=30)), values[200:], labels[200:]


@pytest.mark.parametrize("name", LOADERS)
@pytest.mark.parametrize("classes", [2, 5])
def test_every_classifier_learns_and_gives_shares(name, classes):
    data, values, labels = blobs(classes, 1)
    scores = LOADERS[name](FITTERS[name](data))(values)
    assert np.mean(scores.argmax(1) == labels) > 0.9
    assert np.allclose(scores.sum(1), 1, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("nearest", KNeighborsClassifier(1)),
        ("svm-one", SVC(C=10, gamma="auto", break_ties=True)),
        ("svm-all", OneVsRestClassifier(SVC(C=10, gamma="auto"))),
    ],
)
def test_agreement_with_scikit_learn_where_classes_overlap(name, peer):
    data, values, labels = blobs(5, 7)
    expected = peer.fit(data.values, data.labels).predict(values)
    assert np.mean(expected == labels) < 0.8
    assert np.mean(LOADERS[name](FITTERS[name](data))(values).argmax(1) == expected) >= 0.99


def test_a_flattened_forest_gives_the_same_probabilities():
    data, values, _ = blobs(5, 7)
    forest = RandomForestClassifier(20, random_state=0).fit(data.values, data.labels)
    assert np.allclose(LOADERS["forest"](flatten_forest(forest))(values), forest.predict_proba(values))


def test_holoentropy_by_its_formula():
    assert holoentropy(np.array([0.5, 0.5])) == pytest.approx(2 * (1 - 1 / (1 + 0.5)) * math.log(2))
    assert holoentropy(np.array([1.0, 0])) == 0


def test_the_gain_is_that_of_the_attributes_values_within_each_class():
    def naive(values):
        entropy = -sum(share * math.log(share) for share in np.unique(values, return_counts=True)[1] / len(values))
        return 2 * (1 - 1 / (1 + math.exp(-entropy))) * entropy

    rng = np.random.default_rng(0)
    for _ in range(20):
        labels = rng.integers(3, size=40)
        is_below = rng.random(40) < rng.random(3)[labels]
        expected = naive(is_below) - sum(np.mean(labels == c) * naive(is_below[labels == c]) for c in range(3))
        assert holoentropy_gain(np.bincount(labels, is_below), np.bincount(labels)) == pytest.approx(expected)


def test_the_tree_is_split_until_its_leaves_have_one_class():
    data, _, _ = blobs(5, 7)
    scores = LOADERS["holoentropy"](grow_tree(data.values, data.labels))(data.values)
    assert scores.argmax(axis=1).tolist() == data.labels.tolist()


def test_the_gaussian_posterior_is_naive_bayes_over_the_members_outputs():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=60)
    opinions = [np.array([rng.dirichlet(1 + np.eye(3)[label]) for label in labels]) for _ in range(2)]
    outputs = np.hstack(opinions)
    peer = GaussianNB(priors=[1 / 3] * 3).fit(np.vstack([outputs, np.tile(np.eye(3), 2)]), [*labels, 0, 1, 2])
    peer.var_ += ADDED_VARIANCE
    found = gaussian_product(opinions, *output_statistics(opinions, labels))
    assert found == pytest.approx(peer.predict_proba(outputs), abs=1e-6)


def test_the_tree_splits_on_the_feature_that_matters():
    values = np.random.default_rng(0).random((120, 4), np.float32)
    tree = grow_tree(values, (values[:, 2] > np.median(values[:, 2])).astype(int))
    assert tree["feature"].tolist() == [2, -1, -1]


def test_votes_count_first_and_scores_settle_ties():
    sure, weak, other = np.array([[1.0, 0, 0]]), np.array([[0.3, 0.4, 0.3]]), np.array([[0, 0.45, 0.55]])
    assert vote([sure, weak, weak]).argmax() == 1
    assert vote([weak, other]).argmax() == 1 and vote([weak, sure]).argmax() == 0


def test_the_product_of_posteriors():
    assert product([np.array([[0.8, 0.2]]), np.array([[0.25, 0.75]])])[0] == pytest.approx([4 / 7, 3 / 7])


def test_metrics_match_scikit_learn():
    rng = np.random.default_rng(0)
    labels, rankings = rng.choice(list("abcde"), 200), [tuple(rng.permutation(list("abcde"))[:3]) for _ in range(200)]
    found, best = (
        score_characters([Guess(Path(), *pair, 1) for pair in zip(labels, rankings, strict=True)]),
        [r[0] for r in rankings],
    )
    true_negative, false_positive, false_negative, true_positive = (
        metrics.multilabel_confusion_matrix(labels, best).reshape(-1, 4).T
    )
    assert found["accuracy"] == metrics.accuracy_score(labels, best)
    assert found["top3_accuracy"] == np.mean(
        [label in ranking for label, ranking in zip(labels, rankings, strict=True)]
    )
    assert [row["f1"] for row in found["classes"].values()] == pytest.approx(
        metrics.f1_score(labels, best, average=None)
    )
    assert found["far"] == pytest.approx(np.mean(false_positive / (false_positive + true_negative)))
    assert found["frr"] == pytest.approx(np.mean(false_negative / (false_negative + true_positive)))
    assert found["binary_accuracy"] == pytest.approx(np.mean(true_negative + true_positive) / 200)
