"""Tell text from what only looks like it. A stain or a window can fool the finder or a recogniser, but seldom both."""

from collections.abc import Mapping

from seqocr.core.text.numbers import is_number
from seqocr.pages.found import FoundLine
from seqocr.pages.spec import Thresholds
from seqocr.results import Line, Reason

_A_FEW_WORDS = 6  # different letters


def _variety(line: Line) -> int:
    return len(set(filter(str.isalnum, line.text)))


def _joint_confidence(found: FoundLine, line: Line) -> float:
    """The more different letters a reading has, the less its own doubt counts against it."""
    return float(found.score * line.confidence ** min(_A_FEW_WORDS / _variety(line), 2))


def _fault(found: FoundLine, line: Line, thresholds: Thresholds) -> Reason | None:
    count = _variety(line)
    # A railing reads as ⵏⵏⵏⵏⵏ, or as ۱۱۱۱۱; but a round amount has few different digits too.
    is_amount = is_number(line.text) and found.score >= thresholds.sure and line.confidence >= thresholds.sure
    if not count or (len(line.text) > 4 * count and count < 3 and not is_amount):
        return "pattern"
    if found.score >= thresholds.sure and line.confidence >= thresholds.text:
        return None
    return None if _joint_confidence(found, line) >= thresholds.text else "low-confidence"


def _is_strong(found: FoundLine, line: Line, thresholds: Thresholds) -> bool:
    is_plainly_a_line = found.score >= thresholds.sure and _variety(line) >= _A_FEW_WORDS
    return is_plainly_a_line or _joint_confidence(found, line) >= thresholds.page


def reasons_to_drop(readings: Mapping[FoundLine, Line], thresholds: Thresholds) -> dict[FoundLine, Reason]:
    """Why each reading that is not text is not. Weak ones count as text only beside a strong one."""
    faults = {found: fault for found, line in readings.items() if (fault := _fault(found, line, thresholds))}
    if any(_is_strong(found, line, thresholds) for found, line in readings.items() if found not in faults):
        return faults
    return {found: faults.get(found, "low-confidence") for found in readings}
