"""Training settings: the one source of every default."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, PositiveInt, PrivateAttr, model_validator

from seqocr.core.modelfile import ModelFile
from seqocr.core.settings import Paths, Replacements, Settings, as_given, merged
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.recognition.characters.classifiers import CNN
from seqocr.recognition.lines.spec import Architecture, Preprocessing

_FINE_TUNING_RATE = 0.001
_MDLSTM_RATE = 0.008  # at less, it stays long on its first plateau
_LENGTHS = {"epochs", "steps"}
NOT_IN_STAGES = ("from", "devices", "nodes", "val_seed", "stages")


class TextSettings(Settings):
    direction: Literal["auto", "ltr", "rtl"] = "auto"
    language: str = ""  # a BCP 47 tag; by default, that of the labels
    alphabet: str = ""  # characters to know besides those of the labels
    replace: Replacements = {}
    omitted: str = ""  # signs that the real lines may show although their labels do not
    omitted_in: Paths = []  # those of `data` that have such labels; by default, all


def _with_terms(terms: str, added: str) -> str:
    return terms if added in terms else f"{terms} And, from a teacher: {added}" if terms else added


class Card(Settings):
    """What `seqocr models` says of a model."""

    summary: str = ""
    terms: str = ""

    def inheriting(self, base: ModelFile | None, teacher: ModelFile | None = None) -> dict[str, str]:
        """A fine-tuned model keeps its base's terms, unless it is given its own. A teacher's terms hold besides."""
        inherited = base.manifest["card"] if base else {}
        taught = teacher.manifest["card"] if teacher else {}
        card = {**{key: inherited[key] for key in ("terms", "teacher_terms") if inherited.get(key)}, **as_given(self)}
        if teacher_terms := _with_terms(card.get("teacher_terms", ""), taught.get("terms", "")):
            card |= {"teacher_terms": teacher_terms, "terms": _with_terms(card.get("terms", ""), teacher_terms)}
        return card


class RunSettings(Settings):
    """What every kind of training run has."""

    format_version: Literal[1] = 1
    start_from: str | None = Field(None, alias="from")
    data: Paths = []
    val: Paths = []
    val_share: float = Field(0.1, gt=0, lt=1)
    val_seed: int | None = Field(None, ge=0, lt=2**32)
    encoding: str | None = None
    seed: int = Field(0, ge=0, lt=2**32)
    epochs: float | None = Field(None, gt=0)
    steps: int | None = Field(None, ge=1)
    max_minutes: float | None = Field(None, gt=0)
    patience: int = Field(10, ge=1)  # validations without a better score
    batch_size: int = Field(16, ge=1)
    learning_rate: float = Field(0.004, gt=0)
    weight_decay: float = Field(0.05, ge=0)
    augment: float = Field(1.0, ge=0, le=2)
    device: Literal["auto", "cpu", "cuda", "mps"] = "auto"
    devices: int = Field(1, ge=1)  # on each machine
    nodes: int = Field(1, ge=1)
    precision: Literal["auto", "32", "bf16", "16", 32, 16] = "auto"
    workers: int | None = Field(None, ge=0)
    quantise: bool = True
    never_worse: bool | None = None  # hand the base back if it validates better
    tensorboard: bool = False
    card: Card = Card()
    stages: list[dict[str, Any]] = []  # each lies over these settings

    def usual_rate(self) -> float:
        """The learning rate where none is given."""
        return _FINE_TUNING_RATE if self.start_from else self.learning_rate

    @property
    def split_seed(self) -> int:
        """The seed that chooses what is held out."""
        return self.seed if self.val_seed is None else self.val_seed

    @property
    def is_single_run(self) -> bool:
        """From scratch, in one stage and on one device."""
        return not self.start_from and not self.stages and self.devices == self.nodes == 1

    @property
    def guards_base(self) -> bool:
        """Whether the run must end no worse than the model that it starts from."""
        return bool(self.start_from and self.never_worse)


Config = TypeVar("Config", bound=RunSettings)


@dataclass(frozen=True)
class RunRequest:
    """What a training command asks for. On resuming, its `settings` override those of the checkpoint."""

    settings: Mapping[str, Any]
    source: object  # of the settings, to name in messages
    output: Path
    resume: bool = False
    started: float = field(default_factory=time.monotonic)  # `max_minutes` counts from here


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with `overrides` laid over them and over their stages. `epochs` and `steps` replace each other."""
    result = merged(settings, overrides)
    if given := {key for key in _LENGTHS if overrides.get(key) is not None}:
        result = {key: value for key, value in result.items() if key not in _LENGTHS - given}
    if "stages" not in overrides and isinstance(stages := settings.get("stages"), list):
        shared = {key: value for key, value in overrides.items() if key not in NOT_IN_STAGES}
        result["stages"] = [overridden(stage, shared) if isinstance(stage, dict) else stage for stage in stages]
    return result


class SynthSource(SynthSettings):
    """Rendered lines to train on."""

    share: float = Field(0.5, gt=0, le=1)  # of each batch; without real lines, shares are relative


class TrainConfig(RunSettings):
    label_order: Literal["logical", "reversed", "visual"] = "logical"  # of right-to-left labels, as stored
    cache_mb: int = Field(512, ge=0)
    synth: list[SynthSource] = []
    replay: float | None = Field(None, ge=0, lt=1)  # the share of lines that must read as the base reads them
    teacher: str | None = None  # a model whose readings of the `unlabelled` lines serve as their labels
    unlabelled: Paths = []
    joined: float = Field(0, ge=0, lt=1)  # the share of real lines that are made of several lines' words
    language_model: bool = True  # of the training labels, for a model that has no base
    text: TextSettings = TextSettings()
    image: Preprocessing = Preprocessing()
    network: Architecture = Architecture()
    _given_keys: list[tuple[str, str]] = PrivateAttr([])

    @model_validator(mode="wrap")
    @classmethod
    def _note_given_keys(cls, values: Any, validate: Callable[[Any], Self]) -> Self:
        """pydantic notes which fields of a model were given, but not which fields of a dataclass."""
        config = validate(values)
        if isinstance(values, Mapping):
            groups = [group for group in ("image", "network") if isinstance(values.get(group), Mapping)]
            config._given_keys = [(group, name) for group in groups for name in values[group]]
        return config

    @property
    def real_data(self) -> list[Path]:
        return [*self.data, *self.unlabelled]

    def given_shape(self) -> dict[tuple[str, str], Any]:
        """The settings of `image` and `network` that were given, even at their defaults, by group and name."""
        return {(group, name): getattr(getattr(self, group), name) for group, name in self._given_keys}

    def usual_rate(self) -> float:
        return _MDLSTM_RATE if self.network.encoder == "mdlstm" and not self.start_from else super().usual_rate()

    @property
    def guards_base(self) -> bool:
        """Unless told otherwise, not with rendered lines: they teach what the validation lines may not show."""
        return bool(self.start_from) and (not self.synth if self.never_worse is None else self.never_worse)


class NetworkShape(Settings):
    size: int = Field(default=32, ge=16, le=512)
    channels: list[PositiveInt] = Field(default=[24, 48, 96, 128], min_length=1)
    dropout: float = Field(default=0.2, ge=0, lt=1)
    backbone: str | None = None


class CharacterConfig(RunSettings):
    system: str = CNN
    synth: list[SynthSettings] = []  # `lines` counts the pictures of each class
    network: NetworkShape = NetworkShape()
    batch_size: int = Field(128, ge=2)
    patience: int = Field(30, ge=1)
    trees: int = Field(600, ge=1)
    svm_samples: int = Field(5000, ge=2)  # an SVM's cost grows with their square
