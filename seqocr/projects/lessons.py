"""The record of a project's fine-tuning: which lines teach, which score, and which model is in use."""

import random
import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from seqocr.core.modelfile import BEST_MODEL
from seqocr.errors import DataError
from seqocr.projects.database import Conflict, Database
from seqocr.projects.log import Log
from seqocr.projects.records import Lesson
from seqocr.projects.search import SearchHit

FEWEST_LINES = 10
_HELD_SHARE = 0.2
_MOST_HELD = 300


def hold_out(lines: Sequence[SearchHit]) -> tuple[list[SearchHit], list[SearchHit]]:
    """The lines to teach and those to score on. Lines with one text stay together.

    A line keeps the side that an earlier lesson gave it, so the model in use has never seen a line that scores it.
    """
    taught_texts = {line.text for line in lines if line.role == "taught"}
    held_texts = {line.text for line in lines if line.role == "held"} - taught_texts
    fresh = sorted({line.text for line in lines} - taught_texts - held_texts)
    share = min(round(_HELD_SHARE * (len(taught_texts) + len(held_texts) + len(fresh))), _MOST_HELD)
    lacking = min(max(share - len(held_texts), 0), len(fresh))
    held_texts.update(random.Random(0).sample(fresh, lacking))
    return [line for line in lines if line.text not in held_texts], [line for line in lines if line.text in held_texts]


def _lesson(row: sqlite3.Row) -> Lesson:
    return replace(Lesson(**row), adopted=bool(row["adopted"]))


class Lessons:
    def __init__(self, database: Database, log: Log, folder: Path) -> None:
        self._database = database
        self._log = log
        self._folder = folder

    def folder_of(self, id: int) -> Path:
        """The lesson's training run."""
        return self._folder / str(id)

    def get(self, id: int) -> Lesson:
        return _lesson(self._database.one("lesson", "SELECT * FROM lessons WHERE id = ?", id))

    def latest(self, model: str) -> Lesson | None:
        rows = self._database.run("SELECT * FROM lessons WHERE model = ? ORDER BY id DESC LIMIT 1", model)
        return _lesson(rows[0]) if rows else None

    def latest_done(self, model: str) -> Lesson | None:
        """It stays on offer when a later one is stopped, or fails."""
        rows = self._database.run("SELECT * FROM lessons WHERE model = ? AND state = 'done' ORDER BY id DESC", model)
        return _lesson(rows[0]) if rows else None

    def has_model(self, id: int) -> bool:
        return (self.folder_of(id) / BEST_MODEL).is_file()

    def begin(self, model: str, lines: Sequence[SearchHit]) -> tuple[Lesson, list[SearchHit], list[SearchHit]]:
        """A new lesson, the lines that it teaches, and those that it holds out."""
        taught, held = hold_out(lines)
        if len(lines) < FEWEST_LINES or not taught or not held:
            raise DataError(f"too few lines to teach {model}; check at least {FEWEST_LINES} different ones")
        with self._database.transaction():
            for role, side in (("taught", taught), ("held", held)):
                for line in side:
                    self._database.update("lines", line.id, role=role)
            id = self._database.insert("lessons", model=model, taught_lines=len(taught), held_lines=len(held))
        return self.get(id), taught, held

    def record(self, id: int, **columns: object) -> None:
        self._database.update("lessons", id, **columns)

    def stop_unfinished(self) -> None:
        """Those that an earlier server left behind. A lesson is never resumed, so their checkpoints go."""
        for checkpoint in self._folder.glob("*/*.checkpoint"):
            checkpoint.unlink()
        self._database.run("UPDATE lessons SET state = 'stopped' WHERE state IN ('preparing', 'training', 'scoring')")

    def adopt(self, id: int) -> None:
        """Read with this lesson's model from now on, and mark the pages with unchecked lines to be read again."""
        with self._log.operation("teach"):
            lesson = self.get(id)
            if not lesson.is_better or lesson != self.latest_done(lesson.model) or not self.has_model(id):
                raise Conflict("only the latest lesson's model can be used, and only if it is better; teach again")
            self._log.write("lessons", id, adopted=True)
            unchecked = "SELECT page FROM lines WHERE position IS NOT NULL AND NOT checked"
            for (page,) in self._database.run(f"SELECT id FROM pages WHERE state = 'ready' AND id IN ({unchecked})"):
                self._log.write("pages", page, state="stale")

    def taught_models(self) -> dict[str, Path]:
        """The model file that stands in for each model that has been taught."""
        rows = self._database.run("SELECT model, id FROM lessons WHERE adopted ORDER BY id")
        files = [(model, self.folder_of(id) / BEST_MODEL) for model, id in rows]
        return {model: file for model, file in files if file.is_file()}
