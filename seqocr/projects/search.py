"""Find a project's lines: by a phrase, by their doubts, or by being checked."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import accumulate

from seqocr.core.text.normalise import fold_look_alikes
from seqocr.projects.database import Database
from seqocr.projects.records import clean_text

_IN_PROJECT = """FROM lines JOIN pages ON lines.page = pages.id JOIN documents ON document = documents.id
    WHERE lines.position IS NOT NULL AND NOT pages.removed AND NOT documents.removed"""
_IN_ORDER = "ORDER BY document, place, lines.position"
_FOLLOWING = "SELECT folded FROM lines AS next WHERE next.page = lines.page AND next.position = lines.position + 1"


@dataclass(frozen=True)
class SearchHit:
    """A line's text, and where it is."""

    id: int
    page: int
    text: str
    role: str
    checked: bool = False


def folded(text: str) -> str:
    """Without spaces too, since a model often drops or adds one in Urdu."""
    return fold_look_alikes(text).casefold().replace(" ", "")


def matching_words(text: str, phrase: str) -> tuple[int, int]:
    """The start and the stop, counted in words, of the first place where a search for `phrase` finds `text`.

    The phrase may run on past the text's end.
    """
    words = [folded(word) for word in text.split()]
    wanted = folded(clean_text(phrase))
    joined = "".join(words)
    start = next((place for place in range(len(joined)) if wanted.startswith(joined[place : place + len(wanted)])), 0)
    ends = list(accumulate(map(len, words)))
    return bisect_right(ends, start), min(bisect_left(ends, start + len(wanted)) + 1, len(words))


class Search:
    def __init__(self, database: Database) -> None:
        self._database = database

    def _find(self, condition: str, *values: object) -> list[SearchHit]:
        statement = f"SELECT lines.id, lines.page, text, role, checked {_IN_PROJECT} AND {condition}"
        rows = self._database.run(statement, *values)
        return [SearchHit(id, page, text, role, bool(checked)) for id, page, text, role, checked in rows]

    def phrase(self, phrase: str, limit: int, skipped: int = 0) -> list[SearchHit]:
        """The lines in which a phrase begins, whatever their marks, spaces, case and look-alike letters."""
        if not (wanted := folded(clean_text(phrase))):
            return []
        begins_here = f"instr(folded || coalesce(({_FOLLOWING}), ''), ?) BETWEEN 1 AND length(folded)"
        condition = f"instr(folded, ?) AND {begins_here} {_IN_ORDER} LIMIT ? OFFSET ?"
        return self._find(condition, wanted[0], wanted, limit, skipped)

    def holding(self, text: str) -> list[SearchHit]:
        """Every line that holds just this text."""
        return self._find(f"instr(text, ?) {_IN_ORDER}", text)

    def doubtful_from(self, line: int | None, limit: int) -> list[SearchHit]:
        """The lines with a doubt, from this one on or from the start."""
        rows = self._database.run(f"SELECT document, place, position {_IN_PROJECT} AND lines.id = ?", line)
        condition = f"doubtful AND (document, place, position) >= (?, ?, ?) {_IN_ORDER} LIMIT ?"
        return self._find(condition, *(rows[0] if rows else (0, "", 0)), limit)

    def checked(self) -> list[SearchHit]:
        """Every checked line that has text, in reading order."""
        return self._find(f"checked AND text != '' {_IN_ORDER}")

    def next_doubtful(self, page: int, after: int | None) -> SearchHit | None:
        """The next unchecked line with a doubt, after a line or from the top of its page, and round to the start."""
        with self._database.snapshot():
            document, number = self._database.one("page", "SELECT document, place FROM pages WHERE id = ?", page)
            rows = self._database.run("SELECT position FROM lines WHERE id = ? AND position IS NOT NULL", after)
            place = document, number, rows[0]["position"] if rows else -1
            found = self._find(f"doubtful AND (document, place, position) > (?, ?, ?) {_IN_ORDER} LIMIT 1", *place)
            return next(iter(found or self._find(f"doubtful {_IN_ORDER} LIMIT 1")), None)
