"""A line model at work: one line image in, one line of text out."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.modelfile import GRAPH, LANGUAGE, ModelFile, locate, reading_model, shipped_names
from seqocr.core.runtime import Graph, background_map, check_device
from seqocr.core.text.alphabet import Alphabet, describe_character
from seqocr.core.text.bidi import Direction, to_frame_order, to_logical_order
from seqocr.core.text.normalise import normalise_label, tidy
from seqocr.core.text.scripts import ARABIC_DIGITS, URDU_DIGITS, is_foreign
from seqocr.errors import DataError, check_choice
from seqocr.recognition.decoding.beam import BeamSearch
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs, decode_greedy, force_align
from seqocr.recognition.lines.assemble import (
    WORD,
    Values,
    assemble_line,
    calibrated,
    calibration_of,
    label_boxes,
    label_scores,
    word_evidence,
)
from seqocr.recognition.lines.language import beam_search
from seqocr.recognition.lines.spec import KIND, LineSpec, frame_count, network_input, prepare_line
from seqocr.transcript import SUREST_GUESS, Alternative, Box, Line

Decoder = Literal["greedy", "beam"]
LineImage = tuple[Grey, Polarity]
MOST_ALTERNATIVES = 8
_LINES_AT_ONCE = 100  # their log-probabilities are all held
_SPACE_IN_A_DATE = re.compile(r"(?<=\d/) (?=\d)|(?<=\d) (?=/\d)")
_EXCLUDED = -30.0  # added to the log-probability of a letter that may not be written


def run_line(graph: Graph, pixels: Grey, spec: LineSpec) -> LogProbs:
    """The frames' log-probabilities, less the part-frame at the end, on which no loss was ever taken."""
    return graph(network_input(pixels, spec)[None])[0, : max(frame_count(pixels.shape[1], spec), 1)]


def evidence_of_words(text: str, order: Sequence[int], best: Hypothesis, scores: Values) -> Values:
    """That of each word of a logical text. `order` has the place of each of its characters among the labels."""
    places = [order[match.start() : match.end()] for match in WORD.finditer(text)]
    return word_evidence([(min(word), max(word)) for word in places], best, scores)


class Recogniser(Protocol):
    """What reads a line: a line model, or a character model behind a cutter."""

    name: str
    path: Path
    direction: Direction
    scripts: tuple[str, ...]  # those that it can write, its own first; none if its own has no row
    language: str  # of BCP 47

    def read(
        self, grey: Grey, polarity: Polarity = "auto", alternatives: int = 0, script: str | None = None
    ) -> Line | None:
        """The line, or None if it has no text. With `script`, the letters of other scripts are not considered."""
        ...

    def read_all(self, images: Iterable[LineImage], alternatives: int = 0) -> Iterator[Line | None]:
        """What `read` gives for each."""
        ...


class LineRecogniser:
    """Lines go through the network one at a time, so a line's text never depends on its neighbours.

    The network and the language models are opened when they are first needed, as most books need only one model.
    """

    def __init__(self, name: str | os.PathLike[str], decoder: Decoder | None = None, device: str = "cpu") -> None:
        if decoder is not None:
            check_choice("decoder", decoder, Decoder)
        check_device(device)
        self._parts = (GRAPH,) if decoder == "greedy" else (GRAPH, LANGUAGE)
        # Any other file may be damaged, or replaced later on, so it is read whole now.
        self._file = ModelFile.open(locate(name), KIND, () if name in shipped_names() else self._parts)
        self.name = os.fspath(name)
        self.path = self._file.path.absolute()
        self.words: Sequence[str] = ()
        self._device = device
        with reading_model(self._file.path):
            self.spec = LineSpec.from_dict(self._file.manifest["spec"])
            self._decoding = self._file.manifest.get("decoding", {"decoder": "greedy"})
            self._calibration = calibration_of(self._decoding)
        self.decoder: Decoder = decoder or self._decoding["decoder"]
        self.alphabet = Alphabet(self.spec.alphabet)
        self.direction = self.spec.direction
        self.scripts = self.spec.scripts
        self.language = self.spec.language

    def __reduce__(self) -> tuple[Any, ...]:
        return LineRecogniser, (self.path, self.decoder, self._device), {"name": self.name, "words": self.words}

    @cached_property
    def _members(self) -> dict[str, bytes]:
        return self._file.members or ModelFile.open(self.path, KIND, self._parts).members

    @cached_property
    def _graph(self) -> Graph:
        with reading_model(self._file.path):
            return Graph(self._members[GRAPH], self._device)

    @cached_property
    def _own_language(self) -> LanguageModel | None:
        if self.decoder == "greedy" or LANGUAGE not in self._members:
            return None
        with reading_model(self._file.path):
            return LanguageModel.from_bytes(self._members[LANGUAGE])

    @cached_property
    def _search(self) -> BeamSearch:
        with reading_model(self._file.path):
            return beam_search(self.spec, self._own_language, self._decoding, self.words)

    def favouring(self, words: Sequence[str]) -> "LineRecogniser":
        """The same model, but that it favours these names and terms. What is open already is shared."""
        other = object.__new__(LineRecogniser)
        vars(other).update(vars(self), words=tuple(words))
        vars(other).pop("_search", None)
        return other

    def scan(self, grey: Grey, polarity: Polarity = "auto") -> tuple[NormalisedLine, LogProbs] | None:
        """The normalised line and its frames' log-probabilities; None if the image is blank."""
        return self._scanned(prepare_line(grey, self.spec, polarity))

    def _scanned(self, line: NormalisedLine | None) -> tuple[NormalisedLine, LogProbs] | None:
        return None if line is None else (line, self.log_probs(line.pixels))

    def log_probs(self, pixels: Grey) -> LogProbs:
        """Those of the frames of a line that is already normalised."""
        return run_line(self._graph, pixels, self.spec)

    def _closed_up(self, hypothesis: Hypothesis) -> Hypothesis:
        """Without a space on just one side of a date's slash, which would put the date's parts in another order."""
        strays = {match.start() for match in _SPACE_IN_A_DATE.finditer(self.alphabet.decode(hypothesis.labels))}
        if not strays or self.direction != "rtl":
            return hypothesis
        kept = [place for place in range(len(hypothesis.labels)) if place not in strays]
        labels, frames = ([values[place] for place in kept] for values in (hypothesis.labels, hypothesis.frames))
        factors = [factor for place, factor in enumerate(hypothesis.factors) if place not in strays]
        return hypothesis._replace(labels=labels, frames=frames, factors=factors)

    @cached_property
    def _twin_digits(self) -> dict[int, int]:
        """Each Urdu digit's label with that of the Arabic digit of its value, and the other way round."""
        pairs = map("".join, zip(URDU_DIGITS, ARABIC_DIGITS, strict=True))
        labels = [self.alphabet.encode(pair) for pair in pairs if not self.alphabet.missing(pair)]
        return {own: twin for pair in labels for own, twin in (pair, pair[::-1])}

    def scores_of(self, hypothesis: Hypothesis, log_probs: LogProbs) -> Values:
        """Each label's probability. Most Eastern digits have a twin of the same shape, which is no cause for doubt."""
        scores = label_scores(hypothesis, log_probs)
        for place, (label, frame) in enumerate(zip(hypothesis.labels, hypothesis.frames, strict=True)):
            if label in self._twin_digits:
                both = np.exp(log_probs[frame : frame + 2, [label, self._twin_digits[label]]]).sum(axis=1)
                scores[place] = max(scores[place], both.max())
        return scores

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
        return self._assembled(normalised, log_probs, self._decoded(log_probs), alternatives)

    def read_all(self, images: Iterable[LineImage], alternatives: int = 0) -> Iterator[Line | None]:
        """Quicker than `read`, since it takes many lines through each stage before the next."""

        prepared = (prepare_line(grey, self.spec, polarity) for grey, polarity in images)
        while True:
            with background_map(self._scanned, islice(prepared, _LINES_AT_ONCE)) as scans:
                decoded = [(*scanned, self._decoded(scanned[1])) if scanned else None for scanned in scans]
            yield from (self._assembled(*line, alternatives) if line else None for line in decoded)
            if len(decoded) < _LINES_AT_ONCE:
                return

    def _decoded(self, log_probs: LogProbs) -> Hypothesis:
        is_greedy = self.decoder == "greedy" and not self.words
        return self._closed_up(decode_greedy(log_probs) if is_greedy else self._search(log_probs)[0])

    def _assembled(
        self, normalised: NormalisedLine, log_probs: LogProbs, best: Hypothesis, alternatives: int
    ) -> Line | None:
        text, order = to_logical_order(self.alphabet.decode(best.labels), self.direction)
        if not text.strip():
            return None
        scores = self.scores_of(best, log_probs)
        words = []
        if self._calibration and self._own_language:
            words = calibrated(evidence_of_words(text, order, best, scores), self._calibration).tolist()
        placed = self._placed(best, log_probs, scores, normalised)
        line = assemble_line(text, [placed[index] for index in order], self.direction, words)
        if not (line and alternatives):
            return line
        return replace(line, alternatives=self._alternatives(log_probs, line.text, alternatives)[:alternatives])

    def _placed(
        self, hypothesis: Hypothesis, log_probs: LogProbs, scores: Values, line: NormalisedLine
    ) -> list[tuple[Box, float]]:
        """Each label's box and confidence."""
        boxes = label_boxes(hypothesis, len(log_probs), line, self.direction)
        return list(zip(boxes, scores.clip(max=SUREST_GUESS).tolist(), strict=True))

    def _alternatives(self, log_probs: LogProbs, text: str, count: int) -> tuple[Alternative, ...]:
        """The readings of a wider search, with `text` first. Those that differ only in stray spaces are one.

        They mostly differ in the same few words, so a longer list goes on with the best reading's rivals elsewhere.
        """
        shares: dict[str, float] = {}
        for hypothesis in self._search(log_probs, MOST_ALTERNATIVES):
            reading = self.text_of(hypothesis)
            shares[reading] = shares.get(reading, 0) + math.exp(hypothesis.score)
        for best in self._search(log_probs) if count > MOST_ALTERNATIVES else ():
            for start, end, odds, labels in best.rivals:
                rival = [*best.labels[:start], *map(ord, labels), *best.labels[end:]]
                shares.setdefault(self.text_of(Hypothesis(rival, rival, 0)), odds * math.exp(best.score))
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
        normalised, log_probs = scanned
        placed = dict(zip(order, self._placed(path, log_probs, label_scores(path, log_probs), normalised), strict=True))
        line = assemble_line(text, [placed[index] for index in range(len(text))], self.spec.direction)
        assert line is not None
        return line
