"""PAGE and ALTO files, as seqocr, eScriptorium and Transkribus write them, matched with their images."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from seqocr.datasets.alto import parse_alto
from seqocr.datasets.drawn import DrawnLine, DrawnPage
from seqocr.datasets.labelled import LabelledPage as LabelledPage
from seqocr.datasets.page_xml import parse_page
from seqocr.datasets.placing import place_lines
from seqocr.datasets.sample import UNREADABLE, Problems, quoted
from seqocr.datasets.xml_files import local_name, parse_xml
from seqocr.documents.pages import count_pages
from seqocr.documents.sources import DOCUMENT_SUFFIXES
from seqocr.errors import DataError, ImageError
from seqocr.files.folders import files_of
from seqocr.geometry.shapes import LineShape
from seqocr.imaging.decode import naming

LAYOUT_SUFFIXES = (".xml", ".alto", ".page", ".pagexml")
_LONGEST_ID = 200
_NUMBERED_STEM = re.compile(r"(.+)\.([0-9]{4})")  # as `read` names the files of a book's pages


def _parse(path: Path, encoding: str | None) -> tuple[list[DrawnPage], bool]:
    """The pages, and whether the file is ALTO. Other XML, such as the METS file of an export, has no pages."""
    root = parse_xml(path, encoding)
    is_alto = local_name(root) == "alto"
    if not is_alto and local_name(root) != "PcGts":
        return [], False
    pages = parse_alto(root) if is_alto else map(parse_page, root.iterfind("{*}Page"))
    maker = root.findtext("{*}Description//{*}softwareName" if is_alto else "{*}Metadata/{*}Creator", "")
    return [replace(page, is_ours=maker.startswith("seqocr")) for page in pages], is_alto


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


def _find_image(path: Path, name: str) -> Path | None:
    """Beside the XML or a folder up, where Transkribus puts it; by the name given, or else by the XML's own."""
    given = name.strip().replace("\\", "/")
    own = [_stem(path) + case(suffix) for suffix in sorted(DOCUMENT_SUFFIXES) for case in (str.lower, str.upper)]
    folders = (path.parent, path.absolute().parent.parent)
    named = [folder / candidate for candidate in (given, given.rpartition("/")[2]) for folder in folders]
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
    image = _find_image(path, pages[0].image_name)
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
        return place_lines(drawn, size, _find_image(xml_path, drawn.image_name), page)
    except ImageError as error:
        raise DataError(f"{xml_path}: {error}") from None
