"""A finder's training settings, and its pages: a user's own and composed ones."""

import logging
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from seqocr.core.problems import Problems
from seqocr.datasets.batching import Source
from seqocr.datasets.lines import Unusable
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.datasets.synth.pages.settings import PageSettings
from seqocr.datasets.windows import Marks, ShapedPage, rescaled
from seqocr.documents.formats.ground_truth import LabelledPage, read_pages
from seqocr.errors import ConfigError, DataError, ImageError
from seqocr.pages.spec import SIZE_STEP, Thresholds
from seqocr.training.config import RunSettings

log = logging.getLogger(__name__)

_LINE_HEIGHT = 22  # pixels; a page is scaled so that its usual line has this height
_MOST_KEPT_BYTES = 2**29
_COMPOSED_FOR_VALIDATION = 96
_MOST_HELD_OUT = 40


class PageSource(PageSettings):
    """Composed pages to train on."""

    share: float = Field(0.5, gt=0, lt=1)  # of each batch, if there are real pages too


class FinderConfig(RunSettings):
    synth: PageSource | None = None
    window: int = Field(256, ge=2 * SIZE_STEP, multiple_of=SIZE_STEP)  # the side of a training view, in pixels
    channels: tuple[int, int, int, int, int] = (16, 32, 48, 80, 128)
    thresholds: Thresholds | None = None  # by default the base model's, or the usual ones
    weight_decay: float = Field(0.03, ge=0)


class FilePages:
    """Pages at the size at which a finder sees them. As many as fit are kept, since a scan is slow to decode."""

    def __init__(self, pages: Sequence[LabelledPage]) -> None:
        self._pages = pages
        self._kept: dict[int, ShapedPage] = {}
        self._room = _MOST_KEPT_BYTES

    def __len__(self) -> int:
        return len(self._pages)

    def __getitem__(self, index: int) -> ShapedPage | Unusable:
        if index in self._kept:
            return self._kept[index]
        try:
            page = ShapedPage(*self._pages[index].load())
        except (ImageError, DataError) as error:
            return Unusable.unreadable(str(error))
        heights = [shape.height for shape in page.shapes] or [len(page.picture) / 40]
        page = rescaled(page, min(_LINE_HEIGHT / float(np.median(heights)), 2))
        if page.picture.nbytes < self._room:
            self._kept[index] = page
            self._room -= page.picture.nbytes
        return page


@dataclass(frozen=True)
class _Composed:
    pages: ComposedPages

    def __len__(self) -> int:
        return len(self.pages)

    def __getitem__(self, index: int) -> ShapedPage:
        page = self.pages[index]
        return ShapedPage(page.picture, page.shapes, page.marks or Marks())


@dataclass(frozen=True)
class FinderData:
    sources: list[tuple[Source, float]]
    validation: list[ShapedPage]
    names: list[str]  # of the real pages, to tell whether they have changed


def split_pages(
    pages: list[LabelledPage], config: RunSettings, problems: Problems
) -> tuple[list[LabelledPage], list[LabelledPage]]:
    """The pages to train on, and those to validate on: the config's own, or else a share of these."""
    if config.val:
        return pages, read_pages(config.val, problems, config.encoding)
    count = min(int(config.val_share * len(pages)) or int(len(pages) > 3), _MOST_HELD_OUT)
    if pages and not count:
        log.warning("too few pages to hold any out, so the validation error is that of the training pages")
        return pages, pages
    shuffled = random.Random(config.seed).sample(pages, len(pages))
    return shuffled[count:], shuffled[:count]


def no_usable_page(source: object) -> DataError:
    return DataError(f"{source}: holds no usable page; give images, each with its PAGE or ALTO file")


def _loaded(pages: Sequence[LabelledPage], problems: Problems) -> list[ShapedPage]:
    files = FilePages(pages)
    usable = []
    for page in (files[index] for index in range(len(files))):
        if isinstance(page, Unusable):
            problems.add(page.kind, page.message)
        else:
            usable.append(page)
    return usable


def gather_pages(config: FinderConfig, problems: Problems) -> FinderData:
    """The sources of a finder's training with their shares, and its validation pages."""
    if not config.data and not config.synth:
        raise ConfigError("no training data; give pages with their PAGE or ALTO files, or `synth` in a config")
    train, val = split_pages(read_pages(config.data, problems, config.encoding), config, problems)
    if config.data and not train:
        raise no_usable_page(config.data[0])
    validation = _loaded(val, problems)
    if not validation and (val or config.val):
        raise no_usable_page((config.val or config.data)[0])
    sources: list[tuple[Source, float]] = []
    composed_share = config.synth.share if config.synth else 0
    if train:
        sources.append((FilePages(train), 1 - composed_share))
    if config.synth:
        # The 1 keeps these apart from what `seqocr synth` makes of any seed, which may be somebody's test set.
        composed = _Composed(ComposedPages(config.synth, [config.seed, 1], config.encoding))
        sources.append((composed, composed_share if train else 1))
        unseen = range(len(composed), len(composed) + min(len(composed), _COMPOSED_FOR_VALIDATION))
        validation = validation or [composed[index] for index in unseen]
    return FinderData(sources, validation, [f"{page.image.name}#{page.number}" for page in train + val])
