"""Read a video's frames, and merge their readings into cues."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from seqocr.core.imaging.ink import Grey
from seqocr.pages.image import ImageReader
from seqocr.pages.video.frames import SAMPLES_A_SECOND, Frame, is_unchanged, sampled_frames, stacked
from seqocr.results import Cue

_LEAST_DOUBT = 0.01
_MOST_DIFFERENCE = 0.55
_BLURRED = 0.6  # of the recent frames' sharpness
_ENOUGH_VIEWS = 3  # of an unchanging picture; noise differs even there
_MOST_VIEWS = 8
_LONGEST_BREAK = 0.8  # seconds in which a text may be unreadable, and stay one cue
_SURE, _DOUBTFUL = 0.005, 0.08
_GLIMPSE = 2.4 / SAMPLES_A_SECOND  # seconds; a text that is gone this soon may be a misreading of its neighbour


class Sighting(NamedTuple):
    """A text, and the confidence of each of its characters."""

    text: str
    confidences: Sequence[float]

    @property
    def doubt(self) -> float:
        return 1 - sum(self.confidences) / max(len(self.confidences), 1)


def is_same_text(first: Sighting, second: Sighting, loosely: bool = False) -> bool:
    """The surer both readings are, the less they may differ."""
    allowed = _MOST_DIFFERENCE if loosely else min(0.1 + 4 * (first.doubt + second.doubt), _MOST_DIFFERENCE)
    return Levenshtein.normalized_distance(first.text, second.text) <= allowed


def _slots(pivot: str, sighting: Sighting) -> list[str]:
    """What the sighting has before each character of the pivot, in its place, and after the last."""
    slots = [""] * (2 * len(pivot) + 1)
    for edit in Levenshtein.opcodes(pivot, sighting.text):
        own = sighting.text[edit.dest_start : edit.dest_end]
        if edit.tag == "insert":
            slots[2 * edit.src_start] += own
        elif edit.tag != "delete":
            slots[2 * edit.src_start + 1 : 2 * edit.src_end : 2] = own
    return slots


def merge_sightings(sightings: Sequence[Sighting]) -> str:
    """A vote on each character, aligned to the most central reading. Only those nearly as sure as the best count."""
    weights = [1 / (sighting.doubt + _LEAST_DOUBT) ** 6 for sighting in sightings]
    voters = list(zip(sightings, weights, strict=True))
    pivot = min(
        (sighting.text for sighting in sightings),
        key=lambda text: sum(weight * Levenshtein.distance(text, other.text) for other, weight in voters),
    )
    merged = []
    for options in zip(*(_slots(pivot, sighting) for sighting in sightings), strict=True):
        votes: dict[str, float] = defaultdict(float)
        for option, weight in zip(options, weights, strict=True):
            votes[option] += weight
        merged.append(max(votes, key=votes.__getitem__))
    return "\n".join(" ".join(line.split()) for line in "".join(merged).split("\n") if line.strip())


class _View(NamedTuple):
    grey: Grey
    sighting: Sighting
    model: str


def _views(grey: Grey, read: ImageReader) -> list[_View]:
    """One, or none if no text shows."""
    found = read(grey)
    confidences = [character.confidence for line in found.lines for character in line.characters]
    sighting = Sighting("\n".join(line.text for line in found.lines), confidences)
    return [_View(grey, sighting, found.model)] if found.lines else []


def _surest_first(views: list[_View]) -> list[_View]:
    return sorted(views, key=lambda view: view.sighting.doubt)[:_MOST_VIEWS]


@dataclass
class _Showing:
    start: float
    end: float
    views: list[_View]  # the surest first

    @property
    def is_glimpse(self) -> bool:
        return self.end - self.start < _GLIMPSE

    @property
    def is_noise(self) -> bool:
        return not self.views or (self.is_glimpse and self.views[0].sighting.doubt > _DOUBTFUL)

    def absorbs(self, later: "_Showing", pardon_glimpses: bool) -> bool:
        """Take in a later showing, if it is of the same text."""
        if not (self.views and later.views) or later.start - self.end > _LONGEST_BREAK:
            return False
        loosely = pardon_glimpses and (self.is_glimpse or later.is_glimpse)
        if same := is_same_text(self.views[0].sighting, later.views[0].sighting, loosely):
            self.end = later.end
            self.views = _surest_first(self.views + later.views)
        return same

    def as_cue(self, source: str, read: ImageReader) -> Cue:
        views = self.views
        if len(views) > 1 and views[0].sighting.doubt > _SURE:
            views = _surest_first(views + _views(stacked([view.grey for view in views]), read))
        text = merge_sightings([view.sighting for view in views])
        confidence = 1 - views[0].sighting.doubt
        return Cue(source, round(self.start, 3), round(self.end, 3), text, confidence, views[0].model)


def _showings(frames: Iterable[Frame], read: ImageReader) -> Iterator[_Showing]:
    """Blurred and unchanged frames are not read: they prolong what showed before them."""
    recent: deque[float] = deque(maxlen=SAMPLES_A_SECOND)
    current, last_read, repeats = None, None, 0
    for frame in frames:
        is_blurred = 0 < frame.sharpness < _BLURRED * median(recent or [0])
        recent.append(frame.sharpness)
        if not is_blurred:
            repeats = repeats + 1 if last_read and is_unchanged(last_read, frame) else 0
        if current and (is_blurred or repeats >= _ENOUGH_VIEWS):
            current.end = frame.end
            continue
        showing = _Showing(frame.start, frame.end, _views(frame.grey, read))
        last_read = frame
        if not (current and current.absorbs(showing, pardon_glimpses=False)):
            if current:
                yield current
            current = showing
    if current:
        yield current


def read_video(path: str, read: ImageReader) -> Iterator[Cue]:
    """A cue for each text that the video shows, in order."""
    current = stray = None
    for showing in _showings(sampled_frames(path), read):
        if stray and stray.absorbs(showing, pardon_glimpses=True):
            showing = stray
        stray = None
        if current and current.absorbs(showing, pardon_glimpses=True):
            continue
        if showing.is_noise:
            stray = showing
            continue
        if current:
            yield current.as_cue(path, read)
        current = showing
    if current:
        yield current.as_cue(path, read)
