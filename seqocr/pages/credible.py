"""Tell text from what only looks like it. A stain or a window can fool the finder or a recogniser, but seldom both."""

from collections.abc import Mapping

from seqocr.pages.found import FoundLine
from seqocr.pages.recognise import ReadLine
from seqocr.pages.spec import Thresholds
from seqocr.results import Line

_A_FEW_WORDS = 6  # different letters


def _variety(line: Line) -> int:
    return len(set(filter(str.isalnum, line.text)))


def _joint_confidence(found: FoundLine, line: Line) -> float:
    """The more different letters a reading has, the less its own doubt counts against it."""
    return float(found.score * line.confidence ** min(_A_FEW_WORDS / _variety(line), 2))


def _is_text(found: FoundLine, line: Line, thresholds: Thresholds) -> bool:
    count = _variety(line)
    is_pattern = len(line.text) > 4 * count and count < 3  # such as a railing, read as ⵏⵏⵏⵏⵏ
    if is_pattern or not count:
        return False
    if found.score >= thresholds.sure and line.confidence >= thresholds.text:
        return True
    return _joint_confidence(found, line) >= thresholds.text


def _is_strong(found: FoundLine, line: Line, thresholds: Thresholds) -> bool:
    is_plainly_a_line = found.score >= thresholds.sure and _variety(line) >= _A_FEW_WORDS
    return is_plainly_a_line or _joint_confidence(found, line) >= thresholds.page


def credible(readings: Mapping[FoundLine, ReadLine], thresholds: Thresholds) -> dict[FoundLine, ReadLine]:
    """The readings that are text. Weak ones count only beside a strong one."""
    texts = {found: read for found, read in readings.items() if _is_text(found, read.line, thresholds)}
    return texts if any(_is_strong(found, read.line, thresholds) for found, read in texts.items()) else {}
