"""Read a video: sample its frames, average those of one scene, and merge their readings into cues."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from itertools import chain, groupby, pairwise
from statistics import median
from typing import NamedTuple

import av
import cv2
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray
from PIL import Image
from rapidfuzz.distance import Levenshtein

from seqocr.core.imaging.codec import check_size, with_square_pixels
from seqocr.core.imaging.ink import Grey
from seqocr.errors import ImageError
from seqocr.pages.image import ImageReader
from seqocr.transcript import Cue

SAMPLES_A_SECOND = 4
_MOST_REPEATS = 2 * SAMPLES_A_SECOND
_MOST_MISSING = 1  # second, of the length that a file declares
_THUMBNAIL_SIDE = 480
_FLAT = 20
_EDGES = 50
_BLOCK = 6
_CHANGE = 0.07  # of the contrast, in any one block
# Nothing that could name other files or hosts, as playlists do.
_OPTIONS = {"format_whitelist": "mov,matroska,avi,mpeg,mpegts,asf,ogg,flv", "protocol_whitelist": "none"}

Thumbnail = NDArray[np.floating]
_WORKING_SIDE = 900
_COARSE, _FINE = np.arange(-3, 3.1, 0.6), np.array([-0.3, -0.15, 0.15, 0.3])  # degrees

_LEAST_DOUBT = 0.01
_MOST_DIFFERENCE = 0.55
_BLURRED = 0.6  # of the recent frames' sharpness
_ENOUGH_VIEWS = 3  # of an unchanging picture; noise differs even there
_MOST_VIEWS = 8
_LONGEST_BREAK = 0.8  # seconds in which a text may be unreadable, and stay one cue
_SURE, _DOUBTFUL = 0.005, 0.08
_GLIMPSE = 2.4 / SAMPLES_A_SECOND  # seconds; a text that is gone this soon may be a misreading of its neighbour


@dataclass(frozen=True)
class Still:
    """The picture that stands for a stretch of time."""

    start: float
    end: float
    grey: Grey
    thumbnail: Thumbnail
    sharpness: float  # 0 for a picture with nothing in it


def _strongest(steps: Thumbnail) -> float:
    """The mean of the largest. Sorting them all would take as long as decoding the frame."""
    peaks = np.sort(steps.max(axis=0))[-_EDGES:]
    least = peaks[0] if len(peaks) == _EDGES else 0
    return float(np.sort(steps[steps >= least])[-_EDGES:].mean())


def _frame(start: float, end: float, grey: Grey) -> Still:
    small = np.asarray(Image.fromarray(grey).reduce(max(round(max(grey.shape) / _THUMBNAIL_SIDE), 1)), np.float32)
    soft = (small[:-1, :-1] + small[1:, :-1] + small[:-1, 1:] + small[1:, 1:]) / 4
    if min(soft.shape) < _BLOCK or (contrast := float(np.ptp(soft))) < _FLAT:
        return Still(start, end, grey, soft, 0)
    # The strongest edges, which noise does not reach; and the weaker direction, which a shake blurs.
    edges = [_strongest(np.abs(np.diff(soft, axis=axis))) for axis in (0, 1)]
    return Still(start, end, grey, soft, min(edges) / contrast)


def _display_matrix(picture: av.VideoFrame) -> tuple[float, float, float, float]:
    """a, b, c and d, such that a stored point (x, y) is shown at (a x + c y, b x + d y)."""
    try:
        matrix = picture.side_data.get("DISPLAYMATRIX")
    except ValueError:  # an older PyAV, at side data that it has no name for
        turn = 1j ** (-picture.rotation / 90)
        return turn.real, turn.imag, -turn.imag, turn.real
    a, b, _, c, d = (1, 0, 0, 0, 1) if matrix is None else np.frombuffer(bytes(matrix), np.int32, 5).tolist()
    return a, b, c, d


def _as_shown(picture: av.VideoFrame, pixel_width: float) -> Grey:
    """With square pixels, and turned and mirrored as a player shows it."""
    grey = with_square_pixels(np.asarray(picture.to_ndarray(format="gray"), np.uint8), 1 / pixel_width)
    a, b, c, d = _display_matrix(picture)
    if abs(b) > abs(a):
        grey = grey.T
        a = c
        d = b
    return np.ascontiguousarray(grey[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1])


class _CutOff(Exception):
    """Its argument is the seconds that could be read."""


def _pictures(container: InputContainer, video: av.VideoStream) -> Iterator[av.VideoFrame]:
    """Raises `EOFError` if the file ends before the time that it declares, of which FFmpeg says nothing."""
    declared = (container.duration or 0) / av.time_base
    if container.format.name == "avi":  # whose duration FFmpeg scales down to the bytes that are there
        declared = float(video.frames * (video.time_base or 0))
    reached = 0.0
    for packet in container.demux():  # of every stream, since the sound may outlast the picture
        start = max(packet.pts or 0, packet.dts or 0)
        reached = max(reached, float((start + (packet.duration or 0)) * (packet.time_base or 0)))
        if packet.stream is video:
            yield from video.decode(packet)
    if reached < declared - _MOST_MISSING:
        raise EOFError


def _decoded(path: str) -> Iterator[Still]:
    """Upright, and timed from the first. Raises `_CutOff` after the last, if there should be more."""
    zero, end = None, 0.0
    try:
        with open(path, "rb") as stream, av.open(stream, "r", options=_OPTIONS) as container:
            if not container.streams.video:
                raise ImageError("has no picture; give a video")
            video = container.streams.video[0]
            for picture in _pictures(container, video):
                check_size(picture.width, picture.height)
                time = end if picture.pts is None else picture.time
                zero = time if zero is None else zero
                lasts = (picture.duration or 0) * (picture.time_base or 0) or 1 / (video.average_rate or 25)
                end = time - zero + float(lasts)
                yield _frame(time - zero, end, _as_shown(picture, float(video.sample_aspect_ratio or 1)))
    except (av.FFmpegError, EOFError):
        if zero is not None:
            raise _CutOff(end) from None
    except OSError as error:
        raise ImageError(f"{error.strerror}; check the path") from None
    if zero is None:
        raise ImageError("damaged, or not a video; copy or export it again")


def _stretch_of(time: float) -> int:
    return int(time * SAMPLES_A_SECOND + 1e-6)


def _held(frames: Iterator[Still]) -> Iterator[Still]:
    """A frame shows until the next one, and some videos store one only when the picture changes.

    One that is held for long stands in each stretch, as it would in any other video.
    """
    for frame, following in pairwise(chain(frames, [None])):
        assert frame
        start, end = frame.start, max(following.start, frame.start) if following else frame.end
        if end - start > 1 / SAMPLES_A_SECOND:
            for stretch in range(_stretch_of(start) + 1, _stretch_of(end))[:_MOST_REPEATS]:
                yield replace(frame, start=start, end=stretch / SAMPLES_A_SECOND)
                start = stretch / SAMPLES_A_SECOND
        yield replace(frame, start=start, end=end)


def _sharper(first: Still, second: Still) -> Still:
    return replace(second if second.sharpness > first.sharpness else first, start=first.start, end=second.end)


def sampled_frames(path: str, on_cut: Callable[[float], None] = lambda seconds: None) -> Iterator[Still]:
    """The sharpest of each stretch. If the video is cut off, `on_cut` is told how long it lasted."""

    def decoded() -> Iterator[Still]:
        try:
            yield from _decoded(path)
        except _CutOff as cut:
            on_cut(*cut.args)

    for _, frames in groupby(_held(decoded()), lambda frame: _stretch_of(frame.start)):
        yield reduce(_sharper, frames)


def _peak(likeness: NDArray[np.floating]) -> tuple[float, tuple[int, int]]:
    """The height of a circular correlation's peak, and the shift across and down that it stands for."""
    height, width = likeness.shape
    row, column = divmod(int(likeness.argmax()), width)
    return float(likeness[row, column]), (column - width * (2 * column > width), row - height * (2 * row > height))


def is_unchanged(before: Still, after: Still) -> bool:
    """Whether it has at most shifted. It is judged block by block, since one word may be all that changes."""
    first, second = before.thumbnail, after.thumbnail
    if first.shape != second.shape or not (before.sharpness and after.sharpness):
        return not (before.sharpness or after.sharpness)
    part = tuple(slice(side // 16 * 16 or side) for side in first.shape)  # a side that is prime is slow to transform
    spectrum = np.fft.rfft2(first[part]) * np.fft.rfft2(second[part]).conj()
    match = np.fft.irfft2(spectrum / (np.abs(spectrum) + 1e-3), first[part].shape)
    difference = np.abs(first - np.roll(second, _peak(match)[1][::-1], (0, 1)))
    return bool(np.asarray(Image.fromarray(difference).reduce(_BLOCK)).max() < _CHANGE * np.ptp(first))


def _strokes(grey: Grey, factor: int) -> NDArray[np.float32]:
    """Without the finest noise and the light."""
    small = np.asarray(Image.fromarray(grey).reduce(factor), np.float32)
    return np.asarray(cv2.blur(small, (2, 2)) - cv2.blur(small, (15, 15)), np.float32)


def _turning(shape: tuple[int, ...], degrees: float) -> NDArray[np.float64]:
    return np.asarray(cv2.getRotationMatrix2D(((shape[1] - 1) / 2, (shape[0] - 1) / 2), degrees, 1), np.float64)


def _spectrum(strokes: NDArray[np.float32], degrees: float) -> NDArray[np.float32]:
    """That of the strokes turned anticlockwise, on a sheet of a size that is quick to transform."""
    size = [cv2.getOptimalDFTSize(side) for side in strokes.shape[::-1]]
    return np.asarray(cv2.dft(cv2.warpAffine(strokes, _turning(strokes.shape, degrees), size)), np.float32)


def _laid_over(grey: Grey, spectrum_at: Callable[[float], NDArray[np.float32]], factor: int) -> Grey:
    """Shifted and turned to match the frame whose strokes have these spectra at each angle."""
    own = _spectrum(_strokes(grey, factor), 0)

    def match(degrees: float) -> tuple[float, tuple[int, int], float]:
        product = cv2.mulSpectrums(spectrum_at(-degrees), own, 0, conjB=True)
        return *_peak(np.asarray(cv2.idft(product, flags=cv2.DFT_REAL_OUTPUT), np.float32)), degrees

    rough = max(map(match, _COARSE.tolist()))
    _, shift, degrees = max(rough, *map(match, (rough[2] + _FINE).tolist()))
    move = _turning(grey.shape, degrees)
    move[:, 2] += factor * move[:, :2] @ shift
    paper = float(np.median(grey[::8, ::8]))
    laid = cv2.warpAffine(grey, move, grey.shape[::-1], flags=cv2.INTER_CUBIC, borderValue=(paper,))
    return np.asarray(laid, np.uint8)


def stacked(frames: Sequence[Grey]) -> Grey:
    """The frames as one picture, each aligned to the first."""
    first = frames[0]
    factor = -(-max(first.shape) // _WORKING_SIDE)
    spectrum_at = cache(partial(_spectrum, _strokes(first, factor)))  # turning the first serves all the others
    others = [_laid_over(frame, spectrum_at, factor) for frame in frames[1:] if frame.shape == first.shape]
    return np.asarray(np.mean([first, *others], axis=0, dtype=np.float32).round(), np.uint8)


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


def _showings(frames: Iterable[Still], read: ImageReader) -> Iterator[_Showing]:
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


def _cues(frames: Iterable[Still], path: str, read: ImageReader) -> Iterator[Cue]:
    current = stray = None
    for showing in _showings(frames, read):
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


def read_video(path: str, read: ImageReader) -> tuple[list[Cue], str]:
    """A cue for each text that the video shows, in order; and if it is cut off, a message that says so."""
    lasted: list[float] = []
    cues = list(_cues(sampled_frames(path, lasted.append), path, read))
    return (
        cues,
        f"{path}: cut off or damaged after {lasted[0]:.1f} s, so the rest is left out; copy it again" if lasted else "",
    )
