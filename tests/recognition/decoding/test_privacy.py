"""What can be had back of the text from a language model's file."""

import random
from collections import Counter

import numpy as np
import pytest

from seqocr.core.modelfile import LANGUAGE, ModelFile
from seqocr.recognition.decoding.kernel import NO_CONTEXT, follow
from seqocr.recognition.decoding.ngrams import LanguageModel

NAME, NUMBER = "ژوغخظذ", "0300-7654321"


def ngrams_of(model):
    """Every one in the trie, spelt out."""
    texts = [""]
    for parent, count in enumerate(model.branches.tolist()):
        texts += [texts[parent] + model.symbols[symbol - 1] for symbol in model.last_symbols[len(texts) :][:count]]
    return set(texts[1:])


@pytest.mark.parametrize("seed", range(8))
def test_just_what_three_different_lines_share_is_kept(seed):
    rng = random.Random(seed)
    lines = ["".join(rng.choices("ابپت ", k=rng.randint(1, 14))) for _ in range(25)]
    lines += rng.choices(lines, k=20)
    text, owners = " " + " ".join(lines) + " ", [line for line in lines for _ in " " + line] + [lines[0]]
    places = {(text[at : at + size], owners[at]) for size in range(1, 5) for at in range(len(text) - size + 1)}
    counts = Counter(gram for gram, _ in places)

    def is_shared(gram):
        return len(gram) == 1 or (counts[gram] >= 3 and is_shared(gram[1:]) and is_shared(gram[:-1]))

    model = LanguageModel.build(lines, order=4, fewest_lines=3)
    assert ngrams_of(model) == set(filter(is_shared, counts))
    context = NO_CONTEXT
    for char in text[:60]:
        assert sum(follow(model.trie, context, model.symbol(one))[0] for one in model.symbols) == pytest.approx(
            1, abs=0.06
        )
        context = follow(model.trie, context, model.symbol(char))[1]


@pytest.mark.parametrize("is_public", [False, True])
def test_a_name_or_a_number_of_one_line_cannot_be_had_back(is_public, cli, tmp_path):
    words = ["کتاب", "شہر", "میں", "ہے", "اور", "سال"]
    lines = [" ".join(np.random.default_rng(seed).choice(words, 5)) for seed in range(400)]
    (tmp_path / "labels.txt").write_text("\n".join([f"{NAME} میں {NUMBER} {NAME}"] * 30 + lines), "utf-8")
    options = ["--extras", "--also-spelt", "ں=ن", *["--public"] * is_public]
    assert cli("lm", tmp_path / "labels.txt", "-m", "urdu", "-o", tmp_path / "m.seqocr", *options).status == 0
    grams = ngrams_of(LanguageModel.from_bytes(ModelFile.open(tmp_path / "m.seqocr").members[LANGUAGE]))
    assert {NAME[at : at + 2] in grams for at in range(len(NAME) - 1)} == {is_public}
    assert "کتاب" in grams and not any(digit in gram for digit in "1234567" for gram in grams)
