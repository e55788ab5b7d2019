"""Read a video's frames, and gather them into cues."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from seqocr.imaging.ink import Grey
from seqocr.pages.image import ImageReader
from seqocr.results import Cue
from seqocr.video.frames import SAMPLES_A_SECOND, Frame, is_unchanged, sampled_frames
from seqocr.video.merge import Sighting, is_same_text, merge_sightings
from seqocr.video.stack import stacked

_BLURRED = 0.6  # of the recent frames' sharpness
_ENOUGH_VIEWS = 3  # of an unchanging picture; noise differs even there
_MOST_VIEWS = 8
_LONGEST_BREAK = 0.8  # seconds in which a text may be unreadable, and stay one cue
_SURE, _DOUBTFUL = 0.005, 0.08
_GLIMPSE = 2.4 / SAMPLES_A_SECOND  # seconds; a text that is gone this soon may be a misreading of its neighbour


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
