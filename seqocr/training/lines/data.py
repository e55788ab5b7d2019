"""The lines of a training run, real, rendered and replayed, and the alphabet and direction that they give."""

import logging
import random
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import matplotlib

from seqocr.core.modelfile import ModelFile
from seqocr.core.problems import Problems
from seqocr.core.text.alphabet import Alphabet
from seqocr.core.text.bidi import dominant_direction, mirrored
from seqocr.core.text.languages import checked_tag, language_evidence, language_tagged, main_language
from seqocr.core.text.normalise import normalisations_needed
from seqocr.core.text.scripts import LATIN, SCRIPTS, scripts_of_alphabet
from seqocr.datasets.joining import JoinedLines
from seqocr.datasets.lines import (
    TOO_LONG,
    CachedLines,
    Example,
    FileLines,
    LineSource,
    RenderedLines,
    SupervisedLines,
    Unusable,
    load_line,
)
from seqocr.datasets.readers import nothing_usable, read_dataset
from seqocr.datasets.sample import Sample, hold_out, without_shared_images
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.errors import ConfigError, DataError
from seqocr.recognition.lines.spec import Architecture, LineSpec, frame_text, remedy_for_few_frames
from seqocr.training.config import TrainConfig
from seqocr.training.folder import Checkpoint

log = logging.getLogger(__name__)

# A larger set is checked as training meets its lines, so that the start is quick.
_MOST_CHECKED_FIRST = 2000
_MOST_KEPT_FROM_PAGES = 30_000  # in training order, each line would cost the decoding of its page
_SAMPLED_LINES = 150
_TEXTS_FOR_LANGUAGE = 500
_MOST_TOO_LONG_SHARE = 0.3

_REPLAY_SHARE = 0.35
_MOST_LINES_FOR_REPLAY = 1000  # with so many of their own, users want the model to follow them freely
_REPLAYED_LINES = 1000
_LONGEST_REPLAYED = 30  # characters; short lines hold the model as well, and cost less
_MADE_UP_WORDS = 5000
_WORD_LENGTHS = (2, 5)
_NASTALIQ = Path(__file__).parents[2] / "fonts" / "NotoNastaliqUrdu-Regular.ttf"
_DEJAVU = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")  # Tifinagh, Latin and many others


@dataclass(frozen=True)
class LineData:
    train: list[Sample]
    val: list[Sample]
    synthetic: list[SyntheticLines]

    @property
    def texts(self) -> list[str]:
        return [sample.text for sample in self.train] + [text for lines in self.synthetic for text in lines.sample]


def _real_lines(config: TrainConfig, problems: Problems) -> list[Sample]:
    if strays := [path for path in config.text.omitted_in if path not in config.data]:
        raise ConfigError(f"text.omitted_in: {strays[0]} is not among the training data; name it as `data` does")
    omitting = (config.text.omitted_in or config.data) if config.text.omitted else []
    return [
        replace(sample, may_omit_signs=path in omitting)
        for path in config.data
        for sample in read_dataset([path], problems, config.encoding, config.label_order)
    ]


def gather_lines(config: TrainConfig, problems: Problems, guessed: Sequence[Sample] = ()) -> LineData:
    """The real and the rendered lines of a run, with its validation lines apart.

    Lines whose labels a teacher has `guessed` are held out only if there are no others.
    """
    if not config.real_data and not config.synth:
        raise ConfigError("no training data; give DATA, or `data` or `synth` in a config")
    if config.real_data and sum(source.share for source in config.synth) >= 1:
        raise ConfigError("synth: the shares leave no room for the real lines; make them add up to less than 1")
    # The 1 keeps these apart from what `seqocr synth` makes of any seed, which may be somebody's test set.
    synthetic = [SyntheticLines(source, [config.seed, 1, i], config.encoding) for i, source in enumerate(config.synth)]
    labelled = _real_lines(config, problems)
    train = labelled or list(guessed)
    if config.val:
        val = read_dataset(config.val, problems, config.encoding, config.label_order)
    else:
        train, val = hold_out(train, config.val_share, config.split_seed)
    if labelled and guessed:
        known = {sample.image.absolute() for sample in (*train, *val)}
        train += [sample for sample in guessed if sample.image not in known]
    if train and not val:
        log.warning("too few lines to hold any out, so the validation CER is that of the training lines")
        val = train
    else:
        val = without_shared_images(train, val, "validation")
    if changed := sum(bool(normalisations_needed(sample.text)) for sample in train):
        log.info("normalised %d label(s); `seqocr check` says how", changed)
    return LineData(train, val, synthetic)


def is_another_script(texts: Sequence[str], base: LineSpec) -> bool:
    """Whether most of these letters are missing from the base's alphabet."""
    letters = [char for text in texts for char in text if char.isalpha()]
    return 2 * sum(char not in base.alphabet for char in letters) > len(letters)


def _fine_tuned_shape(config: TrainConfig, base: LineSpec, earlier: Checkpoint | None) -> Architecture:
    """The base's network, with the two changes that keep its weights: more layers, and another dropout."""
    given = config.given_shape()
    network = base.network
    if earlier:  # whose config lists the defaults too, so only what has changed since then counts as given
        before = TrainConfig.model_validate(earlier.config).given_shape()
        given = {key: value for key, value in given.items() if before.get(key) != value}
        network = LineSpec.from_dict(earlier.spec).network
    layers = max(given.get(("network", "layers"), 0), network.layers)
    network = replace(network, layers=layers, dropout=given.get(("network", "dropout"), network.dropout))
    for (group, name), value in given.items():
        kept = base.image if group == "image" else network
        if value == getattr(kept, name):
            continue
        message = f"{config.start_from}: fine-tuning keeps this model's `{group}` settings; remove your `{name}`"
        if value != getattr(type(kept)(), name):
            raise ConfigError(message)
        log.warning("%s, which has no effect", message)  # a default may come with a config for training anew
    return network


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


def learn_spec(
    config: TrainConfig, data: LineData, base: LineSpec | None, earlier: Checkpoint | None = None
) -> LineSpec:
    """A fine-tuned model keeps its base's shape and labels, and in the same language its replacements."""
    texts = data.texts
    image = base.image if base else config.image
    network = _fine_tuned_shape(config, base, earlier) if base else config.network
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
        _check_frames(items, spec)
        usable = _usable(items, problems, config.real_data[0])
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

    def cached(source: LineSource, share: float) -> LineSource:
        return CachedLines(source, int(share * cache_mb * 2**20))

    scale = (1 - (replay[1] if replay else 0)) / sum(share for _, share in sources)
    mix = [(cached(source, share * scale), share * scale) for source, share in sources]
    if replay:
        mix.append((SupervisedLines(cached(*replay), "base model"), replay[1]))
    return mix


def with_joined_lines(
    mix: list[tuple[LineSource, float]], config: TrainConfig, spec: LineSpec, base: ModelFile | None
) -> list[tuple[LineSource, float]]:
    """The mix, in which lines that are joined from the first source's words take over a part of its share."""
    if not config.joined:
        return mix
    if not (config.real_data and base and base.manifest["spec"]["direction"] == spec.direction):
        raise ConfigError("joined: this needs real lines, and a model to find their words; give DATA and --from")
    (real, share), *others = mix
    joined = JoinedLines(real, base.path, [config.seed, 3])
    return [(real, share * (1 - config.joined)), *others, (joined, share * config.joined)]


def validation_lines(data: LineData, spec: LineSpec, config: TrainConfig, problems: Problems) -> list[Example]:
    """The normalised validation lines, narrowest first; rendered ones if there are no others."""
    items = [load_line(sample, spec, must_fit=False) for sample in data.val]
    for lines in [] if items else data.synthetic:  # lines past the end are never trained on
        items += [RenderedLines(lines, spec)[len(lines) + i] for i in range(min(len(lines) // 10 + 1, 200))]
    _usable(items, problems, [*config.val, *config.real_data, "synth"][0])
    return sorted((item for item in items if isinstance(item, Example)), key=lambda line: line.pixels.shape[1])


def sample_lines(sources: Sequence[tuple[LineSource, float]], spec: LineSpec) -> list[Example]:
    """Some training lines. If many do not fit their labels, the fault lies with the settings."""
    items = [
        source[index] for source, _ in sources for index in range(0, len(source), len(source) // _SAMPLED_LINES + 1)
    ]
    _check_frames(items, spec)
    return [item for item in items if isinstance(item, Example)]


def _check_frames(items: Sequence[Example | Unusable], spec: LineSpec) -> None:
    too_long = sum(isinstance(item, Unusable) and item.kind == TOO_LONG for item in items)
    if too_long > max(_MOST_TOO_LONG_SHARE * len(items), 2):
        raise ConfigError(
            f"{too_long} of {len(items)} lines give CTC too few frames for their labels; "
            f"check the labels, {remedy_for_few_frames(spec)}"
        )


def _made_up_words(letters: list[str], seed: int) -> str:
    rng = random.Random(seed)
    return " ".join("".join(rng.choices(letters, k=rng.randint(*_WORD_LENGTHS))) for _ in range(_MADE_UP_WORDS))


def _replay_renderer(alphabet: str, seed: int) -> SyntheticLines:
    own = scripts_of_alphabet(alphabet)[:1]
    script = next((script for script in SCRIPTS if script.name in own), None)
    usual = script.letters if script else [char for char in alphabet if char.isalpha() and not LATIN.owns(char)]
    letters = [letter for letter in usual if set(letter) <= set(alphabet)] or list(alphabet)
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "words.txt")
        text.write_text(_made_up_words(letters, seed), "utf-8")
        font = _NASTALIQ if script and script.joins else _DEJAVU
        settings = {
            "text": [text],
            "fonts": [font],
            "fallback_fonts": [_DEJAVU],
            "lines": _REPLAYED_LINES,
            "longest": _LONGEST_REPLAYED,
        }
        return SyntheticLines(SynthSettings.model_validate(settings), [seed, 2])


def replay_source(
    config: TrainConfig, own_lines: int, spec: LineSpec, base: LineSpec | None
) -> tuple[RenderedLines, float] | None:
    """The lines to replay and their share of each epoch, if this run has any. `base` is None for another script.

    Replay keeps a fine-tuned model from forgetting, for a user who has neither fonts nor a corpus. The lines are
    made-up words in a font that comes with the package, and the model must read them as its base does.
    """
    if config.replay and not config.start_from:
        raise ConfigError("replay: only a fine-tuned model has anything to forget; give --from, or remove the key")
    by_default = config.guards_base and not config.synth and own_lines < _MOST_LINES_FOR_REPLAY
    share = _REPLAY_SHARE * by_default if config.replay is None else config.replay
    if not share or base is None or base.direction != spec.direction:
        return None
    try:
        return RenderedLines(_replay_renderer(base.alphabet, config.seed), spec, must_fit=False), share
    except DataError:
        log.warning("no font for this model's script comes with seqocr, so it may forget; add `synth` in a config")
        return None
