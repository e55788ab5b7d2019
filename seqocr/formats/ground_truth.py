"""PAGE and ALTO files, as seqocr, eScriptorium and Transkribus write them, with their lines placed on their images."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqocr.core.files import files_of
from seqocr.core.geometry.shapes import LineShape, Points, offsets_from
from seqocr.core.imaging.codec import naming, opened_image, orientation_of
from seqocr.core.imaging.ink import Picture
from seqocr.core.problems import UNREADABLE, Problems, quoted
from seqocr.errors import DataError, ImageError
from seqocr.formats.annotations import (
    DrawnLine,
    DrawnPage,
    Polyline,
    local_name,
    parse_alto,
    parse_page,
    parse_xml,
)
from seqocr.inputs.pages import count_pages, open_page
from seqocr.inputs.sources import DOCUMENT_SUFFIXES

Size = tuple[float, float]

_ASPECT_TOLERANCE = 0.02
_MOST_POINTS = 400
_MOST_DPI = 100_000
_CLEARLY_ABOVE = 0.1  # of a polygon's height
# For each EXIF orientation that swaps the sides: whether x and y run backwards after the swap.
_REVERSED_AXES = {5: (False, False), 6: (True, False), 7: (True, True), 8: (False, True)}

LAYOUT_SUFFIXES = (".xml", ".alto", ".page", ".pagexml")
_LONGEST_ID = 200
_NUMBERED_STEM = re.compile(r"(.+)\.([0-9]{4})")  # as `read` names the files of a book's pages


class _Header(NamedTuple):
    exif_orientation: int = 1
    dpi: Size = (0, 0)


def _header(image: Path | None, number: int) -> _Header:
    """What an image file says of its stored pixels. A PDF, or a file that is not there, says nothing."""
    if image is None:
        return _Header()
    try:
        with opened_image(image, number) as opened:
            return _Header(orientation_of(opened), opened.info.get("dpi", (0, 0)))
    except ImageError:
        return _Header()


def _same_shape(first: Size, second: Size) -> bool:
    """Whether one is the other scaled, but for rounding."""
    rounding = 1 / min(first) + 1 / min(second)
    return abs(math.log(first[0] * second[1] / (first[1] * second[0]))) <= _ASPECT_TOLERANCE + rounding


def _to_pixels(page: DrawnPage, size: Size, image: Path | None, number: int) -> tuple[Points, Points]:
    """The matrix and the shift that take the file's points to the picture's."""
    no_shift = np.zeros(2)
    if page.size is None:
        if page.units_per_inch is None:
            return np.eye(2), no_shift
        dpi = _header(image, number).dpi
        if not all(1 < dots < _MOST_DPI for dots in dpi):
            raise ImageError("its measures are not pixels, and it states no page size; export it in pixels")
        return np.diag(np.array(dpi, float) / page.units_per_inch), no_shift
    if _same_shape(page.size, size):
        return np.diag(np.divide(size, page.size)), no_shift
    backwards = _REVERSED_AXES.get(_header(image, number).exif_orientation)
    if backwards and _same_shape(page.size[::-1], size):  # drawn on a photograph's stored pixels
        scale = np.where(backwards, -1, 1) * np.divide(size, page.size[::-1])
        return np.diag(scale)[::-1], np.multiply(backwards, size)
    raise ImageError(
        f"describes a page of {page.size[0]:g} x {page.size[1]:g}, but the image is {size[0]} x {size[1]}; "
        "use the image that the lines were drawn on"
    )


def _upright(baseline: Points, polygon: Points, degrees: float) -> Points:
    """The baseline from left to right as the upright line is seen.

    One that runs against its page belongs to a turned line, or was drawn from right to left as Urdu is written. The
    polygon tells which, as most of it lies above the baseline.
    """
    if len(baseline) < 2:
        return baseline
    across, down = baseline[-1] - baseline[0]
    turn = abs((math.degrees(math.atan2(down, across)) - degrees + 180) % 360 - 180)
    if turn < 60:
        return baseline
    _, below = offsets_from(baseline[[0, -1]], np.concatenate([polygon, baseline]))
    of_polygon, of_baseline = below[: len(polygon)], below[len(polygon) :]
    rise = (of_baseline.min() + of_baseline.max() - of_polygon.min() - of_polygon.max()) / max(np.ptp(of_polygon), 1)
    return baseline if rise > (_CLEARLY_ABOVE if turn > 120 else -_CLEARLY_ABOVE) else baseline[::-1]


def _is_wide(line: DrawnLine) -> bool:
    width, height = np.ptp(line.polygon, axis=0)
    return bool(width >= height)


def place_lines(page: DrawnPage, size: tuple[int, int], image: Path | None, number: int) -> list[LineShape]:
    """A shape for each line, in a picture of this width and height, which shows page `number` of `image`."""
    matrix, shift = _to_pixels(page, size, image, number)
    # Lines that stand on end in a photograph's stored pixels are level once it is shown.
    is_levelled = not matrix[0, 0] and 2 * sum(map(_is_wide, page.lines)) < len(page.lines)

    def placed(points: Polyline) -> Points:
        kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)
        moved = np.array(points, float).reshape(-1, 2)[kept] @ matrix + shift
        return np.asarray(moved.clip(-max(size), 2 * max(size)))

    shapes = []
    for line in page.lines:
        angle = math.radians(line.degrees)
        across, down = np.array([math.cos(angle), math.sin(angle)]) @ matrix
        degrees = 0 if is_levelled and not line.degrees else math.degrees(math.atan2(down, across))
        polygon = placed(line.polygon)
        baseline = placed(line.baseline) if page.is_ours else _upright(placed(line.baseline), polygon, degrees)
        # Our own outlines only frame a line, which is then cut as it was when it was read.
        shape = LineShape.from_outline(polygon.tolist(), baseline.tolist(), degrees, line.script, line.id, line.region)
        shapes.append(replace(shape, kind=line.kind, cell=line.cell, outline=None if page.is_ours else shape.outline))
    return shapes


@dataclass(frozen=True)
class LabelledPage:
    """Page `number` of the file `image`, with the lines that the file `xml` draws on it."""

    image: Path
    number: int
    xml: Path
    drawn: DrawnPage

    def load(self) -> tuple[Picture, list[LineShape]]:
        """The picture, and a shape for each of `drawn.lines`. Raises `ImageError` if they cannot be had."""
        with naming(self.image):
            page = open_page(self.image, self.number)
        with naming(self.xml):
            shapes = place_lines(self.drawn, page.size, self.image, self.number)
        return page.picture, [page.shape_in_picture(shape) for shape in shapes]

    def labels(self) -> list[str | None]:
        """Each line's text. On a page that someone began to correct, a machine's reading is None."""
        is_begun = any(line.is_checked for line in self.drawn.lines)
        return [None if is_begun and line.is_draft else line.text for line in self.drawn.lines]

    @property
    def is_draft(self) -> bool:
        """Whether its text is a machine's reading, which nobody is known to have corrected."""
        lines = self.drawn.lines
        return any(line.is_draft for line in lines) and not any(line.is_checked for line in lines)


class Outline(NamedTuple):
    """Where a sample lies: the line at `position` among those of a page."""

    page: LabelledPage
    position: int

    @property
    def line(self) -> DrawnLine:
        return self.page.drawn.lines[self.position]


def _parse(path: Path, encoding: str | None) -> tuple[list[DrawnPage], bool]:
    """The pages, and whether the file is ALTO. Other XML, such as the METS file of an export, has no pages."""
    root = parse_xml(path, encoding)
    is_alto = local_name(root) == "alto"
    if not is_alto and local_name(root) != "PcGts":
        return [], False
    pages = parse_alto(root) if is_alto else map(parse_page, root.iterfind("{*}Page"))
    maker = root.findtext("{*}Description//{*}softwareName" if is_alto else "{*}Metadata/{*}Creator", "")
    item = root.find("{*}Metadata/{*}MetadataItem[@name='source']")
    source = (
        root.findtext(".//{*}fileIdentifier[@fileIdentifierLocation='source']", "")
        if item is None
        else item.get("value", "")
    )
    return [replace(page, source=source, is_ours=maker.startswith("seqocr")) for page in pages], is_alto


def _has_outline(line: DrawnLine, size: tuple[float, float] | None) -> bool:
    """Whether its polygon has some area, and reaches into the page."""
    if len(line.polygon) < 3:
        return False
    limits = size or (float("inf"), float("inf"))
    axes = zip(*line.polygon, strict=True)
    return all(max(min(values), 0) < min(max(values), limit) for values, limit in zip(axes, limits, strict=True))


def _with_usable_lines(page: DrawnPage, path: Path, problems: Problems) -> DrawnPage:
    """Without the lines that have no outline, and with an id of its own on every other."""
    lines: dict[str, DrawnLine] = {}
    for number, line in enumerate(page.lines, start=1):
        name = " ".join(line.id.split())[:_LONGEST_ID] or f"l{number}"
        while name in lines:
            name += f"_{number}"
        if _has_outline(line, page.size):
            lines[name] = replace(line, id=name)
        else:
            problems.add(
                "malformed", f"{path}: line {quoted(name)} has no outline on the page; export it with polygons"
            )
    return replace(page, lines=tuple(lines.values()))


def _stem(path: Path) -> str:
    return re.sub(r"\.(alto|page)$", "", path.stem)


def _number_in_name(path: Path) -> int | None:
    numbered = _NUMBERED_STEM.fullmatch(_stem(path))
    return int(numbered[2]) if numbered else None


def _find_image(path: Path, page: DrawnPage) -> Path | None:
    """Beside the XML or a folder up, where Transkribus puts it; by the name given, or else by the XML's own."""
    source, name = (text.strip().replace("\\", "/") for text in (page.source, page.image_name))
    given = source or name
    own = [_stem(path) + case(suffix) for suffix in sorted(DOCUMENT_SUFFIXES) for case in (str.lower, str.upper)]
    folders = (path.parent, path.absolute().parent.parent)
    named = [folder / candidate for candidate in (given, given.rpartition("/")[2], name) for folder in folders]
    candidates = (*named, Path(given), *(folder / candidate for folder in folders for candidate in own))
    # `os.path.isfile` answers where `Path.is_file` would raise, as for a name that is too long.
    return next(
        (image for image in candidates if image.suffix.lower() in DOCUMENT_SUFFIXES and os.path.isfile(image)), None
    )


def _numbered(pages: list[DrawnPage], path: Path) -> dict[int, DrawnPage]:
    """By the numbers that they state, or else in turn."""
    if len(pages) == 1:
        return {pages[0].number or _number_in_name(path) or 1: pages[0]}
    stated = {page.number: page for page in pages if page.number}
    return stated if len(stated) == len(pages) else dict(enumerate(pages, start=1))


def _labelled(pages: list[DrawnPage], path: Path, problems: Problems) -> Iterator[LabelledPage]:
    image = _find_image(path, pages[0])
    if image is None:
        problems.add("without an image", f"{path}: no image {quoted(pages[0].image_name)}; put it beside this file")
        return
    try:
        with naming(image):
            count = count_pages(image)
    except ImageError as error:
        problems.add(UNREADABLE, str(error))
        return
    # The scan of one page may state its number in the book.
    numbered = {1: pages[0]} if count == len(pages) == 1 else _numbered(pages, path)
    if max(numbered) > count:
        problems.add(
            "with an unreadable label",
            f"{path}: describes {len(pages)} page(s), up to page {max(numbered)}, but {image.name} has {count}; "
            "export a file for each page's image",
        )
        return
    for number, page in numbered.items():
        yield LabelledPage(image, number, path, page)


def read_pages(paths: Iterable[Path], problems: Problems, encoding: str | None = None) -> list[LabelledPage]:
    """The pages of these files and folders. Of two files for one page, PAGE wins, and then the corrected one."""
    rivals: dict[tuple[Path, int], list[tuple[bool, LabelledPage]]] = {}
    for path in (file for given in paths for file in files_of(given, LAYOUT_SUFFIXES)):
        try:
            pages, is_alto = _parse(path, encoding)
        except DataError as error:
            problems.add("with an unreadable label", str(error))
            continue
        for page in _labelled(pages, path, problems) if pages else ():
            rivals.setdefault((page.image.resolve(), page.number), []).append((is_alto, page))
    return [_best(candidates, problems) for candidates in rivals.values()]


def _best(candidates: list[tuple[bool, LabelledPage]], problems: Problems) -> LabelledPage:
    only_alto = all(is_alto for is_alto, _ in candidates)
    pages = [page for is_alto, page in candidates if is_alto == only_alto]
    best = max(pages, key=lambda page: sum(line.is_checked for line in page.drawn.lines))
    for page in pages:
        if page.xml != best.xml:
            problems.add("described twice", f"{page.xml}: {best.xml} describes the same page; keep one of them")
    return replace(best, drawn=_with_usable_lines(best.drawn, best.xml, problems))


def read_shapes(xml_path: Path, size: tuple[int, int], page: int = 1) -> list[LineShape]:
    """All the lines of a page in reading order, in the pixels of a picture of this width and height.

    A file of one page also serves for `page` 1, and for any page if it states no number. Raises `DataError`.
    """
    pages, _ = _parse(xml_path, None)
    if not pages:
        raise DataError(f"{xml_path}: holds no page of PAGE or ALTO; give such a file")
    serves = len(pages) == 1 and (page == 1 or pages[0].number is None)
    drawn = pages[0] if serves else _numbered(pages, xml_path).get(page)
    if drawn is None:
        raise DataError(f"{xml_path}: does not describe page {page}; give that page's file")
    drawn = _with_usable_lines(drawn, xml_path, Problems())
    try:
        return place_lines(drawn, size, _find_image(xml_path, drawn), page)
    except ImageError as error:
        raise DataError(f"{xml_path}: {error}") from None
