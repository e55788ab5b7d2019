"""Lines that keep a fine-tuned model from forgetting, for a user who has neither fonts nor a corpus.

They are made-up words in the base's alphabet, in a font that comes with the package. They need no label, since the
model is only asked to read them as its base does.
"""

import logging
import random
import tempfile
from dataclasses import dataclass
from pathlib import Path

import matplotlib

from seqocr.core.text.scripts import LATIN, SCRIPTS, scripts_of_alphabet
from seqocr.datasets.lines import Example, Unusable, as_line
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.errors import ConfigError, DataError
from seqocr.recognition.lines.spec import LineSpec
from seqocr.training.config import TrainConfig

log = logging.getLogger(__name__)

_USUAL_SHARE = 0.35
_ENOUGH_LINES = 1000  # with so many of their own, users want the model to follow them freely
_LINES = 1000
_LONGEST = 30  # characters; short lines hold the model as well, and cost less
_WORDS = 5000
_WORD_LENGTHS = (2, 5)
_NASTALIQ = Path(__file__).with_name("fonts") / "NotoNastaliqUrdu-Regular.ttf"
_DEJAVU = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")  # Tifinagh, Latin and many others


@dataclass(frozen=True)
class ReplayLines:
    """A source of normalised lines whose text is empty."""

    renderer: SyntheticLines
    spec: LineSpec

    def __len__(self) -> int:
        return len(self.renderer)

    def __getitem__(self, index: int) -> Example | Unusable:
        return as_line(self.renderer[index][0], "", f"replayed line {index}", self.spec)


def _made_up_words(letters: list[str], seed: int) -> str:
    rng = random.Random(seed)
    return " ".join("".join(rng.choices(letters, k=rng.randint(*_WORD_LENGTHS))) for _ in range(_WORDS))


def _renderer(alphabet: str, seed: int) -> SyntheticLines:
    own = scripts_of_alphabet(alphabet)[:1]
    script = next((script for script in SCRIPTS if script.name in own), None)
    usual = script.letters if script else [char for char in alphabet if char.isalpha() and not LATIN.owns(char)]
    letters = [letter for letter in usual if set(letter) <= set(alphabet)] or list(alphabet)
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "words.txt")
        text.write_text(_made_up_words(letters, seed), "utf-8")
        font = _NASTALIQ if script and script.joins else _DEJAVU
        settings = {"text": [text], "fonts": [font], "fallback_fonts": [_DEJAVU], "lines": _LINES, "longest": _LONGEST}
        return SyntheticLines(SynthSettings.model_validate(settings), [seed, 2])


def replay_source(
    config: TrainConfig, own_lines: int, spec: LineSpec, base: LineSpec | None
) -> tuple[ReplayLines, float] | None:
    """The lines to replay and their share of each epoch, if this run has any. `base` is None for another script."""
    if config.replay and not config.start_from:
        raise ConfigError("replay: only a fine-tuned model has anything to forget; give --from, or remove the key")
    by_default = config.guards_base and not config.synth and own_lines < _ENOUGH_LINES
    share = _USUAL_SHARE * by_default if config.replay is None else config.replay
    if not share or base is None or base.direction != spec.direction:
        return None
    try:
        return ReplayLines(_renderer(base.alphabet, config.seed), spec), share
    except DataError:
        log.warning("no font for this model's script comes with seqocr, so it may forget; add `synth` in a config")
        return None
