"""The models that a project reads with: those it was given, each replaced by its taught form once there is one."""

import os
import threading
from collections.abc import Sequence
from contextlib import closing
from functools import lru_cache

from seqocr.core.modelfile import shipped_names
from seqocr.errors import ModelError
from seqocr.jobs.pages import PageReader, ReadOptions, working_models
from seqocr.pages.models import Models, line_models
from seqocr.projects.project import Project, is_project

Names = tuple[str, ...] | None  # None for those that `seqocr read` takes unasked

_ALTERNATIVES = 32  # enough for each doubtful word of a line to have its own
_LOADING = threading.Lock()


@lru_cache(maxsize=1)
def _open(names: Names) -> Models:
    models = working_models(names)
    for model in line_models(models):
        run = model.path.parent
        if run.name.isdecimal() and is_project(run.parent.parent):  # results should not name a folder of this machine
            with closing(Project(run.parent.parent)) as project:
                base = project.lessons.get(int(run.name)).model
            model.name = f"{os.path.basename(base)}-taught-{run.name}"
    return models


@lru_cache(maxsize=1)
def _favouring(names: Names, terms: tuple[str, ...]) -> Models:
    return _open(names).favouring(terms) if terms else _open(names)


def loaded(names: Names, terms: Sequence[str] = ()) -> Models:
    """These models, which each process loads once."""
    with _LOADING:
        return _favouring(names, tuple(terms))


def proofreading_reader(names: Names, terms: Sequence[str] = ()) -> PageReader:
    """A reader that also gives each line's other readings."""
    return PageReader(loaded(names, terms), ReadOptions(alternatives=_ALTERNATIVES, if_doubtful=True))


class ProjectModels:
    def __init__(self, project: Project, given: Sequence[str] | None) -> None:
        """Models that are `given` are remembered for the next time."""
        self._project = project
        names = given or project.setting("models")
        self._names = tuple(map(_findable_later, names)) if names else None
        try:
            self.untaught = loaded(self._names)
        except ModelError as error:
            raise error if given else ModelError(f"{error}; this project was last opened with it, so pass -m") from None
        if given:
            project.remember("models", self._names)
        self.terms = self.untaught.terms
        self.refresh()

    def refresh(self) -> None:
        """Bring `current` and `in_use` up to date with the lessons that were adopted."""
        taught = self._project.lessons.taught_models()
        self.in_use = {model.name: str(taught.get(model.name, model.name)) for model in self.untaught.recognisers}
        finders = [model.name for model in (self.untaught.finder, self.untaught.layout, self.untaught.router) if model]
        is_taught = taught.keys() & self.in_use.keys()
        self.current: Names = (*self.in_use.values(), *finders) if is_taught else self._names


def _findable_later(name: str) -> str:
    return os.path.abspath(name) if name not in shipped_names() and os.path.exists(name) else name
