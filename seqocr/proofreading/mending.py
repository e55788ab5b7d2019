"""Mend an error at all its places, and go through a book's doubtful words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from seqocr.projects.outlines import span_along
from seqocr.projects.project import Project
from seqocr.projects.records import (
    Choice,
    StoredLine,
    clean_text,
    differing_stretches,
    doubtful_words,
    word_choices,
)
from seqocr.projects.search import SearchHit

_LETTER = r"[\w\u0610-\u061a\u064b-\u065f\u0670\u200c]"
_SIGNS_AROUND = re.compile(r"^(\W*)(.*?)(\W*)$")
_LONGEST_REPEAT = 3  # words
_LINES_AT_A_TIME = 50


@dataclass(frozen=True)
class Place:
    """`text[start:stop]` of a line. `span` is where that is printed, in shares of the line's length from its left."""

    line: int
    page: int
    version: int
    checked: bool
    script: str
    direction: str
    text: str
    start: int
    stop: int
    span: tuple[float, float] | None

    @classmethod
    def of(cls, line: StoredLine, start: int, stop: int) -> "Place":
        characters = line.reading.characters[start:stop] if line.text == line.reading.text else ()
        shape = line.shape
        ends = [end for char in (*characters[:1], *characters[-1:]) for end in span_along(shape, char.box)]
        about = line.id, line.page, line.version, line.checked, line.script, line.direction
        return cls(*about, line.text, start, stop, (min(ends), max(ends)) if ends else None)


@dataclass(frozen=True)
class Repeat:
    """A correction, and at how many places of unchecked lines the same could be made."""

    find: str
    replacement: str
    count: int


@dataclass(frozen=True)
class Doubt:
    """`word` is its number in the line's reading, and each of the `choices` is a text of the whole line."""

    place: Place
    word: int
    choices: list[tuple[str, str]]  # what differs, and the line with that in it


@dataclass(frozen=True)
class Sought:
    """A text, letter for letter."""

    text: str
    whole_words: bool = True
    spares_checked: bool = False

    def matches(self, project: Project) -> Iterator[tuple[SearchHit, re.Match[str]]]:
        wanted = clean_text(self.text)
        bounded = rf"(?<!{_LETTER}){re.escape(wanted)}(?!{_LETTER})"
        pattern = re.compile(bounded if self.whole_words else re.escape(wanted))
        for hit in project.search.holding(wanted) if wanted else ():
            if not (self.spares_checked and hit.checked):
                yield from ((hit, match) for match in pattern.finditer(hit.text))


def find_places(project: Project, sought: Sought, limit: int) -> tuple[list[Place], int]:
    """The first places, and how many there are in all."""
    matches = list(sought.matches(project))
    return [Place.of(project.lines.get(hit.id), *match.span()) for hit, match in matches[:limit]], len(matches)


def replace_all(project: Project, sought: Sought, replacement: str, spared: Sequence[tuple[int, int]]) -> None:
    """Replace a text everywhere but at the `spared` places, each a line and a start."""
    skipped = set(spared)
    with project.log.operation("replace"):
        texts: dict[int, str] = {}
        for hit, match in reversed(list(sought.matches(project))):
            if (hit.id, match.start()) not in skipped:
                text = texts.get(hit.id, hit.text)
                texts[hit.id] = text[: match.start()] + replacement + text[match.end() :]
        for id in reversed(texts):
            project.lines.retype(id, texts[id])


def _without_shared_signs(find: str, replacement: str) -> tuple[str, str]:
    first, second = _SIGNS_AROUND.match(find), _SIGNS_AROUND.match(replacement)
    return (
        (first[2], second[2]) if first and second and first.group(1, 3) == second.group(1, 3) else (find, replacement)
    )


def repeats(project: Project, line_id: int) -> list[Repeat]:
    """The line's corrections that other lines may need too."""
    line = project.lines.get(line_id)
    read = line.reading.text.split()
    found = []
    for choice in differing_stretches(read, line.text.split()) if read else ():
        find, replacement = _without_shared_signs(" ".join(read[choice.start : choice.stop]), choice.text)
        if replacement and choice.stop - choice.start <= _LONGEST_REPEAT and any(map(str.isalpha, find)):
            elsewhere = (hit for hit, _ in Sought(find, spares_checked=True).matches(project) if hit.id != line_id)
            found.append(Repeat(find, replacement, sum(1 for _ in elsewhere)))
    return [repeat for repeat in found if repeat.count]


def _doubt(line: StoredLine, number: int, place: int) -> Doubt:
    words, read = line.text.split(), line.reading.text.split()

    def applied(choice: Choice) -> tuple[str, str] | None:
        start, stop = choice.start + place - number, choice.stop + place - number
        is_intact = (
            choice.start <= number < choice.stop and words[max(start, 0) : stop] == read[choice.start : choice.stop]
        )
        return (choice.text, clean_text(" ".join([*words[:start], choice.text, *words[stop:]]))) if is_intact else None

    start = len(" ".join([*words[:place], ""]))
    span = span_along(line.shape, line.reading.words[number].box)
    found = replace(Place.of(line, start, start + len(words[place])), span=span)
    return Doubt(found, number, list(filter(None, map(applied, word_choices(line.reading)))))


def next_doubt(project: Project, line_id: int | None, after_word: int) -> Doubt | None:
    """The next doubtful word after this one of this line, or from the start."""
    start, seen = line_id, 0
    while hits := project.search.doubtful_from(start, _LINES_AT_A_TIME)[seen:]:
        for line in map(project.lines.get, (hit.id for hit in hits)):
            for number, place in doubtful_words(line).items():
                if line.id != line_id or number > after_word:
                    return _doubt(line, number, place)
        start, seen = hits[-1].id, 1
    return None
