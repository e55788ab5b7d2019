"""An open project with all that works on it."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import filelock

from seqocr.core.files import check_writable
from seqocr.errors import SeqocrError
from seqocr.projects.project import Project, create_project
from seqocr.proofreading.models import ProjectModels
from seqocr.proofreading.reading import BackgroundReading
from seqocr.proofreading.teaching import Teacher, check_config
from seqocr.proofreading.workers import Workers


@dataclass(frozen=True)
class Workspace:
    project: Project
    models: ProjectModels
    workers: Workers
    reading: BackgroundReading
    teacher: Teacher
    _run: str = field(default_factory=lambda: uuid.uuid4().hex[:8])

    @property
    def revision(self) -> str:
        """Differs whenever the project has changed, or the server has started again."""
        return f"{self._run}-{self.project.database.changes}-{self.teacher.is_busy:d}"


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when its holder dies, so a killed server leaves none behind."""
    try:
        with filelock.FileLock(folder / ".lock", timeout=0):
            yield
    except filelock.Timeout:
        raise SeqocrError(f"{folder}: another `seqocr serve` has this project open; use its link, or stop it") from None


@contextmanager
def open_workspace(
    folder: Path, model_names: Sequence[str] | None, jobs: int, train_config: Path | None = None
) -> Iterator[Workspace]:
    """Waiting pages are read from now on. On leaving, all work ends; it goes on at the next opening."""
    if train_config:
        check_config(train_config)
    with ExitStack() as opened:
        create_project(folder)
        check_writable(folder)
        opened.enter_context(_claimed(folder))  # before an upgrade, which must not happen under an older server
        project = opened.enter_context(closing(Project.open_or_create(folder)))
        shutil.rmtree(project.scratch(), ignore_errors=True)  # what a killed server left
        for partial in project.folder.rglob(".*.partial"):
            partial.unlink()
        models = ProjectModels(project, model_names)
        workers = Workers(jobs)
        teacher = Teacher(project, models, workers, train_config)
        reading = BackgroundReading(project, models, workers)
        try:
            yield Workspace(project, models, workers, reading, teacher)
        finally:
            reading.stop()
            teacher.stop()
            workers.close()
            reading.join()
            teacher.join()
