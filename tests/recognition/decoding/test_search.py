import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

from seqocr.recognition.decoding.beam import SEARCH, BeamSearch, Pruning
from seqocr.recognition.decoding.kernel import LEAST_PROBABILITY, NO_CONTEXT, follow
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import decode_greedy, force_align
from seqocr.recognition.decoding.scorers import LanguageWeights, Vocabulary, scorer_of

LOWEST_LOG_PROBABILITY = math.log(LEAST_PROBABILITY)
LANGUAGE = LanguageModel.build(["ب اب ااب با", "اب اب ا"], order=3)


def log_probability(model, symbols):
    """Of the last symbol, after the others."""
    context = NO_CONTEXT
    for symbol in symbols:
        probability, context = follow(model.trie, context, symbol)
    return math.log(probability)


def search_of(alphabet, language, weight, bonus=0, width=8, cutoff=0.01, **weights):
    scorer = scorer_of(alphabet, [language], LanguageWeights(weight, bonus, **weights))
    return BeamSearch(alphabet, scorer, Pruning(width, cutoff))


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
    scores = [log_probability(LANGUAGE, symbols[: end + 1]) for end in range(1, len(symbols))]
    return sum(weight * max(score, LOWEST_LOG_PROBABILITY) + bonus for score in scores)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize(("weight", "bonus"), [(0, 0), (0.8, 0.5)])
def test_a_wide_beam_equals_exhaustive_search(seed, weight, bonus):
    frames = random_frames(seed)
    exact = {
        labels: np.logaddexp.reduce(paths) + language_score(labels, weight, bonus)
        for labels, paths in all_paths(frames).items()
    }
    found = search_of("اب", LANGUAGE, weight, bonus, width=999, cutoff=0)(frames, count=3)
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
    greedy, beam = decode_greedy(frames), search_of("اب", LANGUAGE, 1, 0)(frames)[0]
    assert (greedy.labels[:3], greedy.frames[:4]) == ([1, 1, 2], [0, 3, 4, 7])
    assert (beam.labels, beam.frames) == (greedy.labels, greedy.frames)


def test_language_settles_a_doubtful_letter_but_not_a_doubtful_digit():
    alphabet = "ابت12"
    search = search_of(alphabet, LanguageModel.build(["اب 11"] * 50 + ["ت 2"]), weight=1)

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
    found = search_of("اب", LANGUAGE, 0.5, width=999, cutoff=0, letter_bonus={"ب": 0.7})(frames, count=2)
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
        scores = [log_probability(model, [*context, symbol]) for symbol in range(1, 6)]
        assert sum(map(math.exp, scores)) == pytest.approx(1, abs=0.08)  # each cost is rounded to a sixteenth of a nat
        assert log_probability(stored, [*context, 2]) == scores[1]


@pytest.mark.parametrize("order", [2, 5, 6])
def test_the_automaton_backs_off_as_a_table_of_n_grams_does(order):
    rng = np.random.default_rng(order)
    model = LanguageModel.build(["".join(rng.choice(list("ابپت "), 1500, p=[0.5, 0.2, 0.1, 0.05, 0.15]))], order)
    grams = [""]
    for number, count in enumerate(model.branches.tolist()):
        grams += [f"{grams[number]}{symbol}" for symbol in model.last_symbols[len(grams) :][:count]]
    table = dict(zip(grams, zip(model.costs / -16, model.backoff_costs / -16, strict=True), strict=True))

    def naive(gram):
        return table[gram][0] if gram in table else table.get(gram[:-1], (0, 0))[1] + naive(gram[1:])

    for _ in range(200):
        symbols = rng.choice([1, 2, 2, 2, 3, 4, 5], rng.integers(1, 12)).tolist()
        assert log_probability(model, symbols) == pytest.approx(naive("".join(map(str, symbols[-order:]))), abs=1e-4)


def test_kneser_ney_by_the_formula():
    # The bigrams of "  اب اب " are "  ", " ا" twice, "اب" twice and "ب " twice. ب follows one of four kinds.
    model = LanguageModel.build(["اب اب"], order=2)
    unigram = (1 - 0.5) / 4 + (1.0 + 0.5 + 0.5) / 4 / 3
    expected = (2 - 1.0) / 2 + 1.0 / 2 * unigram
    assert math.exp(log_probability(model, [model.symbol("ا"), model.symbol("ب")])) == pytest.approx(
        expected, rel=1 / 32
    )


@pytest.mark.parametrize("seed", range(12))
def test_novelty_mixes_two_models_of_each_word(seed):
    def score(labels):
        symbols = [LANGUAGE.symbol(" ا "[label]) for label in (0, *labels, 0)]
        total, known, novel = 0.0, 0.7, 0.3
        for end, label in enumerate((*labels, 2), start=2):
            known *= math.exp(max(log_probability(LANGUAGE, symbols[:end]), LOWEST_LOG_PROBABILITY))
            novel *= 0.15 if label == 2 else 0.025
            if label == 2:
                total, known, novel = total + math.log(known + novel), 0.7, 0.3
        return total

    frames = random_frames(seed)
    exact = {labels: np.logaddexp.reduce(paths) + score(labels) for labels, paths in all_paths(frames).items()}
    (found,) = search_of("ا ", LANGUAGE, 1, 0, width=999, cutoff=0, novelty=0.3)(frames, count=2)[:1]
    assert found.score == pytest.approx(max(exact.values()) - np.logaddexp.reduce(list(exact.values())), abs=1e-4)


def test_pruning_keeps_a_model_whose_probabilities_sum_to_one():
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("ابپت"), rng.integers(2, 6))) for _ in range(40)]
    model = LanguageModel.build([" ".join(rng.choice(words, 3000))], order=8, most=300)
    assert 250 < len(model.costs) < 350
    for word in words:
        context = list(map(model.symbol, word))
        total = sum(math.exp(log_probability(model, [*context, symbol])) for symbol in range(1, 6))
        assert total == pytest.approx(1, abs=0.08)


def frames_of(alphabet, *choices):
    """A frame for each mapping of characters to their probabilities, with a blank after it."""
    frames = np.full((2 * len(choices), len(alphabet) + 1), 1e-7, np.float32)
    frames[1::2, 0] = 1
    for frame, probabilities in zip(frames[::2], choices, strict=True):
        for char, probability in ({probabilities: 1} if isinstance(probabilities, str) else probabilities).items():
            frame[alphabet.index(char) + 1] = probability
    return np.log(frames)


def spelt(alphabet, search, frames):
    return "".join(alphabet[label - 1] for label in search(frames)[0].labels)


@pytest.mark.parametrize(("before", "last"), [("مین", "ن"), ("میں", "ں")])
def test_a_lines_own_spelling_chooses_between_two_language_models(before, last):
    alphabet = " مینہں"
    old, new = (LanguageModel.build([text] * 50, order=5) for text in ("مین ہین", "میں ہیں"))
    search = BeamSearch(alphabet, scorer_of(alphabet, [old, new], LanguageWeights(1, own_share=0.5)))
    assert spelt(alphabet, search, frames_of(alphabet, *f"{before} ہی", {"ن": 0.5, "ں": 0.5}))[-1] == last


@pytest.mark.parametrize(
    ("words", "ending", "wanted"), [(["abc"], "", "abc"), (["abc"], "a", "abda"), (["dab"], "", "abd")]
)
def test_a_listed_word_is_favoured_only_as_a_whole_word(words, ending, wanted):
    search = BeamSearch("abcd ", scorer_of("abcd ", favoured=words), Pruning(cutoff=0.001, threshold=0.001))
    assert spelt("abcd ", search, frames_of("abcd ", "a", "b", {"c": 0.2, "d": 0.8}, *ending)) == wanted


@pytest.mark.parametrize(
    ("choices", "wanted"),
    [
        (["ص", {"ت": 0.8, "ب": 0.2}, "ح"], "صبح"),
        (["ص", "\u064f", {"ت": 0.8, "ب": 0.2}, "ح", "۔"], "ص\u064fبح۔"),
        (["ص", {"ت": 0.95, "ب": 0.05}, "ح"], "صتح"),  # clear print overrules the list
        ([*"صحبت", {"ت": 0.8, "ی": 0.2}], "صحبتت"),  # and a longer word, which may be a name, needs less
        ([*"ہی", {"ن": 0.6, "ں": 0.4}], "ہین"),  # an old spelling of a listed word
        (["a", {"b": 0.6, " ": 0.4}], "ab"),
    ],
)
def test_a_vocabulary_settles_a_doubtful_word(choices, wanted):
    alphabet = " صبتحہینںab\u064f۔"
    search = BeamSearch(alphabet, scorer_of(alphabet, vocabulary=Vocabulary.of("صبح صحبتی ہیں")))
    assert spelt(alphabet, search, frames_of(alphabet, *choices)) == wanted


def test_a_rival_that_was_given_up_is_kept_with_its_odds():
    [best] = BeamSearch("abc")(frames_of("abc", "a", {"b": 0.8, "c": 0.2}, *"abcabcabc"))
    assert [(rival.start, rival.end, rival.labels) for rival in best.rivals] == [(1, 2, [3])]
    assert best.rivals[0].odds == pytest.approx(0.25, rel=1e-3)


def test_the_language_model_neither_lengthens_a_number_nor_changes_a_clear_stop():
    alphabet = " ا12؟؛"
    language = LanguageModel.build(["اا؟ 11 111 1111"] * 50 + ["ا؛ 2"] * 2)
    search = search_of(alphabet, language, 1, 1.4, cutoff=0.001, least_stop=0.1)
    assert spelt(alphabet, search, frames_of(alphabet, "ا", "ا", {"؛": 0.95, "؟": 0.05})) == "اا؛"
    frames = frames_of(alphabet, "1", "2", "1")
    frames[2, [0, alphabet.index("2") + 1]] = np.log([0.7, 0.3])
    assert spelt(alphabet, search, frames) == "11"


@pytest.mark.parametrize(("space", "wanted"), [(0.8, "12"), (0.99, "1 2")])
def test_only_a_clear_space_parts_two_digits(space, wanted):
    search = search_of(" 12", LanguageModel.build(["1 2"]), weight=0, parted_digits=0.1)
    frames = frames_of(" 12", "1", " ", "2")
    frames[2, :2] = np.log([1 - space, space])
    assert spelt(" 12", search, frames) == wanted


@pytest.mark.slow
def test_the_compiled_search_gives_what_the_plain_one_does(monkeypatch):
    rng, alphabet = np.random.default_rng(0), " ابپت1.\u064f"
    texts = ["".join(rng.choice(list(alphabet), 3000)) for _ in range(2)]
    weights = LanguageWeights(0.7, 1.2, novelty=0.03, parted_digits=0.1)
    lines = [np.log(rng.dirichlet([0.1] * 9, 40) + 1e-6).astype(np.float32) for _ in range(20)]
    outcomes = []
    for form in (None, SEARCH.compiled()):
        monkeypatch.setattr(SEARCH, "compiled", lambda work, form=form: form)
        scorer = scorer_of(
            alphabet, list(map(LanguageModel.build, zip(texts))), weights, Vocabulary.of(texts[0]), ["اب"]
        )
        search = BeamSearch(alphabet, scorer, Pruning(12, 0.001, threshold=0.001, horizon=3, choices=2))
        outcomes.append([search(frames, count) for frames in lines for count in (1, 4)])
    assert outcomes[0] == outcomes[1] and sum(len(best.rivals) for best, *_ in outcomes[0]) > 100
