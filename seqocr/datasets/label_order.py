"""Right-to-left labels that are stored backwards, as some tools want them."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import Literal

from seqocr.core.text.bidi import dominant_direction, mirrored, to_logical_order
from seqocr.core.text.normalise import normalise_label

log = logging.getLogger(__name__)

LabelOrder = Literal["logical", "reversed", "visual"]

_LETTER = "[ء-غف-يٹ-ۓ]"
# These letters end a word and never begin one. A mark of a reversed word may stand before them.
_FINAL_LETTERS = "[ےۓںۃةۂ]"
_MARKS = "[\u0610-\u061a\u064b-\u065f\u0670]*"
_AT_START = re.compile(f"(?:^|\\s){_MARKS}{_FINAL_LETTERS}{_MARKS}{_LETTER}")
_AT_END = re.compile(f"{_LETTER}{_MARKS}{_FINAL_LETTERS}{_MARKS}(?:$|\\s)")
_BRACKETED = re.compile(r"^[^)]*\(.*\)|^[^]]*\[.*]")
_LEAST_BACKWARD_SHARE = 0.05  # below it, a space before a word's last letter is the likelier cause


def _lean(label: str) -> int:
    """Above 0 if the label reads forwards, below 0 if backwards, and 0 if its words do not tell."""
    text = normalise_label(label)
    return len(_AT_END.findall(text)) - len(_AT_START.findall(text))


def count_backwards(labels: Sequence[str]) -> int:
    """How many of the labels are plainly stored backwards; 0 if they are so few as to be slips."""
    backwards = [label for label in labels if _might_be_backwards(label) and _lean(label) < 0]
    return len(backwards) if len(backwards) >= _LEAST_BACKWARD_SHARE * len(labels) else 0


def _might_be_backwards(label: str) -> bool:
    """A quick test that spares most labels the work of normalising."""
    return bool(_AT_START.search(label)) or max(label, default="") >= "\ufb50"  # the presentation forms


def backwards_message(count: int) -> str:
    return (
        f"{count} label(s) are stored backwards, last letter first; pass `--label-order reversed` to turn them round, "
        "or `--label-order visual` if their numbers and Latin words already read forwards"
    )


def _from_visual(line: str) -> str:
    """Some tools mirror the brackets as they reorder a line, and some do not."""
    plain, _ = to_logical_order(line[::-1], "rtl")
    return plain if _BRACKETED.search(plain) else to_logical_order(mirrored(line[::-1]), "rtl")[0]


def label_turner(labels: Sequence[str], order: LabelOrder, source: object) -> Callable[[str], str]:
    """What puts a label of this dataset in logical order. It warns if `order` is at odds with the labels.

    Labels that plainly read forwards are never turned, so one option serves datasets of both kinds together.
    """
    if order == "logical":
        if count := count_backwards(labels):
            log.warning("%s: %s", source, backwards_message(count))
        return str
    if dominant_direction(labels) == "ltr" or (any(map(_lean, labels)) and not count_backwards(labels)):
        log.warning("%s: its labels already read forwards, and are left as they are", source)
        return str

    def turn_line(line: str) -> str:
        if _lean(line) > 0:
            return line
        return line[::-1] if order == "reversed" else _from_visual(line)

    return lambda label: "\n".join(map(turn_line, label.split("\n")))
