import numpy as np
import pytest

from seqocr.core.imaging.line import normalise_line
from seqocr.core.text.alphabet import frames_needed
from seqocr.datasets.augment import Augmenter
from seqocr.datasets.batching import BatchStream, LineBatcher
from seqocr.datasets.lines import Example, Unusable
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing
from tests.support import URDU_LINES, grey_of

SPEC = LineSpec("", "ltr", Preprocessing(height=16), Architecture())


def source(count, tag=""):
    return [Example(np.full((16, 40 + 9 * number), 90, np.uint8), f"{tag}{number}") for number in range(count)]


def texts(pool):
    return [text for batch in pool.batches for text in batch.texts]


def test_augmentation_follows_its_seed_alone():
    pixels = normalise_line(grey_of(URDU_LINES / "year.png"), 40).pixels
    first, second = Augmenter(), Augmenter()
    forwards = [first(pixels, seed).tobytes() for seed in range(40)]
    assert forwards == [second(pixels, seed).tobytes() for seed in reversed(range(40))][::-1]
    assert len(set(forwards)) > 35
    assert np.array_equal(Augmenter(0)(pixels, 1), pixels)


def test_augmentation_neither_flips_nor_cuts(monkeypatch):
    pixels = np.zeros((40, 400), np.uint8)
    pixels[3:15, 8:50] = pixels[25:37, 372:392] = 255  # a wide block at the top left, a narrow one at the bottom right
    monkeypatch.setattr("seqocr.datasets.augment._Slivers.apply", lambda _, img, **__: img)  # they lie on the edge
    augment = Augmenter()
    for seed in range(80):
        ink = augment(pixels, seed) > 110
        assert not ink[:, [0, -1]].any()
        assert ink[[0, -1]].sum() < 0.05 * ink.sum()
        assert ink[:22, :100].sum() > 1.2 * ink[18:, -100:].sum() > 60


def test_an_epoch_has_each_line_once_in_batches_of_like_width():
    stream = BatchStream([(source(24), 1)], LineBatcher(SPEC, 0), batch_size=4, seed=0)
    assert sorted(map(int, texts(stream[0]))) == list(range(24))
    assert all(np.ptp(list(map(int, batch.texts))) == 3 for batch in stream[0].batches)
    assert texts(stream[0]) != texts(stream[1])


def test_sources_are_mixed_in_their_ratio():
    stream = BatchStream([(source(24, "real"), 0.75), (source(99, "made"), 0.25)], LineBatcher(SPEC, 0), 4, seed=0)
    drawn = texts(stream[0])
    assert sum(text.startswith("made") for text in drawn) / len(drawn) == pytest.approx(0.25)


def test_a_squeezed_line_keeps_enough_frames():
    tight = [Example(np.full((16, 76), 90, np.uint8), "a" * 10)] * 32
    for batch in BatchStream([(tight, 1)], LineBatcher(SPEC, 2), 4, seed=0)[0].batches:
        assert min(batch.frames) >= frames_needed("a" * 10)


def test_an_unusable_line_is_reported_and_made_up_for():
    lost = Unusable.unreadable("gone")
    pool = BatchStream([([*source(7), lost], 1)], LineBatcher(SPEC, 0), 4, seed=0)[0]
    assert (len(texts(pool)), pool.unusable) == (8, [lost])
