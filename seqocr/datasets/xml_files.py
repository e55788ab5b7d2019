"""Open an XML file safely, and walk its lines of text."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from seqocr.errors import ConfigError, DataError
from seqocr.files.reading import read_text

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:windows|cp|iso)[-\w]+)""", re.IGNORECASE)
_MOST_PARENTS = 8


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text(path: Path, encoding: str | None) -> str:
    try:
        with path.open("rb") as stream:
            declared = _DECLARED_ENCODING.match(stream.read(200))
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}; check the path") from None
    if not declared:
        return read_text(path, encoding)
    try:
        return read_text(path, declared[1].decode())
    except ConfigError:
        raise DataError(f"{path}: declares the unknown encoding {declared[1].decode()}; save it as UTF-8") from None


def parse_xml(path: Path, encoding: str | None) -> Element:
    """The root element."""
    text = _text(path, encoding)
    if "<!ENTITY" in text:  # without declarations there is nothing to expand, and the parser fetches no DTD
        raise DataError(f"{path}: declares XML entities, which are never resolved; export it again without them")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise DataError(f"{path}: not well-formed XML ({error}); export it again") from None


def text_lines(
    page: Element, place: Callable[[Element], float] = lambda line: 0
) -> Iterator[tuple[Element, tuple[Element, ...]]]:
    """Each `TextLine` with the elements around it, the innermost first. `place` sorts the lines of one parent."""
    waiting: list[tuple[Element, ...]] = [(page,)]
    while waiting:
        parents = waiting.pop()
        yield from ((line, parents) for line in sorted(parents[0].iterfind("{*}TextLine"), key=place))
        waiting += [(child, *parents[:_MOST_PARENTS]) for child in parents[0][::-1] if local_name(child) != "TextLine"]
