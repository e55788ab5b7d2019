"""Take an earlier text layer off a page, and leave all that shows."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

import pikepdf
from pikepdf import Array, ContentStreamInstruction, Name, String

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
