"""`seqocr lm`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seqocr.cli import options
from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError

log = logging.getLogger(__name__)


def lm(
    text: Annotated[list[Path], Argument(metavar="TEXT...", help="Text files, or folders of them or of labels.")],
    model: options.Model,
    val: Annotated[list[Path] | None, Option(metavar="DATA", help="Tune the weights on these lines.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="[default: the model itself]")] = None,
    word_pairs: Annotated[
        Path | None, Option(metavar="FILE", help="Also learn from counts: two words and a number on each line.")
    ] = None,
    extras: Annotated[bool, Option("--extras", help="Also learn from made-up dates, amounts and addresses.")] = False,
    also_spelt: Annotated[
        list[str] | None, Option(metavar="USUAL=OTHER", help="Expect this spelling too, as in old books. Repeatable.")
    ] = None,
    order: Annotated[int, Option(min=2, max=12, help="The longest n-gram.")] = 6,
    mix_with: Annotated[
        str | None, Option(metavar="NAME", help="Mix it with this shipped language model, such as urdu-text.")
    ] = None,
    weights: Annotated[
        Path | None, Option(metavar="YAML", help="Take the search's settings from this file; --val only calibrates.")
    ] = None,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Build a character language model, store it with a model, and print that model's path."""
    from seqocr.core.modelfile import LANGUAGE, ModelFile, locate, shipped_names, write_model
    from seqocr.core.problems import Problems
    from seqocr.core.text.corpus import read_corpus, read_word_pairs, respelt, text_of_pairs
    from seqocr.datasets.readers import read_dataset
    from seqocr.datasets.synth.phrases import phrases_with_extras
    from seqocr.evaluation.language import describe_tuning, tune, unseen_samples, with_settings
    from seqocr.recognition.lines.language import GENERAL, build_language_model, general_model, untuned_decoding
    from seqocr.recognition.lines.recogniser import LineRecogniser

    if output is None and model in shipped_names():
        raise ConfigError(f"{model}: a shipped model stays as it is; give -o FILE for your copy")
    recogniser = LineRecogniser(model, "greedy")
    stored = ModelFile.open(locate(model))
    corpus = read_corpus(text, encoding, recogniser.spec.replace)
    phrases = phrases_with_extras(corpus, recogniser.spec.alphabet) if extras else []
    corpus += respelt(corpus, also_spelt or []) + phrases
    if word_pairs:
        corpus += text_of_pairs(read_word_pairs(word_pairs, encoding), recogniser.spec.replace)
    language = build_language_model(corpus, text[0], recogniser.spec, order)
    content = language.to_bytes()
    decoding = untuned_decoding(corpus, recogniser.spec)
    if mix_with:
        general_model(mix_with)
        decoding[GENERAL] = mix_with
    if weights:
        decoding = with_settings(decoding, weights)
    if val:
        samples = read_dataset(val, Problems(), encoding)
        unseen = unseen_samples(samples, corpus)
        if not unseen:
            log.warning("every validation label is in the text, which flatters the language model; remove them")
        elif leaked := len(samples) - len(unseen):
            log.warning("left out %d validation label(s) that are also in the text", leaked)
            samples = unseen
        decoding = tune(
            recogniser, language.from_bytes(content), decoding, samples, jobs or usable_cores(), bool(weights)
        )
        log.info(describe_tuning(decoding))
    elif not weights:
        log.warning("the weights are not tuned; --val DATA tunes them, and checks that the language model helps")
    write_model(output or stored.path, {**stored.manifest, "decoding": decoding}, {**stored.members, LANGUAGE: content})
    print(output or stored.path)
