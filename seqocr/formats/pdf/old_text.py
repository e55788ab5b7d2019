"""Take a page's earlier text out of search and copy, while the page looks as it did."""

import zlib
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pikepdf
from pikepdf import Array, ContentStreamInstruction, Dictionary, Name, String

from seqocr.formats.pdf.fonts import unicode_map
from seqocr.inputs.pdf_text import plain_font_name

OUR_LAYER = Name.SeqocrText  # the key that marks a stream as one of our layers

SHOWING = {"Tj", "TJ", "'", '"'}
_REPOSITIONING = {"Td", "TD", "Tm", "T*", "'", '"', "BT", "ET"}
_UNPAINTED = 3
_FIRST_CLIPPING_MODE = 4
DEEPEST_FORM = 16


def content_streams(page: pikepdf.Page) -> list[pikepdf.Object]:
    contents = page.obj.get(Name.Contents)
    streams = list(contents) if isinstance(contents, Array) else [contents]
    return [stream for stream in streams if isinstance(stream, pikepdf.Stream)]


@dataclass(frozen=True)
class _State:
    """As much of the graphics state as tells whether text is painted."""

    mode: int = 0
    opacity: float = 1


def _resource(resources: Any, kind: Name, name: Any) -> Any:
    return resources.get(kind, {}).get(name, {})


def _emptied(instruction: Any) -> Any:
    """It keeps whatever else it does, such as moving to the next line."""
    *settings, _ = instruction.operands
    empty = Array() if str(instruction.operator) == "TJ" else String("")
    return ContentStreamInstruction([*settings, empty], instruction.operator)


class _Remover:
    def __init__(self, covering_images: int) -> None:
        self._images_to_come = covering_images

    def _hides(self, state: _State) -> bool:
        if state.mode >= _FIRST_CLIPPING_MODE:
            return state.mode == _FIRST_CLIPPING_MODE + _UNPAINTED and self._images_to_come > 0
        return state.mode == _UNPAINTED or (state.mode == 0 and not state.opacity) or self._images_to_come > 0

    def _enter(self, xobject: Any, resources: Any, state: _State, depth: int) -> None:
        if xobject.get(Name.Subtype) == Name.Image:
            self._images_to_come -= 1
        elif xobject.get(Name.Subtype) == Name.Form and depth < DEEPEST_FORM:
            content = self.cleaned(xobject, xobject.get(Name.Resources, resources), state, depth + 1)
            if content:
                xobject.write(content, filter=Name.FlateDecode)

    def cleaned(self, holder: Any, resources: Any, state: _State, depth: int = 0) -> bytes | None:
        """The compressed content of a page or form without its hidden text, or None if it has none."""
        instructions: list[Any] = pikepdf.parse_content_stream(holder)
        saved: list[_State] = []
        hidden: list[int] = []
        pending: list[int] = []  # hidden text stays if visible text follows on from where it ends
        for index, instruction in enumerate(instructions):
            operator = str(instruction.operator)
            operands = instruction.operands
            if operator in _REPOSITIONING:
                hidden += pending
                pending = []
            if operator == "q":
                saved.append(state)
            elif operator == "Q" and saved:
                state = saved.pop()
            elif operator == "INLINE IMAGE":
                self._images_to_come -= 1
            elif not operands:
                continue
            elif operator == "Tr":
                state = replace(state, mode=int(operands[0]))
            elif operator == "gs":
                settings = _resource(resources, Name.ExtGState, operands[0])
                state = replace(state, opacity=float(settings.get(Name.ca, state.opacity)))
            elif operator == "Do":
                self._enter(_resource(resources, Name.XObject, operands[0]), resources, state, depth)
            elif operator in SHOWING:
                pending = [*pending, index] if self._hides(state) else []
        for index in hidden + pending:
            instructions[index] = _emptied(instructions[index])
        return zlib.compress(pikepdf.unparse_content_stream(instructions)) if hidden or pending else None


def remove_hidden_text(pdf: pikepdf.Pdf, page: pikepdf.Page, covering_images: int) -> None:
    """Text is hidden if it is not painted, or comes before the first `covering_images` images."""
    page.obj.Contents = Array([stream for stream in content_streams(page) if OUR_LAYER not in stream])
    if content := _Remover(covering_images).cleaned(page, page.obj.get(Name.Resources, {}), _State()):
        page.obj.Contents = pdf.make_stream(content, Filter=Name.FlateDecode)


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
