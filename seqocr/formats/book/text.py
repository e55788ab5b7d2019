"""Running text with its emphasis, its line breaks, and the notes and page starts that stand in it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from seqocr.core.text.marks import ENDS_SENTENCE
from seqocr.formats.plain import separator_after

ANCHOR = "\ufffc"  # the character that a note or a page start takes up

Emphasis = frozenset[str]  # some of `transcript.EMPHASES`
PLAIN: Emphasis = frozenset()


@dataclass(eq=False)
class Note:
    """A footnote, as it stands at its mark. Notes are numbered through the book."""

    text: "Text"
    number: int = 0


class PageStart(NamedTuple):
    """Where a printed page begins. Its `label` is the number that it bears, or else its place in its file."""

    label: str


class Span(NamedTuple):
    """Text that is set alike. A line feed in it is a line break that means something."""

    text: str
    emphasis: Emphasis


Tag = Emphasis | Note | PageStart
Inline = Span | Note | PageStart


@dataclass(frozen=True, slots=True)
class Text:
    """Each character has a tag, so that text can be searched, cut and joined as a string is."""

    chars: str = ""
    tags: tuple[Tag, ...] = ()

    @classmethod
    def of(cls, chars: str, emphasis: Emphasis = PLAIN) -> "Text":
        return cls(chars.replace(ANCHOR, "\ufffd"), (emphasis,) * len(chars))

    @classmethod
    def anchoring(cls, *anchored: Note | PageStart) -> "Text":
        return cls(ANCHOR * len(anchored), anchored)

    def __add__(self, other: "Text") -> "Text":
        return Text(self.chars + other.chars, self.tags + other.tags)

    def __getitem__(self, part: slice) -> "Text":
        return Text(self.chars[part], self.tags[part])

    def __len__(self) -> int:
        return len(self.chars)

    @property
    def plain(self) -> str:
        """On one line, and with nothing anchored."""
        return self.chars.replace(ANCHOR, "").replace("\n", " ")

    @property
    def notes(self) -> list[Note]:
        return [tag for tag in self.tags if isinstance(tag, Note)] if ANCHOR in self.chars else []

    @property
    def has_ended(self) -> bool:
        """Whether it ends with a stop or a colon, before any number of a note."""
        end = self.plain[-24:]
        return bool(ENDS_SENTENCE.search(re.sub(r" ?[(\[؎]?\d{1,3}[)\]؎]?$", "", end))) or end.endswith(":")

    @property
    def begins_bold(self) -> bool:
        """As an entry does with its headword. Text that is all bold does not count."""
        return self[:3].share("bold") > 0.5 and self.share("bold") < 0.9

    def share(self, name: str) -> float:
        """Of its letters and digits, those that have this emphasis."""
        own = [tag for char, tag in zip(self.chars, self.tags, strict=True) if char.isalnum()]
        return sum(isinstance(tag, frozenset) and name in tag for tag in own) / max(len(own), 1)

    def without(self, name: str) -> "Text":
        return Text(self.chars, tuple(tag - {name} if isinstance(tag, frozenset) else tag for tag in self.tags))

    def within(self, name: str) -> "Text":
        return Text(self.chars, tuple(tag | {name} if isinstance(tag, frozenset) else tag for tag in self.tags))

    def run_on(self, other: "Text") -> "Text":
        """With the text of the next line after it."""
        ends = (*self.tags[-1:], *other.tags[:1])
        shared = frozenset.intersection(*(tag if isinstance(tag, frozenset) else PLAIN for tag in ends or [PLAIN]))
        return self + Text.of(separator_after(self.chars[-2:]), shared) + other

    def sub(self, pattern: re.Pattern[str], new: Callable[[re.Match[str]], str]) -> "Text":
        """What is put in is set as the last character that it replaces. No match may be empty, or hold an anchor."""
        chars: list[str] = []
        tags: list[Tag] = []
        done = 0
        for match in pattern.finditer(self.chars):
            replacement = new(match)
            chars += [self.chars[done : match.start()], replacement]
            tags += [*self.tags[done : match.start()], *[self.tags[match.end() - 1]] * len(replacement)]
            done = match.end()
        return Text("".join(chars), tuple(tags)) + self[done:] if done else self

    def parts(self) -> Iterator[Inline]:
        start = 0
        for tag, run in groupby(self.tags):
            end = start + len(list(run))
            yield Span(self.chars[start:end], tag) if isinstance(tag, frozenset) else tag
            start = end
