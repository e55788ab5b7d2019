"""Score a line's readings: the one rule by which they compete, and the test that tells text from a stain.

A score is a log-probability. The finder gives the odds of each script, and the page's other lines add to them.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from seqocr.core.text.languages import language_evidence, language_tagged
from seqocr.core.text.marks import is_number, likeness_to_digits
from seqocr.core.text.scripts import LATIN, SCRIPTS, TIFINAGH, URDU, URDU_DIGITS, script_counts
from seqocr.pages.found import FoundLine, Thresholds
from seqocr.recognition.lines.assemble import share_of_right_words
from seqocr.recognition.lines.recogniser import Recogniser
from seqocr.transcript import Line, Reason

_LEAST_ODDS = 0.01  # the finder is never surer than this of what a line is not
_LEAST_SHARE = 0.02  # nor is a page
_STRANGERS_SHARE = 0.01  # against that of any other script that a page has not shown
_LINES_OF_URDU = 3
_WEAK_CONTEXT = 6  # characters; a page with so few says little
_SURE_CONTEXT = 0.9  # the confidence of a line that counts for its page
_TELLING = 3  # heights; the finder tells the script of a line of this length as well as its page does
_EVIDENCE = (4, 12)  # the fewest and most characters that a confidence counts for, since their errors go together
_FEWEST_A_HEIGHT = 0.4  # characters; a reading with fewer has skipped part of its line
_OTHERS_SCRIPT = 1.0  # the cost of a reading in a script that another model knows better
_DIGIT_LIKE = 3.0
_LONE_STROKE = 0.6  # the least confidence in a lone ۱, whose rivals are all the same stroke
_WORD_ODDS = 2.0  # what a telling word adds to its language
_USUAL_ARABIC, _ARABIC_BESIDE_TIFINAGH = 0.08, 0.75  # its share of the lines in its script
_NOT_ARABIC = re.compile("[پچژگ]")  # Persian has them too, so they are no telltale of Urdu
_UNWRITTEN = 0.85  # the confidence that a reading must beat in a script that no model writes

_A_FEW_WORDS = 6  # different letters
_LINES_OF_A_BODY = 10


def writers_of(script: str, recognisers: Sequence[Recogniser]) -> list[Recogniser]:
    """The models that should read a script: its own, or else the best of those that have its letters.

    A model of a script that the finder does not know is given every line.
    """
    own = [model for model in recognisers if model.scripts[:1] in ((script,), ())]
    others = [model for model in recognisers if script in model.scripts]
    return own or sorted(others, key=lambda model: model.direction == "rtl")[:1]


def evident_script(line: Line, model: Recogniser) -> dict[str, float]:
    """What a long, good reading in its model's own script says, as the finder would have. Otherwise nothing."""
    own = script_counts(line.text)[model.scripts[0]] if model.scripts else 0
    is_evident = own >= max(_EVIDENCE[1], len(line.text) / 2) and line.confidence > _UNWRITTEN
    return {model.scripts[0]: 1} if is_evident else {}


@lru_cache(maxsize=1024)
def _arabic_over_urdu(text: str) -> float:
    evidence = language_evidence(text)
    return evidence["ar"] - max(evidence["ur"], len(_NOT_ARABIC.findall(text)))


@dataclass(frozen=True)
class Context:
    """What a page's lines say of any one of them: the characters of each script, and the lines of each language."""

    scripts: Counter[str] = field(default_factory=Counter)
    arabic_lines: int = 0
    urdu_lines: int = 0

    @classmethod
    def of(cls, lines: Iterable[Line], language: str = "") -> "Context":
        """A `language` that the user named counts as a long line in its script."""
        lines = list(lines)
        scripts = script_counts("".join(line.text for line in lines if line.confidence > _SURE_CONTEXT))
        if named := language_tagged(language):
            scripts[named.script.name] += 10 * _WEAK_CONTEXT
        leanings = [_arabic_over_urdu(line.text) for line in lines]
        return cls(scripts, sum(leaning >= 1 for leaning in leanings), sum(leaning <= -1 for leaning in leanings))

    def share(self, script: str) -> float:
        """Against the commonest script's."""
        most = max(self.scripts.values(), default=0)
        share = max(min((3 * self.scripts[script] + _WEAK_CONTEXT) / (most + _WEAK_CONTEXT), 1), _LEAST_SHARE)
        return share * _STRANGERS_SHARE if self.is_stranger(script) else share

    def is_stranger(self, script: str) -> bool:
        """Whether it is Tifinagh, on a page of Urdu that has shown none. There a ⵏ is nearly always a Latin I."""
        is_urdu = self.urdu_lines >= max(self.arabic_lines, _LINES_OF_URDU)
        return script == TIFINAGH.name and is_urdu and self.scripts[script] <= _WEAK_CONTEXT

    @property
    def arabic_log_odds(self) -> float:
        is_maghrebi = self.scripts[TIFINAGH.name] + self.scripts[LATIN.name] > self.scripts[URDU.name] + _WEAK_CONTEXT
        usual = _ARABIC_BESIDE_TIFINAGH if is_maghrebi else _USUAL_ARABIC
        return math.log((self.arabic_lines + usual) / (self.urdu_lines + 1 - usual))


@dataclass(frozen=True)
class Judge:
    """Scores the readings of one line, which is `extent` heights long. `seen` are the finder's odds, if it looked."""

    recognisers: Sequence[Recogniser]
    seen: Mapping[str, float]
    extent: float
    context: Context

    @property
    def _evidence(self) -> float:
        return min(max(2 * self.extent, _EVIDENCE[0]), _EVIDENCE[1])

    @cached_property
    def script_odds(self) -> dict[str, float]:
        """The log-odds of each script against the likeliest."""
        trust = self.extent**2 / (self.extent**2 + _TELLING**2) if self.seen else 0
        odds = {
            script.name: (0.3 + 0.7 * trust) * math.log(max(self.seen.get(script.name, not self.seen), _LEAST_ODDS))
            + (1 - 0.7 * trust) * math.log(self.context.share(script.name))
            for script in SCRIPTS
        }
        return {name: value - max(odds.values()) for name, value in odds.items()}

    @property
    def likeliest_script(self) -> str:
        return max(self.script_odds, key=self.script_odds.__getitem__)

    def likeliest_for(self, model: Recogniser) -> str:
        """The likeliest of the scripts that it writes."""
        return max(model.scripts, key=self.script_odds.__getitem__, default="")

    def _odds_for(self, model: Recogniser, script: str) -> float:
        is_writer = model in writers_of(script, self.recognisers)
        return self.script_odds[script] - _OTHERS_SCRIPT * (not is_writer)

    def _number_odds(self, script: str) -> float:
        """The finder takes digits for any script, so only the page has a say in theirs. Lines of digits are short."""
        return (math.log(self.context.share(script)) if script else 0) - max(self.extent / _TELLING - 1, 0)

    def _language_odds(self, model: Recogniser, texts: Sequence[str]) -> float:
        """Of Urdu against Arabic, where there is a model of each. `texts` are the line's readings so far."""
        if model.language not in ("ur", "ar") or not {"ur", "ar"} <= {other.language for other in self.recognisers}:
            return 0
        words = sum(map(_arabic_over_urdu, texts)) / max(len(texts), 1)
        arabic = self.context.arabic_log_odds + _WORD_ODDS * words
        return min(arabic if model.language == "ar" else -arabic, 0)

    def bound(self, model: Recogniser, texts: Sequence[str]) -> float:
        """The score of a certain reading by this model, which is not worth making if another has more."""
        if not model.scripts:
            return 0
        letters = max(self._odds_for(model, script) for script in model.scripts)
        return max(letters, self._number_odds(model.scripts[0])) + self._language_odds(model, texts)

    def score(self, line: Line, model: Recogniser, texts: Sequence[str]) -> float:
        coverage = min(len(line.text) / (_FEWEST_A_HEIGHT * self.extent), 1)
        least = _LONE_STROKE if line.text == URDU_DIGITS[1] else 1e-6
        fit = self._evidence * math.log(max(line.confidence, least) * coverage**0.3)
        if not model.scripts:
            return fit
        counts = script_counts(line.text)
        if not any(map(str.isalpha, line.text)):
            is_number = any(map(str.isdecimal, line.text))
            own = max(self.script_odds[script] for script in model.scripts)
            written = max(self._number_odds(next(iter(counts), "")), own) if is_number else own - _DIGIT_LIKE / 2
        else:
            written = sum(count * self._odds_for(model, name) for name, count in counts.items()) / (counts.total() or 1)
            written -= _DIGIT_LIKE * likeness_to_digits(line.text)
        # Where only its neighbours' scripts speak for Arabic, the line's own words must have a say.
        is_only_presumed = self.context.arabic_log_odds > 0 and not self.context.arabic_lines
        if is_only_presumed and model.language in ("ur", "ar") and len(line.words) > 1:
            fit += math.log(share_of_right_words(line))
        return fit + written + self._language_odds(model, texts)

    @property
    def unwritten(self) -> float:
        """The score of no reading at all, because the line is in a script that no model writes."""
        is_unwritten = self.seen and not writers_of(self.likeliest_script, self.recognisers)
        return self._evidence * math.log(_UNWRITTEN) if is_unwritten else -math.inf


def _variety(line: Line) -> int:
    return len(set(filter(str.isalnum, line.text)))


def _joint_confidence(found: FoundLine, line: Line) -> float:
    """The more different letters a reading has, the less its own doubt counts against it."""
    return float(found.score * line.confidence ** min(_A_FEW_WORDS / _variety(line), 2))


def _fault(found: FoundLine, line: Line, thresholds: Thresholds) -> Reason | None:
    count = _variety(line)
    # A railing reads as ⵏⵏⵏⵏⵏ, or as ۱۱۱۱۱; but a round amount has few different digits too.
    is_amount = is_number(line.text) and found.score >= thresholds.sure and line.confidence >= thresholds.sure
    if not count or (len(line.text.replace(" ", "")) > 4 * count and count < 3 and not is_amount):
        return "pattern"
    # The finder is seldom sure of a lone number, and a stain seldom reads as one.
    if (found.score >= thresholds.sure or is_number(line.text)) and line.confidence >= thresholds.text:
        return None
    return None if _joint_confidence(found, line) >= thresholds.text else "low-confidence"


def _is_strong(found: FoundLine, line: Line, thresholds: Thresholds) -> bool:
    is_plainly_a_line = found.score >= thresholds.sure and _variety(line) >= _A_FEW_WORDS
    return is_plainly_a_line or _joint_confidence(found, line) >= thresholds.page


def reasons_to_drop(readings: Mapping[FoundLine, Line], thresholds: Thresholds) -> dict[FoundLine, Reason]:
    """Why each reading that is not text is not.

    Weak ones count as text only beside a strong one. Among many strong ones, the finder's word is enough, since a
    lone word on a page of text often reads badly and is seldom a stain.
    """
    faults = {found: fault for found, line in readings.items() if (fault := _fault(found, line, thresholds))}
    strong = sum(_is_strong(found, line, thresholds) for found, line in readings.items() if found not in faults)
    if not strong:
        return {found: faults.get(found, "low-confidence") for found in readings}
    if strong < _LINES_OF_A_BODY:
        return faults
    return {found: fault for found, fault in faults.items() if fault == "pattern" or found.score < thresholds.page}
