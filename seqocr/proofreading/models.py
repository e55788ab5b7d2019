"""The models that a project reads with: those it was given, each replaced by its taught form once there is one."""

import os
import threading
from collections.abc import Sequence
from functools import lru_cache

from seqocr.core.modelfile import shipped_names
from seqocr.core.text.scripts import main_script
from seqocr.documents.jobs.options import ReadOptions, working_models
from seqocr.documents.jobs.pages import PageReader
from seqocr.documents.projects.project import Project
from seqocr.errors import ModelError
from seqocr.pages.models import Models
from seqocr.recognition.lines.recogniser import MOST_ALTERNATIVES, LineRecogniser

Names = tuple[str, ...] | None  # None for those that `seqocr read` takes unasked

_LOADING = threading.Lock()


@lru_cache(maxsize=1)
def _open(names: Names) -> Models:
    return working_models(names)


def loaded(names: Names) -> Models:
    """These models, which each process loads once."""
    with _LOADING:
        return _open(names)


def proofreading_reader(names: Names) -> PageReader:
    """A reader that also gives each line's other readings."""
    return PageReader(loaded(names), ReadOptions(alternatives=MOST_ALTERNATIVES))


def line_models(models: Models) -> list[LineRecogniser]:
    return [model for model in models.recognisers if isinstance(model, LineRecogniser)]


def model_for(text: str, models: Sequence[LineRecogniser]) -> LineRecogniser | None:
    """The first of those that can write most of a text, and that run in its direction."""
    direction = main_script([text]).direction
    letters = [char for char in text if char.isalpha()]
    return min(
        models,
        key=lambda model: (sum(char not in model.spec.alphabet for char in letters), model.direction != direction),
        default=None,
    )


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
        finders = [self.untaught.finder.name] if self.untaught.finder else []
        is_taught = taught.keys() & self.in_use.keys()
        self.current: Names = (*self.in_use.values(), *finders) if is_taught else self._names


def _findable_later(name: str) -> str:
    return os.path.abspath(name) if name not in shipped_names() and os.path.exists(name) else name
