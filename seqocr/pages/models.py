"""The models of a reader: a recogniser for each script, and the finder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from seqocr.core.modelfile import ModelFile, locate
from seqocr.pages.finder import Finder, NetworkFinder
from seqocr.pages.spec import KIND as FINDER
from seqocr.pages.spec import Thresholds
from seqocr.recognition.characters.model import KIND as CHARACTER_MODEL
from seqocr.recognition.characters.model import CharacterModel, Classifier
from seqocr.recognition.lines.recogniser import Decoder, LineRecogniser, Recogniser

ModelName = str | os.PathLike[str]
ModelNames = ModelName | Sequence[ModelName] | None

_USUAL = ("urdu", "tifinagh")
_USUAL_FINDER = "finder"
_SETS = {"open": ("urdu-open", "tifinagh")}


@dataclass(frozen=True)
class Models:
    """Without a finder, lines are found by projection, as character models have it."""

    recognisers: Sequence[Recogniser]
    finder: Finder | None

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
        names = [recogniser.name for recogniser in self.recognisers]
        return {name: ModelFile.open(locate(name), wanted=()).manifest["card"].get("terms", "") for name in names}


def _kind(name: ModelName) -> object:
    return ModelFile.open(locate(name), wanted=()).manifest.get("kind")


def _open_recogniser(name: ModelName, decoder: Decoder | None, device: str) -> Recogniser:
    if _kind(name) != CHARACTER_MODEL:
        return LineRecogniser(name, decoder, device)
    from seqocr.recognition.characters.segmentation import LetterReader

    return LetterReader(Classifier([CharacterModel.open(name, device)]), os.fspath(name))


def open_models(names: ModelNames, decoder: Decoder | None = None, device: str = "cpu") -> Models:
    """The models that are named, and the usual shipped ones of a kind that is not.

    `open` stands for the shipped recognisers that allow commercial use.
    """
    given = [names] if isinstance(names, str | os.PathLike) else names or []
    expanded = [member for name in given for member in (_SETS.get(name, [name]) if isinstance(name, str) else [name])]
    finders = [name for name in expanded if _kind(name) == FINDER]
    others = [name for name in dict.fromkeys(expanded) if name not in finders]
    recognisers = [_open_recogniser(name, decoder, device) for name in others or _USUAL]
    if not finders and not any(isinstance(recogniser, LineRecogniser) for recogniser in recognisers):
        return Models(recognisers, None)
    return Models(recognisers, NetworkFinder(finders[-1] if finders else _USUAL_FINDER, device))
