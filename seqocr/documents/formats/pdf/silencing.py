"""Make the text of some fonts copy as nothing, on one page, while it looks as it did."""

import zlib
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any

import pikepdf
from pikepdf import Array, ContentStreamInstruction, Dictionary, Name

from seqocr.documents.formats.pdf.fonts import unicode_map
from seqocr.documents.formats.pdf.hidden_text import DEEPEST_FORM, SHOWING
from seqocr.documents.inputs.pdf_text import plain_font_name


def _names(font: Any) -> set[str]:
    faces = [font, *font.get(Name.DescendantFonts, ())]
    return {plain_font_name(face.get(Name.BaseFont, Name("/?")).unparse()[1:]).rstrip("?") for face in faces}


def _strings(instruction: Any) -> Iterable[bytes]:
    last = instruction.operands[-1]
    return (bytes(item) for item in (last if isinstance(last, Array) else [last]) if isinstance(item, pikepdf.String))


def _silent(pdf: pikepdf.Pdf, font: Any, strings: Iterable[bytes]) -> pikepdf.Object:
    """A copy of the font whose every code stands for a space. An empty text would send viewers back to the codes."""
    size = 2 if font.get(Name.Subtype) == Name.Type0 else 1
    codes = {
        string[start : start + size].rjust(size, b"\0") for string in strings for start in range(0, len(string), size)
    }
    copy = Dictionary(font)
    copy.ToUnicode = pdf.make_stream(unicode_map([f"<{code.hex()}> <0020>" for code in sorted(codes)], size))
    return pdf.make_indirect(copy)


def _silenced(
    pdf: pikepdf.Pdf, holder: Any, resources: Any, names: Container[str], depth: int = 0
) -> tuple[bytes, Dictionary]:
    """The compressed content of a page or a form, and its resources. Both are copies, as other pages may share them."""
    fonts, forms = Dictionary(resources.get(Name.Font, {})), Dictionary(resources.get(Name.XObject, {}))
    wanted = {
        key for key, font in fonts.items() if isinstance(font, Dictionary) and any(n in names for n in _names(font))
    }
    instructions: list[Any] = pikepdf.parse_content_stream(holder)
    strings: dict[str, list[bytes]] = defaultdict(list)
    current: list[str] = [""]
    spans: list[int] = []
    drawn = set()
    for index, instruction in enumerate(instructions):
        operator, operands = str(instruction.operator), instruction.operands
        if operator == "q":
            current.append(current[-1])
        elif operator == "Q" and len(current) > 1:
            current.pop()
        elif operator in ("BDC", "BMC"):
            spans.append(index)
        elif operator == "EMC" and spans:
            spans.pop()
        elif operator == "Tf" and operands:
            current[-1] = str(operands[0])
        elif operator == "Do" and operands:
            drawn.add(str(operands[0]))
        elif operator in SHOWING and operands and current[-1] in wanted:
            strings[current[-1]] += _strings(instruction)
            for span in spans:  # whose own text would be copied in place of the font's
                tag, *properties = instructions[span].operands
                if properties and isinstance(properties[0], Dictionary) and Name.ActualText in properties[0]:
                    del properties[0][Name.ActualText]
                    instructions[span] = ContentStreamInstruction([tag, *properties], instructions[span].operator)
    for key, shown in strings.items():
        fonts[key] = _silent(pdf, fonts[key], shown)
    for key in drawn & forms.keys() if depth < DEEPEST_FORM else ():
        if forms[key].get(Name.Subtype) == Name.Form:
            content, own = _silenced(pdf, forms[key], forms[key].get(Name.Resources, resources), names, depth + 1)
            kept = {name: value for name, value in forms[key].items() if name not in ("/Length", "/DecodeParms")}
            forms[key] = pdf.make_stream(content, {**kept, "/Filter": Name.FlateDecode, "/Resources": own})
    copy = Dictionary(resources)
    copy.Font, copy.XObject = fonts, forms
    return zlib.compress(pikepdf.unparse_content_stream(instructions)), copy


def silence_fonts(pdf: pikepdf.Pdf, page: pikepdf.Page, names: Container[str]) -> None:
    content, page.obj.Resources = _silenced(pdf, page, page.obj.get(Name.Resources, Dictionary()), names)
    page.obj.Contents = pdf.make_stream(content, Filter=Name.FlateDecode)
