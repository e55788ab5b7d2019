"""The models of a reader: a recogniser for each language, the finder, the router and the layout model."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from seqocr.core.modelfile import ModelFile, locate
from seqocr.core.text.languages import checked_tag, language_tagged, main_language
from seqocr.core.text.scripts import main_script
from seqocr.pages.finder import Finder, NetworkFinder
from seqocr.pages.found import KIND as FINDER
from seqocr.pages.found import Thresholds
from seqocr.pages.layout.features import KIND as LAYOUT_MODEL
from seqocr.pages.layout.model import Arranger, LayoutModel
from seqocr.pages.router import KIND as ROUTER
from seqocr.pages.router import NetworkRouter, Router
from seqocr.pages.routing import RouteTable
from seqocr.recognition.lines.recogniser import Decoder, LineRecogniser, Recogniser
from seqocr.recognition.lines.spec import KIND as LINE_MODEL

ModelName = str | os.PathLike[str]
ModelNames = ModelName | Sequence[ModelName] | None

_USUAL = ("urdu", "tifinagh", "arabic")
_USUAL_STAGES: dict[object, ModelName] = {FINDER: "finder", LAYOUT_MODEL: "layout", ROUTER: "router"}
_SETS = {"open": ("urdu-open", "tifinagh", "arabic")}
_CHARACTER_MODEL = "character model"


@dataclass(frozen=True)
class Models:
    """Without a finder, lines are found by projection, as character models have it.

    `language` is the tag of the text, where the user has named it, and `chosen` the recogniser, if they named one.
    """

    recognisers: Sequence[Recogniser]
    finder: Finder | None
    layout: Arranger = field(default_factory=lambda: LayoutModel(_USUAL_STAGES[LAYOUT_MODEL]))
    router: Router = field(default_factory=lambda: NetworkRouter(_USUAL_STAGES[ROUTER]))
    language: str = ""
    chosen: str = ""

    def table(self, for_lines: bool = False) -> RouteTable:
        """Pictures that are given as lines all go to the `chosen` model, so that it can be scored."""
        return self._tables[for_lines]

    @cached_property
    def _tables(self) -> tuple[RouteTable, RouteTable]:
        chosen = [model for model in self.recognisers if model.name == self.chosen]
        implied = "".join(model.language for model in chosen)
        table = RouteTable(self.router.languages, self.recognisers, self.language, implied)
        return table, replace(table, recognisers=chosen or self.recognisers, takes_all=True)

    @property
    def name(self) -> str:
        """The first recogniser's."""
        return self.recognisers[0].name

    @property
    def decoder(self) -> Decoder:
        first = self.recognisers[0]
        return first.decoder if isinstance(first, LineRecogniser) else "greedy"

    @property
    def thresholds(self) -> Thresholds:
        return self.finder.thresholds if self.finder else Thresholds()

    @property
    def terms(self) -> dict[str, str]:
        """The terms of use of each recogniser, by its name."""
        cards = {model.name: ModelFile.open(model.path, wanted=()).manifest["card"] for model in self.recognisers}
        return {name: card.get("terms", "") for name, card in cards.items()}

    @property
    def paths(self) -> list[Path]:
        return [model.path for model in (*self.recognisers, self.finder, self.layout, self.router) if model]

    @property
    def words(self) -> list[str]:
        """The names and terms that are favoured."""
        return next((list(model.words) for model in self.recognisers if isinstance(model, LineRecogniser)), [])

    def favouring(self, words: Sequence[str]) -> "Models":
        favouring = [
            model.favouring(words) if isinstance(model, LineRecogniser) else model for model in self.recognisers
        ]
        return replace(self, recognisers=favouring)

    def for_language(self, tag: str) -> "Models":
        """Where a model is meant for this language, the others of its script stand down."""
        tag = checked_tag(tag)
        own = [model for model in self.recognisers if language_tagged(model.language) is language_tagged(tag)]
        scripts = {model.scripts[:1] for model in own if language_tagged(tag)}
        kept = [model for model in self.recognisers if model in own or model.scripts[:1] not in scripts]
        return replace(self, recognisers=kept, language=tag)


def line_models(models: Models) -> list[LineRecogniser]:
    return [model for model in models.recognisers if isinstance(model, LineRecogniser)]


def model_for(text: str, models: Sequence[LineRecogniser]) -> LineRecogniser | None:
    """The first of those that can write most of a text, and that run in its direction; first of all, its language's."""
    direction = main_script([text]).direction
    letters = [char for char in text if char.isalpha()]
    language = main_language([text]).tag

    def misfit(model: LineRecogniser) -> tuple[bool, bool, int]:
        lacking = sum(char not in model.spec.alphabet for char in letters)
        return (
            2 * lacking > len(letters),
            model.direction != direction,
            lacking - len(letters) * (model.language == language),
        )

    return min(models, key=misfit, default=None)


def _kind(name: ModelName) -> object:
    return ModelFile.open(locate(name), wanted=()).manifest.get("kind")


def listed_names(names: ModelNames) -> Sequence[ModelName]:
    return [names] if isinstance(names, str | os.PathLike) else names or []


def _members(name: ModelName) -> Sequence[ModelName]:
    return _SETS.get(name, [name]) if isinstance(name, str) else [name]


def language_of(name: ModelName) -> str:
    """That of a line model, or of the first in a set of them. Other kinds of model have none."""
    first = _members(name)[0]
    return LineRecogniser(first, "greedy").language if _kind(first) == LINE_MODEL else ""


def _open_recogniser(name: ModelName, decoder: Decoder | None, device: str) -> Recogniser:
    if _kind(name) != _CHARACTER_MODEL:
        return LineRecogniser(name, decoder, device)
    from seqocr.recognition.characters.model import CharacterModel, Classifier
    from seqocr.recognition.characters.segmentation import LetterReader

    return LetterReader(Classifier([CharacterModel.open(name, device)]), os.fspath(name), locate(name).absolute())


def _with_usual(named: list[Recogniser], opened: Callable[[ModelName], Recogniser]) -> list[Recogniser]:
    """One line model takes the place of the usual one of its language, or of all of its script if that has none."""
    if len(named) > 1 or not all(isinstance(model, LineRecogniser) and model.scripts for model in named):
        return named
    usual = list(map(opened, _USUAL))
    same = [
        model for model in usual for own in named if language_tagged(model.language) is language_tagged(own.language)
    ]
    replaced = same or [model for model in usual for own in named if model.scripts[0] == own.scripts[0]]
    return [*named, *(model for model in usual if model not in replaced)]


def open_models(names: ModelNames, decoder: Decoder | None = None, device: str = "cpu") -> Models:
    """The models that are named, and the usual shipped ones of a kind that is not.

    `open` stands for the shipped recognisers that allow commercial use.
    """
    expanded = [member for name in listed_names(names) for member in _members(name)]
    kinds = {name: _kind(name) for name in expanded}
    stages = {**_USUAL_STAGES, **{kind: name for name, kind in kinds.items()}}
    opened = partial(_open_recogniser, decoder=decoder, device=device)
    named = [opened(name) for name, kind in kinds.items() if kind not in _USUAL_STAGES]
    recognisers = _with_usual(named, opened)
    has_finder = FINDER in kinds.values() or any(isinstance(model, LineRecogniser) for model in recognisers)
    finder = NetworkFinder(stages[FINDER], device) if has_finder else None
    layout, router = LayoutModel(stages[LAYOUT_MODEL]), NetworkRouter(stages[ROUTER])
    return Models(recognisers, finder, layout, router, chosen=named[0].name if len(named) == 1 else "")
