import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

from seqocr.recognition.decoding.beam import BeamSearch
from seqocr.recognition.decoding.ngrams import LEAST_PROBABILITY, LanguageModel
from seqocr.recognition.decoding.paths import decode_greedy, force_align

LOWEST_LOG_PROBABILITY = math.log(LEAST_PROBABILITY)
LANGUAGE = LanguageModel.build(["ب اب ااب با", "اب اب ا"], order=3)


def random_frames(seed):
    return np.log(np.random.default_rng(seed).dirichlet([0.7] * 3, 1 + seed % 6) + 1e-6).astype(np.float32)


def all_paths(log_probs):
    """Each labelling's paths' log-probabilities, by enumeration."""
    found = defaultdict(list)
    for path in itertools.product(range(log_probs.shape[1]), repeat=len(log_probs)):
        labels = tuple(label for label, _ in itertools.groupby(path) if label)
        found[labels].append(sum(float(log_probs[frame, label]) for frame, label in enumerate(path)))
    return found


def language_score(labels, weight, bonus):
    symbols = [LANGUAGE.symbol(" اب"[label]) for label in (0, *labels, 0)]
    scores = [LANGUAGE.log_probability(symbols[: end + 1]) for end in range(1, len(symbols))]
    return sum(weight * max(score, LOWEST_LOG_PROBABILITY) + bonus for score in scores)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize(("weight", "bonus"), [(0, 0), (0.8, 0.5)])
def test_a_wide_beam_equals_exhaustive_search(seed, weight, bonus):
    frames = random_frames(seed)
    exact = {
        labels: np.logaddexp.reduce(paths) + language_score(labels, weight, bonus)
        for labels, paths in all_paths(frames).items()
    }
    found = BeamSearch("اب", LANGUAGE, weight, bonus, width=999, cutoff=0)(frames, count=3)
    assert [tuple(reading.labels) for reading in found] == sorted(exact, key=exact.get, reverse=True)[:3]
    assert found[0].score == pytest.approx(max(exact.values()) - np.logaddexp.reduce(list(exact.values())), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_alignment_finds_the_best_path_of_every_labelling(seed):
    frames = random_frames(seed)
    for labels, paths in all_paths(frames).items():
        aligned = force_align(frames, labels)
        assert (tuple(aligned.labels), aligned.score) == (labels, pytest.approx(max(paths), abs=1e-4))
    assert force_align(frames, [1] * (len(frames) // 2 + 2)) is None


def test_certain_frames_decode_alike_and_do_not_underflow():
    frames = np.log(np.eye(3, dtype=np.float32)[[1, 1, 0, 1, 2, 0, 0] * 400] + np.float32(1e-5))
    greedy, beam = decode_greedy(frames), BeamSearch("اب", LANGUAGE, 1, 0)(frames)[0]
    assert (greedy.labels[:3], greedy.frames[:4]) == ([1, 1, 2], [0, 3, 4, 7])
    assert (beam.labels, beam.frames) == (greedy.labels, greedy.frames)


def test_language_settles_a_doubtful_letter_but_not_a_doubtful_digit():
    alphabet = "ابت12"
    search = BeamSearch(alphabet, LanguageModel.build(["اب 11"] * 50 + ["ت 2"]), weight=1)

    def read(first, likelier, other):
        frames = np.full((3, 6), 1e-6, np.float32)
        frames[0, alphabet.index(first) + 1] = frames[1, 0] = 1
        frames[2, [alphabet.index(likelier) + 1, alphabet.index(other) + 1]] = 0.55, 0.45
        return "".join(alphabet[label - 1] for label in search(np.log(frames))[0].labels)

    assert (read("ا", "ت", "ب"), read("1", "2", "1")) == ("اب", "12")


@pytest.mark.parametrize("seed", range(6))
def test_a_letters_bonus_counts_each_time_that_it_is_written(seed):
    frames = random_frames(seed)
    exact = {
        labels: np.logaddexp.reduce(paths) + language_score(labels, 0.5, 0) + 0.7 * labels.count(2)
        for labels, paths in all_paths(frames).items()
    }
    found = BeamSearch("اب", LANGUAGE, 0.5, width=999, cutoff=0, letter_bonus={"ب": 0.7})(frames, count=2)
    assert found[0].score == pytest.approx(max(exact.values()) - np.logaddexp.reduce(list(exact.values())), abs=1e-4)


def test_stray_latin_letters_are_pooled_by_case():
    model = LanguageModel.build(["اب ااب با " * 9 + "USA web"])
    assert model.symbol("x") == model.symbol("w") != model.symbol("X") == model.symbol("U")
    caseless = LanguageModel.build(["اب ااب با " * 9 + "web"])
    assert caseless.symbol("X") == caseless.symbol("w") > 0


@pytest.mark.parametrize("order", [2, 4, 6])
def test_language_probabilities_sum_to_one_and_survive_storage(order):
    rng = np.random.default_rng(order)
    model = LanguageModel.build(["".join(rng.choice(list("ابپت "), 2000, p=[0.5, 0.2, 0.1, 0.05, 0.15]))], order)
    stored = LanguageModel.from_bytes(model.to_bytes())
    for _ in range(60):
        context = rng.integers(0, 6, rng.integers(0, 7)).tolist()
        scores = [model.log_probability([*context, symbol]) for symbol in range(1, 6)]
        assert sum(map(math.exp, scores)) == pytest.approx(1, abs=1e-4)
        assert stored.log_probability([*context, 2]) == pytest.approx(scores[1], abs=0.2)


@pytest.mark.parametrize("order", [2, 5, 6])
def test_the_automaton_backs_off_as_a_table_of_n_grams_does(order):
    rng = np.random.default_rng(order)
    model = LanguageModel.build(["".join(rng.choice(list("ابپت "), 1500, p=[0.5, 0.2, 0.1, 0.05, 0.15]))], order)
    table = {
        np.base_repr(key, 6): entry
        for key, *entry in zip(model.keys, model.log_probabilities, model.log_backoffs, strict=True)
    }

    def naive(gram):
        return table[gram][0] if gram in table else table.get(gram[:-1], (0, 0))[1] + naive(gram[1:])

    for _ in range(200):
        symbols = rng.choice([1, 2, 2, 2, 3, 4, 5], rng.integers(1, 12)).tolist()
        assert model.log_probability(symbols) == pytest.approx(naive("".join(map(str, symbols[-order:]))), abs=1e-4)


def test_kneser_ney_by_the_formula():
    # The bigrams of "  اب اب " are "  ", " ا" twice, "اب" twice and "ب " twice. ب follows one of four kinds.
    model = LanguageModel.build(["اب اب"], order=2)
    unigram = (1 - 0.5) / 4 + (1.0 + 0.5 + 0.5) / 4 / 3
    expected = (2 - 1.0) / 2 + 1.0 / 2 * unigram
    assert math.exp(model.log_probability([model.symbol("ا"), model.symbol("ب")])) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_novelty_mixes_two_models_of_each_word(seed):
    def score(labels):
        symbols = [LANGUAGE.symbol(" ا "[label]) for label in (0, *labels, 0)]
        total, known, novel = 0.0, 0.7, 0.3
        for end, label in enumerate((*labels, 2), start=2):
            known *= math.exp(max(LANGUAGE.log_probability(symbols[:end]), LOWEST_LOG_PROBABILITY))
            novel *= 0.15 if label == 2 else 0.025
            if label == 2:
                total, known, novel = total + math.log(known + novel), 0.7, 0.3
        return total

    frames = random_frames(seed)
    exact = {labels: np.logaddexp.reduce(paths) + score(labels) for labels, paths in all_paths(frames).items()}
    (found,) = BeamSearch("ا ", LANGUAGE, 1, 0, width=999, cutoff=0, novelty=0.3)(frames, count=2)[:1]
    assert found.score == pytest.approx(max(exact.values()) - np.logaddexp.reduce(list(exact.values())), abs=1e-4)
