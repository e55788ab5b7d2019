"""Say what a reader of the results would want to know: which pages need a look, and what was left out."""

import heapq
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seqocr.jobs.pages import PageReading
from seqocr.pages.models import Models
from seqocr.transcript import Totals

log = logging.getLogger(__name__)

_MOST_DOUBTFUL_NAMED = 10
_REASONS = {
    "unreadable": "unreadable",
    "low-confidence": "too doubtful",
    "pattern": "like an ornament",
    "cut-off": "cut off at the edge",
}


@dataclass(frozen=True)
class PageNotes:
    """What there is to say about a page. `has_own_text` marks a PDF's page that keeps its own."""

    lines: int = 0
    confidence: float = 0.0
    doubtful_share: float = 0.0  # of the characters, those in doubtful lines
    has_ink: bool = False
    models: Sequence[str] = ()
    left_out: Mapping[str, int] = field(default_factory=dict)  # lines that no model writes, by script
    has_own_text: bool = False
    dropped: Mapping[str, int] = field(default_factory=dict)  # all else that was left out, by reason
    unread_language: str = ""
    had_wrong_text: bool = False  # a PDF's page whose own text was nonsense
    is_cut_off: bool = False  # a video

    @classmethod
    def of(cls, reading: PageReading) -> "PageNotes":
        lines = reading.result.lines
        found = reading.found
        characters = sum(len(line.text) for line in lines)
        doubtful = sum(len(line.text) for line in lines if line.doubtful) / max(characters, 1)
        return cls(
            lines=len(lines),
            confidence=reading.result.confidence,
            doubtful_share=doubtful,
            has_ink=found.has_ink,
            models=list(found.models),
            left_out=dict(found.unwritten),
            dropped=Counter(item.reason for item in found.left_out if item.reason != "no-model"),
            unread_language=found.unread_language,
        )

    @property
    def is_doubtful(self) -> bool:
        return self.doubtful_share > 0.5

    @property
    def is_unread(self) -> bool:
        return self.has_ink and not self.lines


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Report:
    """Warns as the pages come, and keeps the totals. Given `models`, it names each when it is first chosen."""

    def __init__(self, models: Models | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._models = models if models and len(models.recognisers) > 1 else None
        self._announced = {models.chosen} if models else set()
        self._doubtful: list[tuple[float, str]] = []
        self._left_out: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._languages: Counter[str] = Counter()
        self._own_text = self._wrong_text = 0

    def add_page(self, name: str, label: str, notes: PageNotes, is_new: bool = True) -> None:
        """`name` is the file's, and `label` the page's. Of a page that is not new, only its own text is news."""
        self._wrong_text += notes.had_wrong_text
        self._own_text += notes.has_own_text
        if not is_new or notes.has_own_text:
            return
        self._announce(name, notes.models)
        self._left_out.update(notes.left_out)
        self._dropped.update(notes.dropped)
        self._languages.update(filter(None, [notes.unread_language]))
        self.counts.update(pages=1, lines=notes.lines, without_text=int(notes.is_unread))
        self.counts.update(in_other_languages=int(bool(notes.unread_language)), cut_off=int(notes.is_cut_off))
        if notes.is_unread and not notes.left_out:
            remedy = "check its sharpness, or try --polarity; for one handwritten letter, use `seqocr chars predict`"
            log.warning("%s: has ink, but no line that could be read; %s", label, remedy)
        elif notes.is_doubtful:
            self._doubtful.append((notes.confidence, label))
            log.warning("%s: mostly doubtful (confidence %.2f); check it, or scan it again", label, notes.confidence)

    def _announce(self, name: str, models: Sequence[str]) -> None:
        for model in models:
            if self._models and model not in self._announced:
                self._announced.add(model)
                terms = self._models.terms.get(model) or "none are stated"
                log.info("%s: reading with the %s model. Its terms: %s", name, model, terms)

    def end_file(self, name: str) -> None:
        """Say what was counted over the file's pages."""
        for script, count in self._left_out.items():
            lines = counted(count, "line")
            log.warning("%s: left out %s in %s script; give -m a model that writes it", name, lines, script)
        if self._dropped:
            pieces = counted(self._dropped.total(), "piece")
            reasons = ", ".join(f"{count:,} {_REASONS[reason]}" for reason, count in self._dropped.most_common())
            log.info("%s: left out %s of text (%s); --overlay and -f jsonl show them", name, pieces, reasons)
        for language, count in self._languages.items():
            log.warning(
                "%s: seems to be in %s on %s, a language that no model here was trained for; expect wrong letters",
                name,
                language,
                counted(count, "page"),
            )
        if self._wrong_text:
            log.info("%s: replaced the text of %s, which copied as nonsense", name, counted(self._wrong_text, "page"))
        if self._own_text:
            pages = counted(self._own_text, "page")
            log.info("%s: kept the real text of %s; add --reread if that text is wrong", name, pages)
        self.counts.update(lines_left_out=self._left_out.total() + self._dropped.total(), with_own_text=self._own_text)
        for counts in (self._left_out, self._dropped, self._languages):
            counts.clear()
        self._own_text = self._wrong_text = 0

    def totals(self) -> Totals:
        doubtful = tuple(label for _, label in sorted(self._doubtful))
        return Totals(**self.counts, doubtful=doubtful)

    def summarise(self) -> None:
        """The doubtful pages, the worst first, and then one line of totals."""
        totals = self.totals()
        if worst := heapq.nsmallest(_MOST_DOUBTFUL_NAMED, self._doubtful):
            pages = "; ".join(f"{label} ({confidence:.2f})" for confidence, label in worst)
            more = len(self._doubtful) - len(worst)
            log.info("check these first: %s%s", pages, f"; and {more:,} more" if more else "")
        remarks = [
            (len(totals.doubtful), "page", "doubtful"),
            (totals.without_text, "page", "with ink but no text"),
            (totals.with_own_text, "page", "with text already"),
            (totals.lines_left_out, "line", "left out"),
            (totals.in_other_languages, "page", "in a language with no model"),
            (totals.cut_off, "video", "cut off"),
            (totals.failed, "file", "failed in whole or in part"),
            (totals.skipped, "file", "skipped"),
            (totals.kept, "result", "kept from before"),
        ]
        said = "".join(f"; {counted(count, noun)} {remark}" for count, noun, remark in remarks if count)
        files, pages, lines = (
            counted(totals.files, "file"),
            counted(totals.pages, "page"),
            counted(totals.lines, "line"),
        )
        log.info("in all: %s, %s read, %s%s", files, pages, lines, said)
