"""The lines of a project: their text, their order, their history, and the search through them."""

import json
import sqlite3
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from rapidfuzz.distance import LCSseq

from seqocr.core.text.normalise import fold_look_alikes
from seqocr.formats.records import from_record, pack, records_in, unpack
from seqocr.projects.database import Conflict, Database, Missing
from seqocr.projects.outlines import moved_cells
from seqocr.projects.records import StoredLine, clean_text, is_doubtful
from seqocr.projects.structure import StoredRegion, of_format_1, regrouped
from seqocr.transcript import BY_HAND, LeftOut, Line

_WHOLE = "SELECT lines.*, reading FROM lines JOIN readings ON line = lines.id"
_IN_PROJECT = """FROM lines JOIN pages ON lines.page = pages.id JOIN documents ON document = documents.id
    WHERE lines.position IS NOT NULL AND NOT pages.removed AND NOT documents.removed"""
_IN_ORDER = "ORDER BY document, place, lines.position"
_FOLLOWING = "SELECT folded FROM lines AS next WHERE next.page = lines.page AND next.position = lines.position + 1"
_ONE_SITTING_SECONDS = 60  # text that is only added to within this time is one entry of the history


class LineConflict(Conflict):
    """`current` is the line as someone else left it, or None if they took it off its page."""

    def __init__(self, current: StoredLine | None) -> None:
        super().__init__(f"this line was {'changed' if current else 'removed'} elsewhere; choose which text to keep")
        self.current = current


@dataclass(frozen=True)
class Seen:
    """What an editor had before them: the version of the page, and that of each line by its id."""

    version: int
    lines: Mapping[int, int]


@dataclass(frozen=True)
class SearchHit:
    """A line's text, and where it is."""

    id: int
    page: int
    text: str
    role: str
    checked: bool = False


def _stored(row: sqlite3.Row) -> StoredLine:
    stored = row["text"], bool(row["checked"]), row["role"], row["id"], row["page"], row["version"]
    return StoredLine(unpack(Line, row["reading"]), *stored, accepted=tuple(json.loads(row["accepted"])))


def _folded(text: str) -> str:
    """Without spaces too, since a model often drops or adds one in Urdu."""
    return fold_look_alikes(text).casefold().replace(" ", "")


def matching_words(text: str, phrase: str) -> tuple[int, int]:
    """The start and the stop, counted in words, of the first place where a search for `phrase` finds `text`.

    The phrase may run on past the text's end.
    """
    words = [_folded(word) for word in text.split()]
    wanted = _folded(clean_text(phrase))
    joined = "".join(words)
    start = next((place for place in range(len(joined)) if wanted.startswith(joined[place : place + len(wanted)])), 0)
    ends = list(accumulate(map(len, words)))
    return bisect_right(ends, start), min(bisect_left(ends, start + len(wanted)) + 1, len(words))


def _text_columns(line: StoredLine) -> dict[str, object]:
    text = {"text": line.text, "folded": _folded(line.text), "accepted": json.dumps(line.accepted)}
    return {**text, "checked": line.checked, "doubtful": is_doubtful(line)}


class Lines:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, id: int) -> StoredLine:
        return _stored(self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id))

    def of_page(self, page: int) -> list[StoredLine]:
        """In reading order."""
        rows = self._database.run(f"{_WHOLE} WHERE page = ? AND position IS NOT NULL ORDER BY position", page)
        return list(map(_stored, rows))

    def save(self, id: int, version: int, text: str, checked: bool) -> StoredLine:
        """Store a person's text, unless someone else has changed the line since `version`. Saving twice is harmless."""
        with self._database.transaction():
            row = self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id)
            if row["position"] is None:
                raise LineConflict(None)
            current = _stored(row)
            wanted = replace(current, text=clean_text(text), checked=checked)
            if wanted == current:
                return current
            if version != current.version:
                raise LineConflict(current)
            self._database.update("lines", id, version=version + 1, **_text_columns(wanted))
            if wanted.text != current.text:
                self._remember(id, wanted.text, current.checked)
            self._touch(current.page)
        return replace(wanted, version=version + 1)

    def _remember(self, id: int, text: str, keep_last: bool) -> None:
        now = time.time()
        last = self._database.run(
            "SELECT rowid, saved, text FROM history WHERE line = ? ORDER BY rowid DESC LIMIT 1", id
        )
        is_recent = bool(last) and not keep_last and now - last[0]["saved"] < _ONE_SITTING_SECONDS
        if is_recent and LCSseq.similarity(last[0]["text"], text) == len(last[0]["text"]):
            self._database.update("history", last[0]["rowid"], text=text)
        else:
            self._database.insert("history", line=id, text=text, saved=now)

    def history(self, id: int) -> list[tuple[str, float]]:
        """The texts that people gave the line, each with its time, the latest first."""
        rows = self._database.run("SELECT text, saved FROM history WHERE line = ? ORDER BY rowid DESC", id)
        return [(text, saved) for text, saved in rows]

    def _touch(self, page: int) -> None:
        self._database.run("UPDATE pages SET revision = revision + 1 WHERE id = ?", page)

    def accept_word(self, id: int, word: int) -> None:
        """Note that a doubtful word of the line's reading is right."""
        with self._database.transaction():
            line = self.get(id)
            self._database.update("lines", id, **_text_columns(replace(line, accepted=(*line.accepted, word))))
            self._touch(line.page)

    def insert(self, page: int, position: int, line: StoredLine) -> StoredLine:
        """Part of a caller's transaction."""
        id = self._database.insert("lines", page=page, position=position, role=line.role, **_text_columns(line))
        self._database.insert("readings", line=id, reading=pack(line.reading))
        for earlier in line.follows:
            self._database.run("INSERT INTO history SELECT ?, text, saved FROM history WHERE line = ?", id, earlier)
        if line.text != line.reading.text and [line.text] != [text for text, _ in self.history(id)[:1]]:
            self._remember(id, line.text, keep_last=True)
        return replace(line, id=id, page=page)

    def regions(self, page: int) -> list[StoredRegion]:
        """In reading order."""
        if rows := self._database.run("SELECT regions FROM structures WHERE page = ?", page):
            return list(map(StoredRegion.of, records_in(rows[0]["regions"])))
        degrees = self._database.one("page", "SELECT degrees FROM pages WHERE id = ?", page)["degrees"]
        return of_format_1(self.of_page(page), degrees)

    def left_out(self, page: int) -> list[LeftOut]:
        """What the reading found on the page but did not take for text."""
        rows = self._database.run("SELECT left_out FROM structures WHERE page = ?", page)
        return [from_record(LeftOut, record) for row in rows for record in records_in(row["left_out"])]

    def keep_structure(self, page: int, regions: Sequence[StoredRegion], left_out: Sequence[LeftOut]) -> None:
        self._database.run("INSERT OR REPLACE INTO structures VALUES (?, ?, ?)", page, pack(regions), pack(left_out))

    def arrange(
        self, page: int, seen: Seen, lines: Sequence[int | StoredLine], regions: Sequence[StoredRegion] | None = None
    ) -> None:
        """Make these the page's lines: new ones, and the ids of any that it has or once had.

        Without `regions`, the page's own follow the lines.
        """
        with self._database.transaction():
            rows = self._database.run("SELECT id, position, version FROM lines WHERE page = ?", page)
            kept = [line for line in lines if isinstance(line, int)]
            if len(set(kept) & {row["id"] for row in rows}) < len(kept):
                raise Missing("a line is listed twice, or is not of this page; load the page again")
            leaving = [row for row in rows if row["position"] is not None and row["id"] not in kept]
            version = self._database.one("page", "SELECT version FROM pages WHERE id = ?", page)["version"]
            if version != seen.version or any(row["version"] != seen.lines.get(row["id"]) for row in leaving):
                raise Conflict("this page was changed elsewhere; look at it as it is now, and try again")
            earlier = self.regions(page)
            self._database.run("UPDATE lines SET position = NULL WHERE page = ?", page)
            for position, line in enumerate(lines):
                if isinstance(line, int):
                    self._database.update("lines", line, position=position)
                else:
                    self.insert(page, position, line)
            if regions is not None:
                self._database.update("pages", page, layout=BY_HAND)
            self.keep_structure(page, regions or regrouped(earlier, self.of_page(page)), self.left_out(page))
            self._database.update("pages", page, version=version + 1)
            self._touch(page)

    def move_outlines(self, page: int, moved: Callable[[Line], Line]) -> None:
        """Put every line that the page has or once had in its new place. Part of a caller's transaction."""
        for line in map(_stored, self._database.run(f"{_WHOLE} WHERE page = ?", page)):
            self._database.update("readings", line.id, reading=pack(moved(line.reading)), aligned=None)

    def replace_drafts(self, page: int, readings: Mapping[int, Line]) -> None:
        """Take new readings, by line id, for the lines that are still untouched at this moment.

        Their versions stay, so whoever is typing in one meets no conflict with a model.
        """
        with self._database.transaction():
            for line in self.of_page(page):
                if line.is_untouched and line.id in readings:
                    old = line.reading
                    new = replace(readings[line.id], polygon=old.polygon, baseline=old.baseline, region=old.region)
                    new = replace(new, cells=moved_cells(old, new.text))
                    self._database.update("lines", line.id, **_text_columns(StoredLine(new, new.text)))
                    self._database.update("readings", line.id, reading=pack(new))
            self._touch(page)

    def aligned(self, line: StoredLine) -> Line | None:
        """The line's text with its boxes, if the model read just that or an alignment of it was kept."""
        if line.text == line.reading.text:
            return line.reading
        packed = self._database.one("line", "SELECT aligned FROM readings WHERE line = ?", line.id)["aligned"]
        kept = unpack(Line, packed) if packed else None
        return kept if kept and kept.text == line.text else None

    def keep_aligned(self, aligned: Mapping[int, Line]) -> None:
        with self._database.transaction():
            for id, line in aligned.items():
                self._database.update("readings", id, aligned=pack(line))

    def _find(self, condition: str, *values: object) -> list[SearchHit]:
        statement = f"SELECT lines.id, lines.page, text, role, checked {_IN_PROJECT} AND {condition}"
        rows = self._database.run(statement, *values)
        return [SearchHit(id, page, text, role, bool(checked)) for id, page, text, role, checked in rows]

    def search(self, phrase: str, limit: int, skipped: int = 0) -> list[SearchHit]:
        """The lines in which a phrase begins, whatever their marks, spaces, case and look-alike letters."""
        if not (folded := _folded(clean_text(phrase))):
            return []
        begins_here = f"instr(folded || coalesce(({_FOLLOWING}), ''), ?) BETWEEN 1 AND length(folded)"
        condition = f"instr(folded, ?) AND {begins_here} {_IN_ORDER} LIMIT ? OFFSET ?"
        return self._find(condition, folded[0], folded, limit, skipped)

    def holding(self, text: str) -> list[SearchHit]:
        """Every line that holds just this text."""
        return self._find(f"instr(text, ?) {_IN_ORDER}", text)

    def doubtful_from(self, line: int | None, limit: int) -> list[SearchHit]:
        """The lines with a doubt, from this one on or from the start."""
        rows = self._database.run(f"SELECT document, place, position {_IN_PROJECT} AND lines.id = ?", line)
        condition = f"doubtful AND (document, place, position) >= (?, ?, ?) {_IN_ORDER} LIMIT ?"
        return self._find(condition, *(rows[0] if rows else (0, 0, 0)), limit)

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
