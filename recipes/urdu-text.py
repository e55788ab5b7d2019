"""Build the language model that the Urdu models share: python recipes/urdu-text.py OUT.seqocr

It needs `pip install wordfreq`.
"""

import re
import sys
from pathlib import Path

from seqocr.core.modelfile import LANGUAGE, write_model
from seqocr.core.text.corpus import read_corpus
from seqocr.datasets.synth.phrases import phrases_with_extras
from seqocr.recognition.lines.language import KIND, VOCABULARY, build_language_model
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import LineSpec, frame_text

TEXTS = Path("data/sets/text/urdu")
# The held-out text is ntrex.txt.
SOURCES = ("makhzan.txt.xz", "common-voice.txt", "csalt-wordseg.txt", "tico19.txt", "wikipedia-joshua.txt")
ORDER, NGRAMS = 10, 3_500_000
URDU_WORD = re.compile("[\u0621-\u063a\u0641-\u064a\u0679-\u06d3]+")
CARD = {
    "summary": "The language model of modern Urdu that urdu and urdu-open share.",
    "terms": "CC BY-SA 4.0; commercial use is allowed.",
}


def vocabulary(spec: LineSpec) -> list[str]:
    """The shorter a word, the commoner it must be: rare short ones are mostly slips and broken words."""
    import wordfreq

    shares = wordfreq.get_frequency_dict("ur").items()
    common = (word for word, share in shares if share > 10 ** -(3 + 0.8 * min(len(word), 4)))
    return sorted({frame_text(word, spec) for word in common if URDU_WORD.fullmatch(word)})


def main(output: Path) -> None:
    spec = LineRecogniser("urdu", "greedy").spec
    corpus = read_corpus([TEXTS / name for name in SOURCES], None, spec.replace)
    corpus += phrases_with_extras(corpus, spec.alphabet)
    model = build_language_model(corpus, TEXTS, spec, ORDER, NGRAMS, fewest_lines=1)
    manifest = {"kind": KIND, "card": CARD, "order": ORDER, "weights": len(model.costs)}
    members = {LANGUAGE: model.to_bytes(), VOCABULARY: "\n".join(vocabulary(spec)).encode()}
    # Unpacking it would slow every start, and the wheel is compressed anyway.
    write_model(output, manifest, members, compress=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
