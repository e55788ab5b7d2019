"""Gather the lines of a training run, and learn the alphabet and direction from them."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass

from seqocr.datasets.lines import CachedLines, FileLines, Line, LineSource, Unusable, load_line
from seqocr.datasets.readers import nothing_usable, read_dataset
from seqocr.datasets.sample import Problems, Sample
from seqocr.datasets.splits import hold_out, shared_images
from seqocr.errors import ConfigError
from seqocr.lines.inputs import frame_text
from seqocr.lines.spec import LineSpec
from seqocr.text.alphabet import Alphabet
from seqocr.text.bidi import dominant_direction
from seqocr.text.normalise import normalisations_needed
from seqocr.training.config import TrainConfig

log = logging.getLogger(__name__)

# A larger set is checked as training meets its lines, so that the start is quick.
_MOST_CHECKED_FIRST = 2000


@dataclass(frozen=True)
class LineData:
    train: list[Sample]
    val: list[Sample]

    @property
    def texts(self) -> list[str]:
        return [sample.text for sample in self.train]

    def fingerprint(self) -> str:
        """Of names and labels, so that a dataset may move between a run and its resumption."""
        rows = "\n".join(f"{sample.image.name}\t{sample.text}" for sample in self.train + self.val)
        return hashlib.sha256(rows.encode(errors="replace")).hexdigest()


def gather(config: TrainConfig, problems: Problems) -> LineData:
    if not config.data:
        raise ConfigError("no training data; give DATA, or `data:` in the config")
    train = read_dataset(config.data, problems, config.encoding)
    if config.val:
        val = read_dataset(config.val, problems, config.encoding)
    else:
        train, val = hold_out(train, config.val_share, config.seed)
    if not val:
        log.warning("too few lines to hold any out, so the validation CER is that of the training lines")
        val = train
    elif twins := shared_images(train, val):
        log.warning(
            "%d validation image(s) are also in the training data, such as %s, which flatters the CER; remove them",
            len(twins),
            twins[0][1],
        )
    if changed := sum(bool(normalisations_needed(sample.text)) for sample in train):
        log.info("normalised %d label(s); `seqocr check` says how", changed)
    return LineData(train, val)


def is_another_script(texts: Sequence[str], base: LineSpec) -> bool:
    letters = [char for text in texts for char in text if char.isalpha()]
    return 2 * sum(char not in base.alphabet for char in letters) > len(letters)


def learn_spec(config: TrainConfig, texts: Sequence[str], base: LineSpec | None) -> LineSpec:
    """A fine-tuned model keeps its base's shape and labels, and gains the new characters."""
    for group in ("image", "network"):
        if base and group in config.model_fields_set and getattr(config, group) != getattr(base, group):
            raise ConfigError(f"{config.start_from}: fine-tuning keeps this model's `{group}` settings; remove yours")
    direction = base.direction if base and not is_another_script(texts, base) else dominant_direction(texts)
    spec = LineSpec(
        alphabet=base.alphabet if base else "",
        direction=direction if config.text.direction == "auto" else config.text.direction,
        image=base.image if base else config.image,
        network=base.network if base else config.network,
        replace=config.text.replace,
    )
    characters = {char for text in texts for char in frame_text(text, spec)}
    alphabet = Alphabet(spec.alphabet).grown(characters | set(config.text.alphabet))
    return LineSpec(alphabet.characters, spec.direction, spec.image, spec.network, spec.replace)


def _usable(items: Sequence[Line | Unusable], problems: Problems, source: object) -> list[int]:
    for item in items:
        if isinstance(item, Unusable):
            problems.add(item.kind, item.message)
    usable = [index for index, item in enumerate(items) if isinstance(item, Line)]
    if not usable:
        raise nothing_usable(source, problems)
    return usable


def training_sources(
    data: LineData, spec: LineSpec, config: TrainConfig, workers: int, problems: Problems
) -> list[tuple[LineSource, float]]:
    samples = data.train
    if len(samples) <= _MOST_CHECKED_FIRST:
        usable = _usable([load_line(sample, spec) for sample in samples], problems, config.data[0])
        samples = [samples[index] for index in usable]
    return [(CachedLines(FileLines(samples, spec), config.cache_mb * 2**20 // max(workers, 1)), 1.0)]


def validation_lines(data: LineData, spec: LineSpec, config: TrainConfig, problems: Problems) -> list[Line]:
    items = [load_line(sample, spec, must_fit=False) for sample in data.val]
    _usable(items, problems, (config.val or config.data)[0])
    return sorted((item for item in items if isinstance(item, Line)), key=lambda line: line.pixels.shape[1])
