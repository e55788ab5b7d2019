import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont, ImageOps
from skimage import data

import seqocr
from seqocr.pages.video import Sighting, merge_sightings, stacked
from seqocr.recognition.lines.recogniser import LineRecogniser
from tests.pages.video.film import film
from tests.support import DEJAVU, TIFINAGH_LINES, assert_one_line, cer, label_of, printed

PATHS = [TIFINAGH_LINES / f"{name}.png" for name in ("greeting", "water", "language")]


def small(path):
    image = Image.open(path)
    image.thumbnail((540, 70))
    return image


@pytest.mark.parametrize("turn", [0, -90])
def test_three_texts_give_three_timed_cues(turn, cli, tmp_path):
    first, second, third = map(small, PATHS)
    film(tmp_path / "clip.mp4", [(first, 1.5), (second, 1.5), (None, 1), (third, 1.25)], turn=turn)
    outcome = cli("read", tmp_path / "clip.mp4", "-m", "tifinagh", "-f", "jsonl")
    cues = list(map(json.loads, outcome.out.splitlines()))
    assert [cue[key] for cue in cues for key in ("start", "end")] == pytest.approx([0, 1.5, 1.5, 3, 4, 5.25], abs=0.26)
    assert all(cer(label_of(path), cue["text"]) < 0.1 for path, cue in zip(PATHS, cues, strict=True))


def test_subtitles_that_differ_in_one_word_and_frames_that_are_not_read(cli, tmp_path, monkeypatch):
    texts, reads, real = ["ⴰⵣⵓⵍ ⴰ ⴳⵎⴰ", "ⴰⵣⵓⵍ ⴰ ⵢⵉⵡⵉ"], [], LineRecogniser.log_probs
    monkeypatch.setattr(LineRecogniser, "log_probs", lambda *args: reads.append(1) or real(*args))
    film(tmp_path / "clip.mkv", [(printed(text), 4) for text in texts], shake=0, noise=2)
    cli("read", tmp_path / "clip.mkv", "-m", "tifinagh", "--layout", "line", "-o", tmp_path / "clip.srt")
    expected = f"1\n00:00:00,000 --> 00:00:04,000\n{texts[0]}\n\n2\n00:00:04,000 --> 00:00:08,000\n{texts[1]}\n\n"
    assert (tmp_path / "clip.srt").read_text("utf-8") == expected
    assert 0 < len(reads) <= 8  # of 96 frames
    assert [cue.text for cue in seqocr.load().read_video(tmp_path / "clip.mkv")] == texts


def test_mistakes_get_one_line(cli, tmp_path):
    (tmp_path / "list.mp4").write_text(f"ffconcat version 1.0\nfile {tmp_path}/clip.mp4\n")
    film(tmp_path / "clip.mp4", [(None, 0.5)])
    assert_one_line(cli("read", tmp_path / "list.mp4", "-m", "tifinagh"), "list.mp4", "not a video")
    assert_one_line(cli("read", tmp_path / "absent.mp4", "-m", "tifinagh"), "absent.mp4", "check the path")
    assert_one_line(cli("read", tmp_path / "clip.mp4", "-m", "tifinagh", "-f", "alto"), "-f srt")
    assert_one_line(cli("read", PATHS[0], "-m", "tifinagh", "-f", "srt"), "only a video")
    assert cli("read", tmp_path / "clip.mp4", "-m", "tifinagh", "-f", "srt") == (0, "", "")


@given(st.permutations("abcdefghijkl"), st.permutations([1, 5, 9]))
def test_merging_mends_errors_that_no_two_readings_share(letters, places):
    text, (lost, added, changed) = "".join(letters), places
    readings = [
        text[:lost] + text[lost + 1 :],
        text[:added] + "x" + text[added:],
        text[:changed] + "y" + text[changed + 1 :],
    ]
    assert merge_sightings([Sighting(reading, [0.9]) for reading in readings]) == text


def test_stacking_takes_out_noise_and_shake():
    rng, still = np.random.default_rng(0), ImageOps.expand(small(PATHS[2]), 40, 255)
    moves = [(0, (0, 0)), (1.5, (7, -3)), (-2, (-5, 4)), (0.7, (2, 9))]
    shaken = [still.rotate(turn, Image.Resampling.BICUBIC, translate=shift, fillcolor=255) for turn, shift in moves]
    frames = [(np.asarray(frame) * 0.5 + 60 + rng.normal(0, 15, still.size[::-1])).astype(np.uint8) for frame in shaken]
    assert np.std(stacked(frames) - np.asarray(still) * 0.5) < 0.6 * 15


def test_subtitles_over_a_moving_scene(tmp_path):
    scene, texts = (
        Image.fromarray(data.camera()).resize((900, 500)),
        ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ ⴰ ⵉⵎⴷⴷⵓⴽⴽⴰⵍ", "ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵜ"],
    )
    shots = []
    for step in range(12):
        frame = scene.crop((15 * step, 100, 15 * step + 640, 340))
        font = ImageFont.truetype(DEJAVU, 28)
        ImageDraw.Draw(frame).text((320, 200), texts[step // 6], 255, font, "mm", stroke_width=2, stroke_fill=0)
        shots.append((frame, 0.25))
    film(tmp_path / "clip.mp4", shots, shake=0, noise=2)
    cues = seqocr.load().read_video(tmp_path / "clip.mp4")
    assert [(cue.start, cue.end) for cue in cues] == [(0, 1.5), (1.5, 3)]
    assert cer(" ".join(texts), " ".join(cue.text for cue in cues)) < 0.1


@pytest.mark.parametrize("name", ["clip.mkv", "clip.avi"])
def test_a_video_that_is_cut_off_gives_what_it_has_and_a_status_of_its_own(name, cli, tmp_path):
    film(tmp_path / name, [(printed("ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"), 1.5), (None, 2.5)], noise=2)
    assert cli("read", tmp_path / name, "-m", "tifinagh").status == 0
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    outcome = cli("read", tmp_path / name, "-m", "tifinagh")
    assert (outcome.status, outcome.out) == (4, "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ\n") and "cut off" in outcome.err
