"""A Word file of paragraphs, each with its direction, language and font."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate, groupby
from typing import Any, BinaryIO

from seqocr.core.text.scripts import LATIN, SCRIPTS, URDU, Script
from seqocr.documents.formats.base import Documents, Format
from seqocr.documents.formats.paragraphs import Paragraph, paragraphs_of

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def _script_of(char: str) -> Script | None:
    if unicodedata.bidirectional(char) == "AL":
        return URDU
    return next((script for script in SCRIPTS if script.owns(char)), None)


def _carried(scripts: Sequence[Script | None], first: Script) -> list[Script]:
    """Each character's script, or else that of the last letter before it."""
    return list(accumulate(scripts, lambda last, script: script or last, initial=first))[1:]


def _runs(paragraph: Paragraph) -> Iterator[tuple[Script, str]]:
    """Signs and digits go with the paragraph's script, unless they stand between letters of another one."""
    scripts = [_script_of(char) for char in paragraph.text]
    own = next((script for script in scripts if script and script.direction == paragraph.direction), None)
    own = own or (URDU if paragraph.direction == "rtl" else LATIN)
    before = _carried(scripts, own)
    after = _carried(scripts[::-1], own)[::-1]
    resolved = (last if last == coming else own for last, coming in zip(before, after, strict=True))
    for script, pairs in groupby(zip(resolved, paragraph.text, strict=True), lambda pair: pair[0]):
        yield script, "".join(char for _, char in pairs)


def _add_child(parent: Any, tag: str, **attributes: str) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    parent.append(OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()}))


def _add_style(document: Any, script: Script) -> Any:
    """A character style, so that an editor can change a script's font in one place."""
    from docx.enum.style import WD_STYLE_TYPE

    style = document.styles.add_style(script.name.title(), WD_STYLE_TYPE.CHARACTER)
    font = script.office_font
    _add_child(style.element.get_or_add_rPr(), "rFonts", ascii=font, hAnsi=font, cs=font, eastAsia=font)
    return style.style_id


def _fill(target: Any, paragraph: Paragraph, styles: dict[str, str]) -> None:
    if paragraph.direction == "rtl":
        _add_child(target._p.get_or_add_pPr(), "bidi")
    for script, text in _runs(paragraph):
        run = target.add_run(_NOT_IN_XML.sub("\ufffd", text))
        if script.language:
            run.element.style = styles[script.name]
            is_rtl = script.direction == "rtl"
            run.font.rtl = is_rtl or None
            _add_child(run.element.get_or_add_rPr(), "lang", **{"bidi" if is_rtl else "val": script.language})


def _write(stream: BinaryIO, documents: Documents) -> None:
    import docx

    document = docx.Document()
    properties = document.core_properties
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    styles = {script.name: _add_style(document, script) for script in SCRIPTS if script.language}
    end = document.add_paragraph()  # to insert before it is quick, while appending searches the whole body
    is_first = True
    for page in (page for _, pages in documents for page in pages):
        for index, paragraph in enumerate(page):
            target = end.insert_paragraph_before()
            if index == 0 and not is_first:
                target.paragraph_format.page_break_before = True
            _fill(target, paragraph, styles)
            is_first = False
    document.element.body.remove(end._p)
    package = io.BytesIO()
    document.save(package)
    stream.write(package.getvalue())


DOCX = Format((".docx",), _write, paragraphs_of, is_binary=True)
