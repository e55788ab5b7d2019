"""Pictures for the browser: each page, its thumbnail, and each line levelled."""

import io
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from seqocr.core.files import write_atomically
from seqocr.core.geometry.shapes import cut_strip
from seqocr.core.imaging.codec import naming
from seqocr.core.imaging.ink import Picture
from seqocr.inputs.pages import open_page
from seqocr.inputs.sources import PageImage
from seqocr.projects.project import Project
from seqocr.projects.records import StoredLine, StoredPage

STRIP_REACH = 0.85  # in line heights; past the outline, to show what it cuts off
_STRIP_FINENESS = 2.5  # a screen can show more pixels of a line than a model reads
_FADING = 0.55  # of what lies outside the outline
_MOST_PIXELS = 16_000_000  # browsers on phones decode no more
_THUMBNAIL = (120, 160)
_QUALITY = 88


def _jpeg(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=_QUALITY)
    return stream.getvalue()


def view_path(cache: Path, page: StoredPage, small: bool = False) -> Path:
    return cache / "pages" / f"{Path(page.file).stem}.{page.number}{'.small' if small else ''}.jpg"


def save_views(cache: Path, page: StoredPage, picture: Picture) -> None:
    """The page and its thumbnail, made while the page is being read so that opening it later is quick."""
    image = Image.fromarray(picture)
    shrink = min((_MOST_PIXELS / (image.width * image.height)) ** 0.5, 1)
    image.thumbnail((max(image.width * shrink, 1), max(image.height * shrink, 1)))
    write_atomically(view_path(cache, page), _jpeg(image))
    image.thumbnail(_THUMBNAIL)
    write_atomically(view_path(cache, page, small=True), _jpeg(image))


def _scan_view(project: Project, page: StoredPage, small: bool = False) -> Path:
    """It is made again if the cache was deleted."""
    path = view_path(project.cache, page, small)
    if not path.is_file():
        with naming(page.name):
            save_views(project.cache, page, open_page(project.file_of(page), page.number).picture)
    return path


def page_view(project: Project, page_id: int, small: bool = False) -> Path:
    """The file of a page's view, turned as the page is."""
    page = project.page(page_id)
    path = _scan_view(project, page, small)
    turned = path.with_suffix(f".turn{page.turn}.jpg") if page.turn else path
    if not turned.is_file():
        with Image.open(path) as image:
            write_atomically(turned, _jpeg(image.rotate(-90 * page.turn, expand=True)))
    return turned


@lru_cache(maxsize=2)
def _decoded(view: Path) -> Picture:
    with Image.open(view) as image:
        return np.asarray(image)


def line_view(project: Project, line: StoredLine) -> bytes:
    """A JPEG of the line, level, and faded outside its outline."""
    page = project.page(line.page)
    view = PageImage(_decoded(_scan_view(project, page)), (page.width, page.height))
    shape = view.shape_in_picture(line.shape)
    finer = replace(shape, height=shape.height / _STRIP_FINENESS)
    strip = cut_strip(view.picture, finer, STRIP_REACH * _STRIP_FINENESS)
    inside = np.zeros(strip.pixels.shape[:2], np.uint8)
    cv2.fillPoly(inside, [np.rint(strip.from_picture(shape.polygon)).astype(np.int32)], (255,))
    sharp = Image.fromarray(strip.pixels).convert("RGB")
    paper = tuple(np.median(np.asarray(sharp)[::4, ::4], axis=(0, 1)).astype(int).tolist())
    faded = Image.blend(sharp, Image.new("RGB", sharp.size, paper), _FADING)
    return _jpeg(Image.composite(sharp, faded, Image.fromarray(inside)))
