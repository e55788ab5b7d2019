"""Fine-tune on a project's checked lines, in a process of its own, and score on those that were held out."""

import csv
import logging
import os
import runpy
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from seqocr.core.files import encode_text, write_atomically
from seqocr.core.imaging.codec import png_bytes
from seqocr.core.problems import Problems
from seqocr.core.processes import start_process
from seqocr.core.text.languages import language_evidence, languages_of, main_language
from seqocr.datasets.readers import page_samples, read_dataset
from seqocr.datasets.sample import load_sample
from seqocr.errors import ConfigError, SeqocrError
from seqocr.evaluation.metrics import character_error_rate, read_samples
from seqocr.formats.drafts import LABEL_SUFFIX
from seqocr.pages.models import line_models, model_for
from seqocr.projects.database import Conflict
from seqocr.projects.project import Project
from seqocr.projects.records import Lesson
from seqocr.projects.search import SearchHit
from seqocr.proofreading.models import ProjectModels
from seqocr.proofreading.workers import Workers
from seqocr.reader import Reader

INSTALL = 'pip install ".[train]"'
_TRAIN_EXTRA = ("torch", "lightning", "albumentations", "onnx")
_LOG = "train.log"
_METRICS = "metrics.csv"
_BORROWED_WORDS = 2  # as the Arabic names in an Urdu line are
_LINES_REMEMBERED = 100_000

log = logging.getLogger(__name__)


def line_files(project: Project, page_id: int) -> Iterator[tuple[int, str, bytes]]:
    """The id, a suffix and the contents, for the image and then the text of each checked line of a page."""
    for line, sample in page_samples(project, page_id):
        yield line.id, ".png", png_bytes(Image.fromarray(load_sample(sample)))
        yield line.id, LABEL_SUFFIX, encode_text(f"{line.text}\n")


class CurvePoint(NamedTuple):
    step: int
    loss: float
    val_cer: float


def can_train() -> bool:
    return all(map(find_spec, _TRAIN_EXTRA))


def check_config(path: Path) -> None:
    """Fail at the start, and not in a lesson."""
    if can_train():
        from seqocr.core.settings import read_yaml, validated
        from seqocr.training.config import TrainConfig

        validated(TrainConfig, read_yaml(path), path)


def read_curve(run: Path) -> list[CurvePoint]:
    """A point for each validation so far."""
    try:
        rows = csv.DictReader((run / _METRICS).read_text("utf-8").splitlines())
        return [CurvePoint(int(row["step"]), float(row["loss"]), float(row["val_cer"])) for row in rows]
    except (OSError, ValueError, KeyError, TypeError):  # not written yet, or saved again by a spreadsheet
        return []


def _command(arguments: Sequence[str], log: Path) -> None:
    with log.open("wb") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    # On Windows the old streams would still write to a console, and fail.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, "utf-8", closefd=False) for number in (1, 2))
    sys.argv[1:] = arguments
    runpy.run_module("seqocr", run_name="__main__", alter_sys=True)


class Training:
    """A fine-tuning of `base` on `data`, which starts at once and writes to the folder `run`."""

    def __init__(self, data: Path, base: str, run: Path, config: Path | None) -> None:
        self._log = run / _LOG
        run.mkdir(parents=True, exist_ok=True)
        arguments = [
            "train",
            str(data),
            f"--from={base}",
            f"--output={run}",
            *([f"--config={config}"] if config else []),
        ]
        self._process = start_process(_command, arguments, self._log)

    def stop(self) -> None:
        self._process.kill()

    def wait(self) -> str | None:
        """The cause, if it did not finish."""
        self._process.join()
        if not self._process.exitcode:
            return None
        lines = self._log.read_text("utf-8", errors="replace").splitlines() if self._log.exists() else []
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        return errors[-1] if errors else f"training ended with status {self._process.exitcode}; see {self._log}"


class _Stopped(Exception):
    """The user, or the end of the server, has stopped the lesson."""


def _cut_lines(folder: Path, page: int, targets: Mapping[int, Path]) -> None:
    """Write each of a page's lines that `targets` names to its folder."""
    with closing(Project(folder)) as project:
        for line, suffix, content in line_files(project, page):
            if line in targets:
                write_atomically(targets[line] / f"{line}{suffix}", content, durable=False)


def _error_rate(model: str, lines: Path) -> float:
    """The CER that `seqocr eval` would print."""
    problems = Problems(quiet=True)
    return character_error_rate(list(read_samples(Reader(model), read_dataset([lines], problems), problems, jobs=1)))


def _language_of(text: str, read_as: str) -> str:
    """That of the line's reading, which saw its typeface and its page, unless the person's words clearly differ."""
    worded, evidence = main_language([text]), language_evidence(text)
    margin = 0 if worded in languages_of(worded.script.name)[:1] else _BORROWED_WORDS
    return worded.tag if not read_as or evidence[worded.tag] - evidence[read_as] > margin else read_as


class Teacher:
    """Gives one lesson at a time. Each starts from the untaught model, so that mistakes do not pile up."""

    def __init__(self, project: Project, models: ProjectModels, workers: Workers, config: Path | None) -> None:
        self._project = project
        self._models = models
        self._workers = workers
        self._config = config
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._training: Training | None = None
        self._is_stopped = False
        self._model_of = lru_cache(_LINES_REMEMBERED)(self._choose_model)  # the page asks often during a lesson
        self.is_busy = False
        project.lessons.stop_unfinished()

    def _choose_model(self, line: int, text: str) -> str:
        language = _language_of(text, self._project.lines.language_of(line))
        model = model_for(text, line_models(self._models.untaught.for_language(language)))
        return model.name if model else ""

    def checked_lines(self) -> dict[str, list[SearchHit]]:
        """The checked lines of each model that can be taught, by its name."""
        lines: dict[str, list[SearchHit]] = {model.name: [] for model in line_models(self._models.untaught)}
        for line in self._project.search.checked():
            if name := self._model_of(line.id, line.text):
                lines[name].append(line)
        return lines

    def start(self, model: str) -> Lesson:
        if not can_train():
            raise ConfigError(f"teaching needs the train extra; in the seqocr folder, run: {INSTALL}")
        if (lines := self.checked_lines().get(model)) is None:
            raise ConfigError(f"{model}: not a line model of this project; load the page again")
        with self._lock:
            if self.is_busy:
                raise Conflict("a lesson is under way; wait for it, or stop it")
            lesson, taught, held = self._project.lessons.begin(model, lines)
            self.is_busy = True
            self._is_stopped = False
            self._thread = threading.Thread(target=self._give, args=(lesson, taught, held), daemon=True)
            self._thread.start()
        return lesson

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            if self._training:
                self._training.stop()

    def join(self) -> None:
        if self._thread:
            self._thread.join()

    def _give(self, lesson: Lesson, taught: Sequence[SearchHit], held: Sequence[SearchHit]) -> None:
        outcome: dict[str, object]
        try:
            with tempfile.TemporaryDirectory(dir=self._project.scratch()) as scratch:
                self._cut(taught, Path(scratch, "taught"))
                self._cut(held, Path(scratch, "held"))
                self._train(lesson, Path(scratch, "taught"))
                outcome = {"state": "done", **self._score(lesson, Path(scratch, "held"))}
        except Exception as error:  # whatever went wrong, the page must not wait for ever
            cause = str(error) if isinstance(error, SeqocrError | OSError) else f"a fault in seqocr ({error!r})"
            outcome = {"state": "stopped"} if self._is_stopped else {"state": "failed", "error": cause}
        try:
            self._project.lessons.record(lesson.id, **outcome)
        except SeqocrError as error:
            log.error("%s", error)
        self.is_busy = False

    def _cut(self, lines: Sequence[SearchHit], folder: Path) -> None:
        pages: dict[int, dict[int, Path]] = defaultdict(dict)
        for line in lines:
            pages[line.page][line.id] = folder
        for page, targets in pages.items():
            if self._is_stopped:
                raise _Stopped
            self._workers.run(_cut_lines, self._project.folder, page, targets)

    def _train(self, lesson: Lesson, lines: Path) -> None:
        lessons = self._project.lessons
        run = lessons.folder_of(lesson.id)
        lessons.record(lesson.id, state="training")
        with self._lock:
            if self._is_stopped:
                raise _Stopped
            self._training = Training(lines, lesson.model, run, self._config)
        cause = self._training.wait()
        for checkpoint in run.glob("*.checkpoint"):  # a lesson is never resumed
            checkpoint.unlink()
        if cause:
            raise SeqocrError(cause)

    def _score(self, lesson: Lesson, lines: Path) -> dict[str, float]:
        lessons = self._project.lessons
        lessons.record(lesson.id, state="scoring")
        return {
            "cer_before": self._workers.run(_error_rate, self._models.in_use[lesson.model], lines),
            "cer_after": self._workers.run(_error_rate, str(lessons.folder_of(lesson.id)), lines),
        }
