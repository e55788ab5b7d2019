"""The models of a reader: a recogniser for each script, and the finder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from seqocr.chars.model import KIND as CHARACTER_MODEL
from seqocr.chars.model import CharacterModel, Classifier
from seqocr.lines.recogniser import Decoder, LineRecogniser, Recogniser
from seqocr.modelfile import ModelFile, locate

ModelName = str | os.PathLike[str]
ModelNames = ModelName | Sequence[ModelName] | None

_USUAL = ("urdu", "tifinagh")
_SETS = {"open": ("urdu-open", "tifinagh")}


@dataclass(frozen=True)
class Models:
    recognisers: Sequence[Recogniser]

    @property
    def name(self) -> str:
        """The first recogniser's."""
        return self.recognisers[0].name

    @property
    def decoder(self) -> Decoder:
        first = self.recognisers[0]
        return first.decoder if isinstance(first, LineRecogniser) else "greedy"

    @property
    def terms(self) -> dict[str, str]:
        """The terms of use of each recogniser, by its name."""
        names = [recogniser.name for recogniser in self.recognisers]
        return {name: ModelFile.open(locate(name), wanted=()).manifest["card"].get("terms", "") for name in names}


def _open_recogniser(name: ModelName, decoder: Decoder | None, device: str) -> Recogniser:
    if ModelFile.open(locate(name), wanted=()).manifest.get("kind") != CHARACTER_MODEL:
        return LineRecogniser(name, decoder, device)
    from seqocr.chars.letters import LetterReader  # which takes SciPy

    return LetterReader(Classifier([CharacterModel.open(name, device)]), os.fspath(name))


def open_models(names: ModelNames, decoder: Decoder | None = None, device: str = "cpu") -> Models:
    """The models that are named, or the usual shipped ones. `open` stands for those that allow commercial use."""
    given = [names] if isinstance(names, str | os.PathLike) else names or _USUAL
    expanded = [member for name in given for member in (_SETS.get(name, [name]) if isinstance(name, str) else [name])]
    return Models([_open_recogniser(name, decoder, device) for name in expanded])
