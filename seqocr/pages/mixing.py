"""Join the stretches of a printed line, which may run in different directions, in logical order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from seqocr.pages.layout.features import Frame, Piece
from seqocr.pages.recognise import ReadLine
from seqocr.pages.regions import joined_line
from seqocr.transcript import Character, Line

_SEPARATED = re.compile(r"([/:=|–—-]* ?)(.*?\w.*?)( ?[/:=|,;–—-]*)")


def with_separators_in_place(line: Line) -> Line:
    """A stretch that runs against its line, with any sign that parts it from its neighbours at its other end.

    Such a sign follows the line's direction, but the stretch's model has read it in its own.
    """
    match = _SEPARATED.fullmatch(line.text)
    if not match or match[2] == line.text:
        return line
    order = [*reversed(range(*match.span(3))), *range(*match.span(2)), *reversed(range(*match.span(1)))]
    text = "".join(line.text[place] for place in order)
    words = []
    for word in re.finditer(r"\S+", text):
        places = order[word.start() : word.end()]
        within = next((place for place in places if line.text[place].isalnum()), places[0])
        old = line.words[line.text.count(" ", 0, within)]
        words.append(old if old.text == word[0] else replace(old, text=word[0], spellings=()))
    characters: Sequence[Character] = [line.characters[place] for place in order] if line.characters else ()
    alternatives = tuple(replace(item, text=text) for item in line.alternatives[:1])
    return replace(line, text=text, words=tuple(words), characters=tuple(characters), alternatives=alternatives)


def whole_line(parts: Sequence[ReadLine], frame: Frame) -> tuple[Line, Piece]:
    """The line that the parts make, and its piece for the layout model.

    Parts that run against their line are read backwards, as far as they follow one another.
    """
    pieces = [frame.piece(part.shape) for part in parts]
    along = [parts[number].line for number in sorted(range(len(parts)), key=lambda number: pieces[number].start)]

    def is_against(line: Line) -> bool:
        return line.direction != frame.direction and any(map(str.isalpha, line.text))

    runs = [(against, list(run)) for against, run in groupby(along, is_against)]
    ordered = []
    for against, run in runs:
        is_inside = against and len(runs) > 1 and len(run) == 1
        ordered += [with_separators_in_place(run[0])] if is_inside else run[::-1] if against else run
    line = joined_line(ordered)
    if len(parts) > 1:
        line = replace(line, direction=ordered[0].direction if len(runs) == 1 and runs[0][0] else frame.direction)
    first, last = min(pieces, key=lambda piece: piece.start), max(pieces, key=lambda piece: piece.end)
    main = max(parts, key=lambda part: part.shape.length)
    advance = sum(piece.end - piece.start for piece in pieces) / len(line.text)
    ends = first.start, last.end, first.y_start, last.y_end
    return line, Piece(*ends, main.shape.height, line.script, False, line.text, advance, main.stroke)
