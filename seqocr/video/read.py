"""Read a video's frames, and gather them into cues."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import median

from seqocr.pages.image import ImageReader
from seqocr.results import Cue
from seqocr.video.frames import SAMPLES_A_SECOND, Frame, is_unchanged, sampled_frames
from seqocr.video.merge import Sighting, is_same_text, merge_sightings

_BLURRED = 0.6  # of the recent frames' sharpness
_ENOUGH_SIGHTINGS = 3  # of an unchanging picture; noise differs even there
_MOST_SIGHTINGS = 15
_LONGEST_BREAK = 0.8  # seconds in which a text may be unreadable, and stay one cue
_DOUBTFUL = 0.08
_FLICKER = 2.4 / SAMPLES_A_SECOND  # seconds; a text that is gone this soon may be a misreading of its neighbour


@dataclass
class _Showing:
    start: float
    end: float
    model: str
    sightings: list[Sighting]  # the surest first; none while no text shows

    @property
    def is_glimpse(self) -> bool:
        return self.end - self.start < _FLICKER

    @property
    def is_noise(self) -> bool:
        return not self.sightings or (self.is_glimpse and self.sightings[0].doubt > _DOUBTFUL)

    def goes_on_in(self, later: "_Showing") -> bool:
        if not (self.sightings and later.sightings) or later.start - self.end > _LONGEST_BREAK:
            return False
        return is_same_text(self.sightings[0], later.sightings[0], loosely=self.is_glimpse != later.is_glimpse)

    def absorb(self, later: "_Showing") -> None:
        self.end = later.end
        self.sightings = sorted(self.sightings + later.sightings, key=lambda seen: seen.doubt)[:_MOST_SIGHTINGS]

    def as_cue(self, source: str) -> Cue:
        text, confidence = merge_sightings(self.sightings), 1 - self.sightings[0].doubt
        return Cue(source, round(self.start, 3), round(self.end, 3), text, confidence, self.model)


def _read_frame(frame: Frame, read: ImageReader) -> _Showing:
    found = read(frame.grey)
    confidences = [character.confidence for line in found.lines for character in line.characters]
    sightings = [Sighting("\n".join(line.text for line in found.lines), confidences)] if found.lines else []
    return _Showing(frame.start, frame.end, found.model.name, sightings)


def _showings(frames: Iterable[Frame], read: ImageReader) -> Iterator[_Showing]:
    """Blurred and unchanged frames are not read: they prolong what showed before them."""
    recent: deque[float] = deque(maxlen=SAMPLES_A_SECOND)
    current, last_read, repeats = None, None, 0
    for frame in frames:
        is_blurred = 0 < frame.sharpness < _BLURRED * median(recent or [0])
        recent.append(frame.sharpness)
        if not is_blurred:
            repeats = repeats + 1 if last_read and is_unchanged(last_read, frame) else 0
        if current and (is_blurred or repeats >= _ENOUGH_SIGHTINGS):
            current.end = frame.end
            continue
        showing, last_read = _read_frame(frame, read), frame
        if (
            current
            and current.sightings
            and showing.sightings
            and is_same_text(current.sightings[0], showing.sightings[0])
        ):
            current.absorb(showing)
            continue
        if current:
            yield current
        current = showing
    if current:
        yield current


def read_video(path: str, read: ImageReader) -> Iterator[Cue]:
    current = stray = None
    for showing in _showings(sampled_frames(path), read):
        if stray and stray.goes_on_in(showing):
            stray.absorb(showing)
            showing, stray = stray, None
        if current and current.goes_on_in(showing):
            current.absorb(showing)
            stray = None
        elif showing.is_noise:
            stray = showing
        else:
            if current:
                yield current.as_cue(path)
            current, stray = showing, None
    if current:
        yield current.as_cue(path)
