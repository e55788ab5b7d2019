"""Gather the lines of a training run, and learn the alphabet and direction from them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from seqocr.core.problems import Problems
from seqocr.core.text.alphabet import Alphabet
from seqocr.core.text.bidi import dominant_direction, mirrored
from seqocr.core.text.languages import checked_tag, language_evidence, language_tagged, main_language
from seqocr.core.text.normalise import normalisations_needed
from seqocr.datasets.lines import (
    TOO_LONG,
    CachedLines,
    Example,
    FileLines,
    LineSource,
    RenderedLines,
    Unusable,
    load_line,
)
from seqocr.datasets.readers import nothing_usable, read_dataset
from seqocr.datasets.sample import Sample
from seqocr.datasets.splits import hold_out, warn_of_shared_images
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.errors import ConfigError
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing, frame_text, remedy_for_few_frames
from seqocr.training.config import TrainConfig

log = logging.getLogger(__name__)

# A larger set is checked as training meets its lines, so that the start is quick.
_MOST_CHECKED_FIRST = 2000
_MOST_KEPT_FROM_PAGES = 30_000  # in training order, each line would cost the decoding of its page
_FIRST_LOOK = 150
_TEXTS_FOR_LANGUAGE = 500
_MOST_CRAMPED_SHARE = 0.3


@dataclass(frozen=True)
class LineData:
    train: list[Sample]
    val: list[Sample]
    synthetic: list[SyntheticLines]

    @property
    def texts(self) -> list[str]:
        return [sample.text for sample in self.train] + [text for lines in self.synthetic for text in lines.sample]


def gather(config: TrainConfig, problems: Problems) -> LineData:
    """The real and the rendered lines of a run, with its validation lines apart."""
    if not config.data and not config.synth:
        raise ConfigError("no training data; give DATA, or `data` or `synth` in a config")
    if config.data and sum(source.share for source in config.synth) >= 1:
        raise ConfigError("synth: the shares leave no room for the real lines; make them add up to less than 1")
    # The 1 keeps these apart from what `seqocr synth` makes of any seed, which may be somebody's test set.
    synthetic = [SyntheticLines(source, [config.seed, 1, i], config.encoding) for i, source in enumerate(config.synth)]
    train = read_dataset(config.data, problems, config.encoding, config.label_order)
    if config.val:
        val = read_dataset(config.val, problems, config.encoding, config.label_order)
    else:
        train, val = hold_out(train, config.val_share, config.seed)
    if train and not val:
        log.warning("too few lines to hold any out, so the validation CER is that of the training lines")
        val = train
    else:
        warn_of_shared_images(train, val, "validation")
    if changed := sum(bool(normalisations_needed(sample.text)) for sample in train):
        log.info("normalised %d label(s); `seqocr check` says how", changed)
    return LineData(train, val, synthetic)


def is_another_script(texts: Sequence[str], base: LineSpec) -> bool:
    """Whether most of these letters are missing from the base's alphabet."""
    letters = [char for text in texts for char in text if char.isalpha()]
    return 2 * sum(char not in base.alphabet for char in letters) > len(letters)


def _contradicts(chosen: Preprocessing | Architecture, base: Preprocessing | Architecture) -> bool:
    """Whether a setting was moved from its default to something that the base model does not have."""
    default = type(chosen)()
    return any(value not in (getattr(default, name), getattr(base, name)) for name, value in vars(chosen).items())


def _fine_tuned_shape(chosen: Architecture, base: Architecture) -> Architecture:
    """The base's, with the two changes that keep its weights: more layers, and another dropout."""
    default = Architecture()
    layers = base.layers if chosen.layers == default.layers else max(chosen.layers, base.layers)
    dropout = base.dropout if chosen.dropout == default.dropout else chosen.dropout
    return replace(base, layers=layers, dropout=dropout)


def _language(given: str, texts: Sequence[str], base: LineSpec | None) -> str:
    """The one that was given, or else that of the labels. It takes clear evidence to leave the base's."""
    if given:
        return checked_tag(given)
    sample = texts[:: len(texts) // _TEXTS_FOR_LANGUAGE + 1]
    guess = main_language(sample).tag
    if base is None or is_another_script(texts, base):
        return guess
    evidence = language_evidence(" ".join(sample))
    known = language_tagged(base.language)
    is_another = known and known.common_words and evidence[guess] > 3 * evidence[known.tag] + 5
    return guess if is_another else base.language


def is_same_language(spec: LineSpec, base: LineSpec) -> bool:
    return spec.language.partition("-")[0] == base.language.partition("-")[0]


def _replacements(own: Mapping[str, str], inherited: Mapping[str, str]) -> dict[str, str]:
    """The base's and the config's, less those of the base that would undo the config's."""
    return {old: new for old, new in inherited.items() if old not in own.values()} | dict(own)


def learn_spec(config: TrainConfig, data: LineData, base: LineSpec | None) -> LineSpec:
    """A fine-tuned model keeps its base's shape and labels, and in the same language its replacements."""
    texts = data.texts
    image = base.image if base else config.image
    network = _fine_tuned_shape(config.network, base.network) if base else config.network
    for group, kept in (("image", image), ("network", network)):
        if _contradicts(getattr(config, group), kept):
            raise ConfigError(f"{config.start_from}: fine-tuning keeps this model's `{group}` settings; remove yours")
    direction = base.direction if base and not is_another_script(texts, base) else dominant_direction(texts)
    spec = LineSpec(
        alphabet=base.alphabet if base else "",
        direction=direction if config.text.direction == "auto" else config.text.direction,
        image=image,
        network=network,
        language=_language(config.text.language, texts, base),
    )
    inherited = base.replace if base and is_same_language(spec, base) else {}
    spec = replace(spec, replace=_replacements(config.text.replace, inherited))
    characters = {char for sample in data.train for char in frame_text(sample.text, spec)}
    for lines in data.synthetic:
        characters |= lines.characters | set(mirrored(lines.characters)) | set("".join(spec.replace.values()))
    alphabet = Alphabet(spec.alphabet).grown(characters | set(config.text.alphabet))
    return replace(spec, alphabet=alphabet.characters)


def _usable(items: Sequence[Example | Unusable], problems: Problems, source: object) -> list[int]:
    for item in items:
        if isinstance(item, Unusable):
            problems.add(item.kind, item.message)
    usable = [index for index, item in enumerate(items) if isinstance(item, Example)]
    if not usable:
        raise nothing_usable(source, problems)
    return usable


def training_sources(
    data: LineData, spec: LineSpec, config: TrainConfig, problems: Problems
) -> list[tuple[LineSource, float]]:
    """The real lines and each source of rendered ones, with their shares."""
    samples = data.train
    real: LineSource = FileLines(samples, spec)
    on_pages = any(sample.outline for sample in samples)
    if 0 < len(samples) <= (_MOST_KEPT_FROM_PAGES if on_pages else _MOST_CHECKED_FIRST):
        items = [load_line(sample, spec) for sample in samples]
        _refuse_if_cramped(items, spec)
        usable = _usable(items, problems, config.data[0])
        real = [items[i] for i in usable] if on_pages else FileLines([samples[i] for i in usable], spec)
    sources: list[tuple[LineSource, float]] = [
        (RenderedLines(lines, spec), source.share) for lines, source in zip(data.synthetic, config.synth, strict=True)
    ]
    if samples:
        sources.insert(0, (real, 1 - sum(share for _, share in sources)))
    return sources


def cached_mix(
    sources: Sequence[tuple[LineSource, float]], replay: tuple[LineSource, float] | None, cache_mb: int
) -> list[tuple[LineSource, float]]:
    """The sources, then the replayed lines, with shares that add up to 1. Each gets its share of the cache."""
    scale = (1 - (replay[1] if replay else 0)) / sum(share for _, share in sources)
    mix = [(source, share * scale) for source, share in sources] + ([replay] if replay else [])
    return [(CachedLines(source, int(share * cache_mb * 2**20)), share) for source, share in mix]


def validation_lines(data: LineData, spec: LineSpec, config: TrainConfig, problems: Problems) -> list[Example]:
    """The normalised validation lines, narrowest first; rendered ones if there are no others."""
    items = [load_line(sample, spec, must_fit=False) for sample in data.val]
    for lines in [] if items else data.synthetic:  # lines past the end are never trained on
        items += [RenderedLines(lines, spec)[len(lines) + i] for i in range(min(len(lines) // 10 + 1, 200))]
    _usable(items, problems, [*config.val, *config.data, "synth"][0])
    return sorted((item for item in items if isinstance(item, Example)), key=lambda line: line.pixels.shape[1])


def first_look(sources: Sequence[tuple[LineSource, float]], spec: LineSpec) -> list[Example]:
    """Some training lines. If many do not fit their labels, the fault lies with the settings."""
    items = [source[index] for source, _ in sources for index in range(0, len(source), len(source) // _FIRST_LOOK + 1)]
    _refuse_if_cramped(items, spec)
    return [item for item in items if isinstance(item, Example)]


def _refuse_if_cramped(items: Sequence[Example | Unusable], spec: LineSpec) -> None:
    cramped = sum(isinstance(item, Unusable) and item.kind == TOO_LONG for item in items)
    if cramped > max(_MOST_CRAMPED_SHARE * len(items), 2):
        raise ConfigError(
            f"{cramped} of {len(items)} lines give CTC too few frames for their labels; "
            f"check the labels, {remedy_for_few_frames(spec)}"
        )
