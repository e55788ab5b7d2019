"""What the language models say of the place where one piece of text ends and another begins."""

import math
from functools import cache

from seqocr.core.compiling import plain
from seqocr.core.modelfile import LANGUAGE, ModelFile, locate
from seqocr.recognition.decoding.kernel import NO_CONTEXT, follow
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.lines.language import general_model

_CONTEXT = 12  # characters, more than any shipped model sees
_MODELS = {"ur": "urdu-text", "ar": "arabic", "zgh": "tifinagh"}  # all allow commercial use
_USUAL_ENDING = 0.06  # the chance of a stop after a word of which nothing is known


@cache
def _model(language: str) -> LanguageModel | None:
    if not (name := _MODELS.get(language.partition("-")[0])):
        return None
    if name == _MODELS["ur"]:
        return general_model(name).ngrams  # which the reading may have opened already
    return LanguageModel.from_bytes(ModelFile.open(locate(name), wanted=(LANGUAGE,)).members[LANGUAGE])


def _chance(model: LanguageModel, before: str, text: str) -> float:
    trie, context, chance = plain(model.trie), NO_CONTEXT, 1.0
    for place, char in enumerate(before + text):
        probability, context = follow(trie, context, model.symbol(char))
        chance *= probability if place >= len(before) else 1
    return chance


def _stop(language: str) -> str:
    return "۔" if language.startswith("ur") else "."


def chance_of_ending(text: str, language: str) -> float:
    """That a sentence ends with the text's last word."""
    if not (model := _model(language)) or not text[-1:].isalpha():
        return _USUAL_ENDING
    tail = f" {text}"[-_CONTEXT:]
    ending = sum(_chance(model, tail, stop) for stop in (_stop(language), "؟", "?", "!", f" {_stop(language)}"))
    return min(ending / (ending + _chance(model, tail, " ")), 1)


def odds_of_running_on(text: str, following: str, language: str) -> float:
    """The log odds that the words alone give, where `text` has no stop at its end."""
    word = following.partition(" ")[0][:_CONTEXT]
    if text.endswith((",", "،", "‘", "-")):
        return 1.5
    if word[:1].isalpha() and word[0].lower() != word[0].upper():  # capitals tell more than our models can
        return 1.5 if word[0].islower() else -1.0
    if not (model := _model(language)):
        return 0
    word += " "
    fit = _chance(model, f" {text} "[-_CONTEXT:], word) / _chance(model, f"{_stop(language)} ", word)
    # Both are tempered and bounded, since the models know few kinds of text, and ours has misreadings.
    unfinished = 0.6 * math.log(_USUAL_ENDING / chance_of_ending(text, language))
    return min(max(unfinished, -2.5), 2.5) + min(max(0.4 * math.log(fit), -1.5), 1.5)
