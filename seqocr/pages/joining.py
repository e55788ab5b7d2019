"""Join the cells of a table's row, and the halves of a verse, into one line."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqocr.core.geometry.boxes import enclosing
from seqocr.pages.recognise import ReadLine
from seqocr.recognition.lines.assemble import line_confidence
from seqocr.results import Character

_LONGEST_HALF_VERSE = 60
_FEWEST_VERSES = 2


def _ending(half: ReadLine) -> str:
    return "".join(filter(str.isalpha, half.line.text))[-2:]


def is_verse(rows: Sequence[Sequence[ReadLine]]) -> bool:
    """Whether two columns rhyme. Prose can line up just as well, so only the text can tell.

    In a ghazal the second halves rhyme with each other, and in a masnavi each rhymes with its first half.
    """
    pairs = [row for row in rows if len(row) == 2]
    halves = [half.line for pair in pairs for half in pair]
    if any(half.direction != "rtl" or len(half.text) > _LONGEST_HALF_VERSE for half in halves) or not pairs:
        return False
    refrains = max(Counter(_ending(second) for _, second in pairs).values())
    couplets = sum(_ending(first) == _ending(second) for first, second in pairs)
    return max(refrains, couplets) >= max(_FEWEST_VERSES, 0.55 * len(pairs))


def joined(row: Sequence[ReadLine]) -> ReadLine:
    """One line from the parts of a row, which come in reading order."""
    if len(row) == 1:
        return row[0]
    lines = [part.line for part in row]
    characters = list(lines[0].characters)
    for line in lines[1:]:
        space = Character(" ", enclosing([characters[-1].box, line.characters[0].box]), 1.0)
        characters += [space, *line.characters]
    main = max(row, key=lambda part: len(part.line.text))
    rightwards = np.subtract(main.line.baseline[-1], main.line.baseline[0])
    across = sorted(lines, key=lambda line: float(rightwards @ line.baseline[0]))
    tops = [point for line in across for point in line.polygon[: len(line.polygon) // 2]]
    bottoms = [point for line in reversed(across) for point in line.polygon[len(line.polygon) // 2 :]]
    line = replace(
        main.line,
        text=" ".join(line.text for line in lines),
        box=enclosing(line.box for line in lines),
        confidence=line_confidence(characters),
        words=tuple(word for line in lines for word in line.words),
        characters=tuple(characters),
        alternatives=(),
        baseline=tuple(point for line in across for point in line.baseline),
        polygon=(*tops, *bottoms),
        doubtful=any(line.doubtful for line in lines),
    )
    return ReadLine(line, main.model, tuple(crop for part in row for crop in part.crops))
