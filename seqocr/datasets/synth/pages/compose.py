"""Composed pages by number: the same settings, seed and number give the same page."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.ink import Picture
from seqocr.datasets.camera import Viewpoint, degrade, surround
from seqocr.datasets.synth.pages import displays, printed
from seqocr.datasets.synth.pages.art import Art
from seqocr.datasets.synth.pages.faces import Face, load_faces
from seqocr.datasets.synth.pages.paper import print_page
from seqocr.datasets.synth.pages.settings import PageKind, PageSettings
from seqocr.datasets.synth.pages.sheet import Sheet
from seqocr.datasets.synth.phrases import pick
from seqocr.datasets.windows import Marks

_LAYOUTS: dict[PageKind, Callable[[printed.Workshop], None]] = {
    "book": partial(print_page, layout=printed.book),
    "newspaper": partial(print_page, layout=printed.newspaper),
    "verse": partial(print_page, layout=printed.verse),
    "table": partial(print_page, layout=printed.table),
    "contents": partial(print_page, layout=printed.contents),
    "form": partial(print_page, layout=printed.form),
    "glossary": partial(print_page, layout=printed.glossary),
    "numbers": partial(print_page, layout=printed.numbers),
    "cover": displays.cover,
    "sign": displays.sign,
    "screen": displays.screen,
    "scene": displays.scene,
}
_WIDTHS, _HEIGHTS = (380, 720), (440, 720)


class ComposedPage(NamedTuple):
    """The lines are in reading order."""

    picture: Picture
    shapes: list[LineShape]
    texts: list[str]
    marks: Marks | None = None


class ComposedPages:
    def __init__(self, settings: PageSettings, seed: Sequence[int], encoding: str | None = None) -> None:
        self._settings = settings
        self._seed = seed
        self._art = Art(settings.pictures)
        self._faces = [load_faces(writing, [*seed, 0, n], encoding) for n, writing in enumerate(settings.writing)]
        shares = np.array([writing.share for writing in settings.writing])
        self._shares = shares / shares.sum()

    def __len__(self) -> int:
        return self._settings.count

    def __getitem__(self, index: int) -> ComposedPage:
        """The page as it was drawn, flat and sharp."""
        rng = np.random.default_rng([*self._seed, 1, index])
        sheet = Sheet(np.zeros((rng.integers(*_HEIGHTS), rng.integers(*_WIDTHS), 3), np.uint8), rng)

        def any_writing() -> list[Face]:
            return self._faces[rng.choice(len(self._faces), p=self._shares)]

        own = any_writing()
        shop = printed.Workshop(sheet, self._art, lambda: pick(rng, any_writing()), lambda: pick(rng, own))
        _LAYOUTS[pick(rng, self._settings.kinds)](shop)
        return ComposedPage(
            sheet.pixels, [shape for shape, _ in sheet.lines], [text for _, text in sheet.lines], sheet.marks
        )

    def photographed(self, index: int) -> ComposedPage:
        """The whole page as a scanner or a camera gives it: tilted, curled, unevenly lit and blurred."""
        page = self[index]
        rng = np.random.default_rng([*self._seed, 2, index])
        viewpoint = Viewpoint.around(page.picture, rng)
        shapes = list(map(viewpoint.shape, page.shapes))
        seen = viewpoint.take(page.picture, surround(page.picture, rng))
        return ComposedPage(degrade(seen, shapes, rng), shapes, page.texts)
