"""The settings of character training."""

from pydantic import Field, PositiveInt

from seqocr.core.settings import Settings
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.recognition.characters.systems import CNN
from seqocr.training.config import RunSettings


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
