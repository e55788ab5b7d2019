"""The settings of a finder's training."""

from pydantic import Field

from seqocr.pages.spec import SIZE_STEP, Thresholds
from seqocr.synth.pages.settings import PageSettings
from seqocr.training.config import RunSettings


class PageSource(PageSettings):
    """Composed pages to train on."""

    share: float = Field(0.5, gt=0, lt=1)  # of each batch, if there are real pages too


class FinderConfig(RunSettings):
    synth: PageSource | None = None
    window: int = Field(256, ge=2 * SIZE_STEP, multiple_of=SIZE_STEP)  # the side of a training view, in pixels
    channels: tuple[int, int, int, int, int] = (16, 32, 48, 80, 128)
    thresholds: Thresholds | None = None  # by default the base model's, or the usual ones
    weight_decay: float = Field(0.03, ge=0)
