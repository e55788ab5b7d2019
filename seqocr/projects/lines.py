"""The lines of a project: their text, their order and their history."""

import json
import sqlite3
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rapidfuzz.distance import LCSseq

from seqocr.formats.records import from_record, pack, records_in, unpack
from seqocr.projects.database import Conflict, Database, Missing
from seqocr.projects.log import Field, Log
from seqocr.projects.outlines import lies_on, moved_cells, place_among
from seqocr.projects.records import StoredLine, clean_text, is_doubtful, may_replace, with_emphasis
from seqocr.projects.search import folded
from seqocr.projects.structure import StoredRegion, of_format_1, regrouped, with_lines
from seqocr.transcript import BY_HAND, LeftOut, Line

_WHOLE = "SELECT lines.*, reading FROM lines JOIN readings ON line = lines.id"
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


def _stored(row: sqlite3.Row, is_brief: bool = False) -> StoredLine:
    """A brief line lacks its reading's characters and alternatives, which take most of the time to unpack."""
    record = records_in(row["reading"]) | ({"characters": [], "alternatives": []} if is_brief else {})
    stored = row["text"], bool(row["checked"]), row["role"], row["id"], row["page"], row["version"]
    return StoredLine(from_record(Line, record), *stored, accepted=tuple(json.loads(row["accepted"])))


def _derived(line: StoredLine) -> dict[str, object]:
    """The columns that spare a search or a count from opening each reading."""
    return {"text": line.text, "folded": folded(line.text), "doubtful": is_doubtful(line)}


def _persons_fields(line: StoredLine) -> dict[str, Any]:
    return {"correction": line.correction, "checked": line.checked, "accepted": json.dumps(line.accepted)}


def _regions_in(packed: bytes) -> list[StoredRegion]:
    return list(map(StoredRegion.of, records_in(packed)))


class Lines:
    """Outlines are in the pixels of the scan as it was added, however its page is turned."""

    def __init__(self, database: Database, log: Log) -> None:
        self._database = database
        self._log = log

    def get(self, id: int) -> StoredLine:
        return _stored(self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id))

    def language_of(self, id: int) -> str:
        """The tag of the language that it was read in, if it has one."""
        row = self._database.one("line", "SELECT reading FROM readings WHERE line = ?", id)
        return str(records_in(row["reading"]).get("language", ""))

    def of_page(self, page: int, is_brief: bool = False) -> list[StoredLine]:
        """In reading order."""
        rows = self._database.run(f"{_WHOLE} WHERE page = ? AND position IS NOT NULL ORDER BY position", page)
        return [_stored(row, is_brief) for row in rows]

    def save(self, id: int, version: int, text: str, checked: bool) -> StoredLine:
        """Store a person's text, unless someone else has changed the line since `version`. Saving twice is harmless."""
        with self._log.operation("text", line=id):
            row = self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id)
            if row["position"] is None:
                raise LineConflict(None)
            current = _stored(row)
            wanted = replace(current, text=clean_text(text), checked=checked)
            if wanted == current:
                return current
            if version != current.version:
                raise LineConflict(current)
            return self._correct(current, wanted)

    def retype(self, id: int, text: str) -> None:
        """Give a line another text, whatever its version. Part of a caller's operation."""
        current = _stored(self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id), is_brief=True)
        if (wanted := replace(current, text=clean_text(text))) != current:
            self._correct(current, wanted)

    def _correct(self, current: StoredLine, wanted: StoredLine) -> StoredLine:
        self._write(wanted := replace(wanted, version=current.version + 1))
        if wanted.text != current.text:
            self._remember(current.id, wanted.text, current.checked)
        return wanted

    def _write(self, line: StoredLine) -> None:
        for column, value in _persons_fields(line).items():
            self._log.write("lines", line.id, **{column: value})
        self._log.happens_on(line.page)
        self._database.update("lines", line.id, version=line.version, **_derived(line))
        self.touch(line.page)

    def follow_fields(self, id: int) -> None:
        """Bring a line's other columns up to date, once an undo or a redo has changed its fields."""
        row = self._database.one("line", f"{_WHOLE} WHERE lines.id = ?", id)
        line = _stored(row, is_brief=True)
        line = replace(line, text=line.reading.text if row["correction"] is None else row["correction"])
        self._database.update("lines", id, version=line.version + 1, **_derived(line))
        self.touch(line.page)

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

    def readings(self, id: int) -> list[str]:
        """What models read the line as, the latest first."""
        earlier = (records_in(packed)["text"] for packed in self._log.values(Field("readings", "reading", id)))
        return list(dict.fromkeys([self.get(id).reading.text, *earlier]))

    def touch(self, page: int) -> None:
        self._database.run("UPDATE pages SET revision = revision + 1 WHERE id = ?", page)

    def accept_word(self, id: int, word: int) -> None:
        """Note that a doubtful word of the line's reading is right."""
        with self._log.operation("text", line=id):
            line = self.get(id)
            self._write(replace(line, accepted=tuple(sorted({*line.accepted, word}))))

    def insert(self, page: int, line: StoredLine) -> StoredLine:
        """It is on its page once a region lists it. Part of a caller's operation."""
        id = self._database.insert("lines", page=page, role=line.role, **_persons_fields(line), **_derived(line))
        self._database.insert("readings", line=id, reading=pack(line.reading))
        for earlier in line.follows:
            self._database.run("INSERT INTO history SELECT ?, text, saved FROM history WHERE line = ?", id, earlier)
        if line.text != line.reading.text and [line.text] != [text for text, _ in self.history(id)[:1]]:
            self._remember(id, line.text, keep_last=True)
        return replace(line, id=id, page=page)

    def regions(self, page: int) -> list[StoredRegion]:
        """In reading order."""
        if rows := self._database.run("SELECT regions FROM structures WHERE page = ?", page):
            return _regions_in(rows[0]["regions"])
        degrees = self._database.one("page", "SELECT degrees FROM pages WHERE id = ?", page)["degrees"]
        return of_format_1(self.of_page(page), degrees)

    def left_out(self, page: int) -> list[LeftOut]:
        """What the reading found on the page but did not take for text."""
        rows = self._database.run("SELECT left_out FROM structures WHERE page = ?", page)
        return [from_record(LeftOut, record) for row in rows for record in records_in(row["left_out"])]

    def keep_structure(self, page: int, regions: Sequence[StoredRegion], left_out: Sequence[LeftOut]) -> None:
        """The page's lines are now those of these regions. Part of a caller's operation."""
        self._database.run(
            "INSERT OR IGNORE INTO structures VALUES (?, ?, ?)", page, pack(self.regions(page)), pack([])
        )
        self._log.write("structures", page, regions=pack(regions), left_out=pack(left_out))
        self.follow_regions(page)

    def follow_regions(self, page: int) -> None:
        """Give a page's lines the positions that its regions do."""
        order = [line for region in self.regions(page) for line in region.lines]
        self._database.run("UPDATE lines SET position = NULL WHERE page = ?", page)
        for position, line in enumerate(order):
            self._database.update("lines", line, position=position)
        self._database.run("UPDATE pages SET version = version + 1, revision = revision + 1 WHERE id = ?", page)

    def arrange(
        self, page: int, seen: Seen, lines: Sequence[int | StoredLine], regions: Sequence[StoredRegion] | None = None
    ) -> None:
        """Make these the page's lines: new ones, and the ids of any that it has or once had.

        Without `regions`, the page's own follow the lines.
        """
        with self._log.operation("layout", page):
            rows = self._database.run("SELECT id, position, version FROM lines WHERE page = ?", page)
            kept = [line for line in lines if isinstance(line, int)]
            if len(set(kept) & {row["id"] for row in rows}) < len(kept):
                raise Missing("a line is listed twice, or is not of this page; load the page again")
            leaving = [row for row in rows if row["position"] is not None and row["id"] not in kept]
            version = self._database.one("page", "SELECT version FROM pages WHERE id = ?", page)["version"]
            if version != seen.version or any(row["version"] != seen.lines.get(row["id"]) for row in leaving):
                raise Conflict("this page was changed elsewhere; look at it as it is now, and try again")
            stored = [self.get(line) if isinstance(line, int) else self.insert(page, line) for line in lines]
            if regions is not None:
                self._log.write("pages", page, always=True, layout=BY_HAND)
            self._rearrange(page, regions or regrouped(self.regions(page), stored))

    def _rearrange(self, page: int, regions: Sequence[StoredRegion]) -> None:
        if list(regions) != self.regions(page):
            self._log.write("pages", page, always=True, arranged=True)
            self.keep_structure(page, regions, self.left_out(page))

    def deleted(self, page: int, present: Sequence[StoredLine]) -> list[StoredLine]:
        """The lines that have left a page, but for those whose place and whose texts live on in another."""
        rows = self._database.run(f"{_WHOLE} WHERE page = ? AND position IS NULL ORDER BY lines.id DESC", page)
        if not rows:
            return []
        shapes = [line.shape for line in present]
        texts = {text for line in present for text, _ in self.history(line.id)}
        found = []
        for line in map(_stored, rows):
            shape, own = line.shape, {text for text, _ in self.history(line.id)}
            if own - texts or not any(lies_on(shape, other) for other in shapes):
                found.append(line)
                shapes.append(shape)
                texts |= own
        return found[::-1]

    def restore(self, id: int) -> None:
        """Put a line back on its page: after the one that it last followed, and in its region and cell."""
        line = self.get(id)
        with self._log.operation("layout", line.page, id):
            lines, regions = self.of_page(line.page), self.regions(line.page)
            ids = [other.id for other in lines]
            if id in ids:
                return
            past = map(_regions_in, self._log.values(Field("structures", "regions", line.page)))
            last = next((listed for listed in past if any(id in region.lines for region in listed)), [])
            order = [other for region in last for other in region.lines]
            if order and set(ids) <= set(order):
                index = max((ids.index(other) + 1 for other in order[: order.index(id)] if other in ids), default=0)
            else:
                index, _ = place_among(line.shape, [other.shape for other in lines], line.direction == "rtl")
            for home in (region for region in last if id in region.lines):
                now = next((region for region in regions if region.id == home.id and region.lines), home)
                regions.append(with_lines(now, [line], dict(zip(home.lines, home.cells, strict=False))))
            self._rearrange(line.page, regrouped(regions, [*lines[:index], line, *lines[index:]]))

    def replace_drafts(self, page: int, readings: Mapping[int, Line]) -> None:
        """Take new readings, by line id, for the lines that are still untouched at this moment.

        Their versions stay, so whoever is typing in one meets no conflict with a model.
        """
        with self._log.operation("read", page):
            for row in self._database.run(f"{_WHOLE} WHERE page = ? AND correction IS NULL", page):
                line = _stored(row)
                if line.is_untouched and line.id in readings and may_replace(old := line.reading, readings[line.id]):
                    new = replace(readings[line.id], polygon=old.polygon, baseline=old.baseline, region=old.region)
                    new = with_emphasis(replace(new, id=old.id, cells=moved_cells(old, new.text)), old.words)
                    self._log.write("readings", line.id, reading=pack(new))
                    self._database.update("lines", line.id, **_derived(StoredLine(new, new.text)))
            self.touch(page)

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
