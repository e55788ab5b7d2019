"""Build the language model that the Urdu models share: python recipes/urdu-text.py OUT.seqocr"""

import sys
from pathlib import Path

from seqocr.core.modelfile import LANGUAGE, write_model
from seqocr.core.text.corpus import read_corpus
from seqocr.datasets.synth.phrases import phrases_with_extras
from seqocr.recognition.lines.language import KIND, build_language_model
from seqocr.recognition.lines.recogniser import LineRecogniser

TEXTS = Path("data/sets/text/urdu")
# The held-out text is ntrex.txt.
SOURCES = ("makhzan.txt.xz", "common-voice.txt", "csalt-wordseg.txt", "tico19.txt", "wikipedia-joshua.txt")
ORDER, NGRAMS = 10, 3_500_000
CARD = {
    "summary": "The language model of modern Urdu that urdu and urdu-open share.",
    "terms": "CC BY-SA 4.0; commercial use is allowed.",
}


def main(output: Path) -> None:
    spec = LineRecogniser("urdu", "greedy").spec
    corpus = read_corpus([TEXTS / name for name in SOURCES], None, spec.replace)
    corpus += phrases_with_extras(corpus, spec.alphabet)
    model = build_language_model(corpus, TEXTS, spec, ORDER, NGRAMS)
    manifest = {"kind": KIND, "card": CARD, "order": ORDER, "weights": len(model.costs)}
    # Unpacking it would slow every start, and the wheel is compressed anyway.
    write_model(output, manifest, {LANGUAGE: model.to_bytes()}, compress=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
