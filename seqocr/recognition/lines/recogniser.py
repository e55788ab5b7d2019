"""A line model at work: one line image in, one line of text out."""

import math
import os
import re
from dataclasses import replace
from typing import Any, Literal, Protocol

import numpy as np

from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.modelfile import GRAPH, LANGUAGE, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph
from seqocr.core.text.alphabet import Alphabet, describe_character
from seqocr.core.text.bidi import Direction, to_frame_order, to_logical_order
from seqocr.core.text.normalise import normalise_label, tidy
from seqocr.core.text.scripts import is_foreign
from seqocr.errors import DataError, check_choice
from seqocr.recognition.decoding.beam import BeamSearch
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs, decode_greedy, force_align
from seqocr.recognition.lines.assemble import assemble_line, place_labels
from seqocr.recognition.lines.spec import KIND, LineSpec, frame_count, network_input, prepare_line
from seqocr.results import Alternative, Line

Decoder = Literal["greedy", "beam"]
MOST_ALTERNATIVES = 8
_SPACE_IN_A_DATE = re.compile(r"(?<=\d/) (?=\d)|(?<=\d) (?=/\d)")
_EXCLUDED = -30.0  # added to the log-probability of a letter that may not be written


def run_line(graph: Graph, pixels: Grey, spec: LineSpec) -> LogProbs:
    """The frames' log-probabilities, less the part-frame at the end, on which no loss was ever taken."""
    return graph(network_input(pixels, spec)[None])[0, : max(frame_count(pixels.shape[1], spec), 1)]


class Recogniser(Protocol):
    """What reads a line: a line model, or a character model behind a cutter."""

    name: str
    direction: Direction
    scripts: tuple[str, ...]  # those that it can write, its own first; none if its own has no row

    def read(
        self, grey: Grey, polarity: Polarity = "auto", alternatives: int = 0, script: str | None = None
    ) -> Line | None:
        """The line, or None if it has no text. With `script`, the letters of other scripts are not considered."""
        ...

    def suitability(self, line: Line | None) -> float: ...


class LineRecogniser:
    """Lines go through the network one at a time, so a line's text never depends on its neighbours."""

    def __init__(self, name: str | os.PathLike[str], decoder: Decoder | None = None, device: str = "cpu") -> None:
        if decoder is not None:
            check_choice("decoder", decoder, Decoder)
        model = ModelFile.open(locate(name), KIND, (GRAPH,) if decoder == "greedy" else (GRAPH, LANGUAGE))
        self.name = os.fspath(name)
        self._arguments = (model.path.absolute(), decoder, device)
        with reading_model(model.path):
            self.spec = LineSpec.from_dict(model.manifest["spec"])
            self._graph = Graph(model.members[GRAPH], device)
            decoding = model.manifest.get("decoding", {"decoder": "greedy"})
            self.decoder: Decoder = decoder or decoding["decoder"]
            self._search = BeamSearch(self.spec.alphabet)
            if self.decoder == "beam" and LANGUAGE in model.members:
                language = LanguageModel.from_bytes(model.members[LANGUAGE])
                self._search = BeamSearch.of(self.spec.alphabet, language, decoding)
        self.alphabet = Alphabet(self.spec.alphabet)
        self.direction = self.spec.direction
        self.scripts = self.spec.scripts

    def __reduce__(self) -> tuple[Any, ...]:
        return LineRecogniser, self._arguments, {"name": self.name}

    def scan(self, grey: Grey, polarity: Polarity = "auto") -> tuple[NormalisedLine, LogProbs] | None:
        """The normalised line and its frames' log-probabilities; None if the image is blank."""
        line = prepare_line(grey, self.spec, polarity)
        return None if line is None else (line, run_line(self._graph, line.pixels, self.spec))

    def _closed_up(self, hypothesis: Hypothesis) -> Hypothesis:
        """Without a space on just one side of a date's slash, which would put the date's parts in another order."""
        strays = {match.start() for match in _SPACE_IN_A_DATE.finditer(self.alphabet.decode(hypothesis.labels))}
        if not strays or self.direction != "rtl":
            return hypothesis
        kept = [place for place in range(len(hypothesis.labels)) if place not in strays]
        labels, frames = ([values[place] for place in kept] for values in (hypothesis.labels, hypothesis.frames))
        return Hypothesis(labels, frames, hypothesis.score)

    def text_of(self, hypothesis: Hypothesis) -> str:
        labels = self._closed_up(hypothesis).labels
        return tidy(to_logical_order(self.alphabet.decode(labels), self.spec.direction)[0])

    def read(
        self, grey: Grey, polarity: Polarity = "auto", alternatives: int = 0, script: str | None = None
    ) -> Line | None:
        if not (scanned := self.scan(grey, polarity)):
            return None
        normalised, log_probs = scanned
        if script:
            log_probs = log_probs + _EXCLUDED * np.array(
                [is_foreign(char, script) for char in " " + self.spec.alphabet]
            )
        best = self._closed_up(decode_greedy(log_probs) if self.decoder == "greedy" else self._search(log_probs)[0])
        if not best.labels:
            return None
        placed = place_labels(best, log_probs, normalised, self.spec.direction)
        text, order = to_logical_order(self.alphabet.decode(best.labels), self.spec.direction)
        line = assemble_line(text, [placed[index] for index in order], self.spec.direction)
        if not (line and alternatives):
            return line
        return replace(line, alternatives=self._alternatives(log_probs, line.text)[:alternatives])

    def suitability(self, line: Line | None) -> float:
        """How well a reading suits this model, from 0 to 1. Urdu models take other scripts for Latin."""
        if line is None:
            return 0.0
        foreign = (
            sum(is_foreign(char, self.scripts[0]) for char in line.text)
            if self.direction == "rtl" and self.scripts
            else 0
        )
        return line.confidence * (1 - 0.5 * foreign / len(line.text))

    def _alternatives(self, log_probs: LogProbs, text: str) -> tuple[Alternative, ...]:
        """The readings of a wider search, with `text` first. Those that differ only in stray spaces are one."""
        shares: dict[str, float] = {}
        for hypothesis in self._search(log_probs, MOST_ALTERNATIVES):
            reading = self.text_of(hypothesis)
            shares[reading] = shares.get(reading, 0) + math.exp(hypothesis.score)
        others = sorted((item for item in shares.items() if item[0] != text), key=lambda item: -item[1])
        return tuple(Alternative(*item) for item in [(text, shares.get(text, 0.0)), *others])

    def align(self, grey: Grey, text: str, polarity: Polarity = "auto") -> Line:
        text = normalise_label(text)
        spelt, order = to_frame_order(text, self.spec.direction)
        if missing := self.alphabet.missing(spelt):
            raise DataError(f"the model lacks {describe_character(missing[0])}; leave it out, or fine-tune the model")
        scanned = self.scan(grey, polarity)
        path = force_align(scanned[1], self.alphabet.encode(spelt)) if scanned and text else None
        if scanned is None or path is None:
            raise DataError("the text is empty, or too long for the ink in the image; check that they belong together")
        placed = dict(zip(order, place_labels(path, scanned[1], scanned[0], self.spec.direction), strict=True))
        line = assemble_line(text, [placed[index] for index in range(len(text))], self.spec.direction)
        assert line is not None
        return line
