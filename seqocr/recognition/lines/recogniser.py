"""A line model at work: one line image in, one line of text out."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice, repeat
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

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
from seqocr.recognition.lines.assemble import WORD, Placing, label_boxes, label_scores, line_of
from seqocr.recognition.lines.doubt import Calibration, Values, Witnesses, calibrated
from seqocr.recognition.lines.language import beam_search, vocabulary_of
from seqocr.recognition.lines.spec import KIND, LineSpec, frame_count, network_input, prepare_line
from seqocr.recognition.lines.spellings import word_spellings
from seqocr.transcript import SUREST_GUESS, Alternative, Line

Decoder = Literal["greedy", "beam"]
MOST_ALTERNATIVES = 8
_LINES_AT_ONCE = 100  # their log-probabilities are all held
_SPACE_IN_A_DATE = re.compile(r"(?<=\d/) (?=\d)|(?<=\d) (?=/\d)")
_EXCLUDED = -30.0  # added to the log-probability of a letter that may not be written


def run_line(graph: Graph, pixels: Grey, spec: LineSpec) -> LogProbs:
    """The frames' log-probabilities, less the part-frame at the end, on which no loss was ever taken."""
    return graph(network_input(pixels, spec)[None])[0, : max(frame_count(pixels.shape[1], spec), 1)]


@cache
def _penalties(alphabet: str, script: str) -> LogProbs:
    return np.array([_EXCLUDED * is_foreign(char, script) for char in " " + alphabet], np.float32)


class LineImage(NamedTuple):
    """With `script`, the letters of other scripts are not considered. `place` takes its boxes to a larger picture."""

    grey: Grey
    polarity: Polarity = "auto"
    script: str | None = None
    place: Placing | None = None


class Detail(NamedTuple):
    """What a line gets besides its words. With `if_doubtful`, a sure line's alternatives cost no second search."""

    characters: bool = True
    alternatives: int = 0
    if_doubtful: bool = False
    emphasis: bool = True  # which only a page of several lines can show
    crop: bool = False  # the picture that its model saw
    spellings: bool = True  # for a book to choose among


class Decoded(NamedTuple):
    """A line's best labels, and its logical `text`, whose characters have these places among them."""

    log_probs: LogProbs
    best: Hypothesis
    text: str
    order: Sequence[int]

    @property
    def word_spans(self) -> NDArray[np.intp]:
        places = [self.order[match.start() : match.end()] for match in WORD.finditer(self.text)]
        return np.array([(min(word), max(word) + 1) for word in places])


class Recogniser(Protocol):
    """What reads a line: a line model, or a character model behind a cutter."""

    name: str
    path: Path
    direction: Direction
    scripts: tuple[str, ...]  # those that it can write, its own first; none if its own has no row
    language: str  # of BCP 47

    def read_all(self, images: Iterable[LineImage], detail: Detail) -> Iterator[Line | None]:
        """Each line, or None if it has no text."""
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
            self._calibration = Calibration.of(self._decoding)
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

    @cached_property
    def _witnesses(self) -> Witnesses:
        return Witnesses(" " + self.spec.alphabet, vocabulary_of(self._decoding))

    def open(self) -> object:
        """Load now what its first line would wait for."""
        return self._graph, self._searches and self._search

    @property
    def _searches(self) -> bool:
        return self.decoder != "greedy" or bool(self.words)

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

        def kept(values: Sequence[Any]) -> list[Any]:
            return [value for place, value in enumerate(values) if place not in strays]

        def moved(place: int) -> int:
            return place - sum(stray < place for stray in strays)

        labels, frames, score, rivals, factors, chances = hypothesis
        rivals = [rival._replace(start=moved(rival.start), end=moved(rival.end)) for rival in rivals]
        return Hypothesis(kept(labels), kept(frames), score, rivals, kept(factors), kept(chances))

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

    def read_all(self, images: Iterable[LineImage], detail: Detail) -> Iterator[Line | None]:
        """Many lines pass each stage before the next: normalise, infer, decode and assemble."""
        remaining = iter(images)
        given: list[LineImage] = []

        def prepared(image: LineImage) -> NormalisedLine | None:
            given.append(image)
            return prepare_line(image.grey, self.spec, image.polarity)

        while True:
            given.clear()
            with background_map(self._scanned, map(prepared, islice(remaining, _LINES_AT_ONCE))) as scans:
                lines = [scan and (scan[0], self.decode(scan[1], given[n].script)) for n, scan in enumerate(scans)]
            for image, line in zip(given, lines, strict=True):
                yield self.assemble(*line, detail, image.place) if line else None
            if len(given) < _LINES_AT_ONCE:
                return

    def decode(self, log_probs: LogProbs, script: str | None = None, search: BeamSearch | None = None) -> Decoded:
        if script:
            log_probs = log_probs + _penalties(self.spec.alphabet, script)
        is_greedy = not (self._searches or search)
        best = self._closed_up(decode_greedy(log_probs) if is_greedy else (search or self._search)(log_probs)[0])
        return Decoded(log_probs, best, *to_logical_order(self.alphabet.decode(best.labels), self.direction))

    def _word_fields(self, decoded: Decoded, scores: Values, detail: Detail) -> list[dict[str, Any]]:
        if not (self._calibration.letters and self._own_language):
            return []
        spans = decoded.word_spans
        evidence = self._witnesses.evidence(spans, decoded.best, scores, decoded.log_probs)
        letters, spaces = self._calibration
        confidences = calibrated(evidence, letters).tolist()
        spacings = calibrated(evidence, spaces).tolist() if spaces else [1.0] * len(spans)
        spellings = (
            word_spellings(spans, decoded.best, self.alphabet, self.direction) if detail.spellings else repeat(())
        )
        return [
            {"confidence": confidence, "spacing": spacing, "spellings": own}
            for confidence, spacing, own in zip(confidences, spacings, spellings, strict=False)
        ]

    def assemble(
        self, normalised: NormalisedLine, decoded: Decoded, detail: Detail, place: Placing | None = None
    ) -> Line | None:
        log_probs, best, text, order = decoded
        if not text.strip():
            return None
        scores = self.scores_of(best, log_probs)
        boxes = label_boxes(best, len(log_probs), normalised, self.direction)[order]
        confidences = np.minimum(scores[order], SUREST_GUESS).tolist()
        fields = self._word_fields(decoded, scores, detail)
        line = line_of(text, boxes, confidences, self.direction, fields, place, detail.characters)
        if not (line and detail.alternatives):
            return line
        is_wide = not detail.if_doubtful or any(word.doubtful for word in line.words)
        return replace(line, alternatives=self._alternatives(decoded, line.text, detail.alternatives, is_wide))

    def _alternatives(self, decoded: Decoded, text: str, count: int, is_wide: bool) -> tuple[Alternative, ...]:
        """The readings of a wider search, with `text` first. Those that differ only in stray spaces are one.

        They mostly differ in the same few words, so a longer list goes on with the best reading's rivals elsewhere.
        """
        best = decoded.best
        shares = {} if is_wide else {text: math.exp(best.score)}
        for hypothesis in self._search(decoded.log_probs, MOST_ALTERNATIVES) if is_wide else ():
            reading = self.text_of(hypothesis)
            shares[reading] = shares.get(reading, 0) + math.exp(hypothesis.score)
        for start, end, odds, labels, _ in best.rivals if count > MOST_ALTERNATIVES else ():
            rival = [*best.labels[:start], *labels, *best.labels[end:]]
            shares.setdefault(self.text_of(Hypothesis(rival, rival, 0)), odds * math.exp(best.score))
        others = sorted((item for item in shares.items() if item[0] != text), key=lambda item: -item[1])
        return tuple(Alternative(*item) for item in [(text, shares.get(text, 0.0)), *others][:count])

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
        places = np.argsort(order)
        boxes = label_boxes(path, len(log_probs), normalised, self.direction)[places]
        line = line_of(
            text, boxes, label_scores(path, log_probs)[places].clip(max=SUREST_GUESS).tolist(), self.direction
        )
        assert line is not None
        return line
