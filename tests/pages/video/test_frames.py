from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import seqocr
from seqocr.pages.video import sampled_frames
from tests.support import cer, printed

SIZE = (480, 160)


def scene(text=""):
    image = Image.new("L", SIZE, 255)
    if text:
        image.paste(printed(text), (40, 40))
    return np.asarray(image)


def write(path, shots, prepare=lambda stream: None):
    """`shots` pairs each stored frame's time with its pixels."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", rate=25)
        stream.height, stream.width = shots[0][1].shape
        stream.bit_rate = 4_000_000
        prepare(stream)
        for seconds, pixels in shots:
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "gray")
            frame.pts, frame.time_base = round(25 * seconds), Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return str(path)


def test_frames_that_are_stored_only_when_they_change(tmp_path):
    texts = ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "ⵜⴰⵎⴰⵣⵉⵖⵜ ⵏⵏⵖ"]
    shots = [(0, scene()), (1, scene(texts[0])), (5, scene(texts[0])), (5.12, scene(texts[1])), (9, scene())]
    cues = seqocr.load("tifinagh").read_video(write(tmp_path / "slides.mkv", shots))
    assert [time for cue in cues for time in (cue.start, cue.end)] == pytest.approx([1, 5.12, 5.12, 9], abs=0.15)
    assert all(cer(text, cue.text) < 0.1 for text, cue in zip(texts, cues, strict=True))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_video_is_turned_and_mirrored_as_its_matrix_says(turns, mirrored, tmp_path):
    shown = scene("ⴰⵣⵓⵍ")
    stored = np.rot90(shown[:, ::-1] if mirrored else shown, -turns)  # FFmpeg turns anticlockwise, and then mirrors
    path = write(tmp_path / "a.mp4", [(0, stored)], lambda stream: stream.set_display_rotation(90 * turns, mirrored))
    assert np.abs(next(sampled_frames(path)).grey - shown.astype(int)).mean() < 2


def test_pixels_that_are_not_square(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    assert next(sampled_frames(write(tmp_path / "a.mp4", [(0, scene())], widen))).grey.shape == (160, 960)
