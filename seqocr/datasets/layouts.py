"""PAGE and ALTO ground truth, as eScriptorium and Transkribus export it."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from seqocr.datasets.sample import UNREADABLE, Problems, Sample
from seqocr.errors import DataError, ImageError
from seqocr.files import read_text
from seqocr.imaging.decode import IMAGE_SUFFIXES, load_grey

LAYOUT_SUFFIXES = (".xml", ".alto", ".page", ".pagexml")
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']((?:windows|cp|iso)[-\w]+)""", re.IGNORECASE)
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")


class _Line(NamedTuple):
    name: str
    text: str
    points: str  # x and y in turn, however they are parted


class _Page(NamedTuple):
    image: str
    size: str
    lines: list[_Line]
    is_alto: bool


def _unicode(element: Element) -> str:
    """Of several readings, the one with the lowest index is the main one."""
    readings = sorted(element.findall("{*}TextEquiv"), key=lambda reading: reading.get("index", "").zfill(9))
    return readings[0].findtext("{*}Unicode", "") if readings else ""


def _page_line(line: Element) -> _Line:
    text = _unicode(line) or " ".join(map(_unicode, line.findall("{*}Word")))
    return _Line(line.get("id", ""), text, next((coords.get("points", "") for coords in line.findall("{*}Coords")), ""))


def _alto_line(line: Element) -> _Line:
    text = " ".join(word.get("CONTENT", "") for word in line.findall("{*}String"))
    text += "".join(hyphen.get("CONTENT", "") for hyphen in line.findall("{*}HYP"))
    points = next((polygon.get("POINTS", "") for polygon in line.findall("{*}Shape/{*}Polygon")), "")
    box = _numbers(" ".join(line.get(key, "") for key in ("HPOS", "VPOS", "WIDTH", "HEIGHT")))
    if not points and len(box) == 4:
        x, y, width, height = box
        points = f"{x} {y} {x + width} {y} {x + width} {y + height} {x} {y + height}"
    return _Line(line.get("ID", ""), text, points)


def _numbers(text: str) -> list[float]:
    return list(map(float, _NUMBER.findall(text)))


def _parse(path: Path, encoding: str | None) -> _Page | None:
    """None for other XML, such as the METS file of an export."""
    declared = _DECLARED_ENCODING.match(path.read_bytes()[:200]) if path.is_file() else None
    text = read_text(path, declared[1].decode() if declared else encoding)
    if "<!ENTITY" in text:  # without declarations there is nothing to expand, and the parser fetches no DTD
        raise DataError(f"{path}: declares XML entities, which are never resolved; export it again without them")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise DataError(f"{path}: not well-formed XML ({error}); export it again") from None
    kind, pages = root.tag.rpartition("}")[2], root.findall(".//{*}Page")
    if kind not in ("PcGts", "alto"):
        return None
    if len(pages) != 1:
        raise DataError(f"{path}: holds {len(pages)} pages; export a file for each page's image")
    page, lines = pages[0], pages[0].findall(".//{*}TextLine")
    if kind == "alto":
        name = root.findtext(".//{*}sourceImageInformation/{*}fileName", "")
        return _Page(name, f"{page.get('WIDTH')} {page.get('HEIGHT')}", list(map(_alto_line, lines)), True)
    size = f"{page.get('imageWidth')} {page.get('imageHeight')}"
    return _Page(page.get("imageFilename", ""), size, list(map(_page_line, lines)), False)


def _find_image(path: Path, name: str) -> Path | None:
    """Beside the XML or a folder up, where Transkribus puts it; by the name given, or else by the XML's own."""
    given, stem = name.strip().replace("\\", "/"), re.sub(r"\.(alto|page)$", "", path.stem)
    own = [stem + case(suffix) for suffix in sorted(IMAGE_SUFFIXES) for case in (str.lower, str.upper)]
    folders = (path.parent, path.absolute().parent.parent)
    named = [folder / candidate for candidate in (given, given.rpartition("/")[2]) for folder in folders]
    for image in (*named, Path(given), *(folder / candidate for folder in folders for candidate in own)):
        if image.suffix.lower() in IMAGE_SUFFIXES and len(image.name) < 250 and image.is_file():
            return image
    return None


def _samples(path: Path, page: _Page, image: Path, problems: Problems) -> Iterator[Sample]:
    """Outlines become shares of the page, so any unit, and an image that was scaled since, come out right."""
    size = _numbers(page.size)
    width, height = size if len(size) == 2 and min(size) > 0 else load_grey(image).shape[::-1]
    for line in page.lines:
        numbers, text = _numbers(line.points), " ".join(line.text.split())
        if len(numbers) < 6 or len(numbers) % 2:
            problems.add("malformed", f"{path}: line {line.name} has no outline; export it with polygons")
        else:
            outline = tuple((x / width, y / height) for x, y in zip(numbers[::2], numbers[1::2], strict=True))
            yield Sample(image, text, outline=outline, line=line.name)


def read_layouts(paths: Iterable[Path], problems: Problems, encoding: str | None) -> Iterator[Sample]:
    """Where an export has both formats for one image, PAGE is taken."""
    chosen: dict[Path, tuple[Path, _Page, Path]] = {}
    for path in paths:
        try:
            page = _parse(path, encoding)
        except DataError as error:
            problems.add("with an unreadable label", str(error))
            continue
        if page is None:
            continue
        if (image := _find_image(path, page.image)) is None:
            problems.add("without an image", f"{path}: no image {page.image!r}; put it beside this file")
        elif image.resolve() not in chosen or not page.is_alto:
            chosen[image.resolve()] = path, page, image
    for path, page, image in chosen.values():
        try:
            yield from _samples(path, page, image, problems)
        except ImageError as error:
            problems.add(UNREADABLE, str(error))
