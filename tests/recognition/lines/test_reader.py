import json
import multiprocessing
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import seqocr
from seqocr.core.imaging.line import normalise_line
from seqocr.core.text.bidi import to_frame_order
from seqocr.recognition.decoding.paths import Hypothesis
from seqocr.recognition.lines.assemble import assemble_line
from seqocr.recognition.lines.recogniser import Detail, LineImage, LineRecogniser
from tests.support import FIXTURES, ROOT, TIFINAGH_LINES, URDU_LINES, cer, grey_of, label_of, run_process

SAMPLE = URDU_LINES / "library.png"
GREY = grey_of(SAMPLE)
IMAGE = Image.fromarray(GREY)
ORDINARY = {
    "light on dark": 255 - GREY,
    "dark paper": (GREY * 0.3 + 20).astype(np.uint8),
    "tinted": (GREY[:, :, None] * [0.95, 0.85, 0.55]).astype(np.uint8),
    "uneven light": (GREY * np.linspace(0.35, 1, GREY.shape[1])).astype(np.uint8),
    "wide margins": np.pad(GREY, 300, constant_values=255),
    "grey paper in white margins": np.pad((GREY * 0.7).astype(np.uint8), 60, constant_values=255),
    "noisy margins": (np.pad(GREY, 150, constant_values=255) * 0.8).astype(np.uint8)
    + np.random.default_rng(0).integers(0, 12, np.add(GREY.shape, 300), np.uint8),
    "no margins": IMAGE.crop(Image.fromarray(255 - GREY).getbbox()),
    "half size": IMAGE.reduce(2),
    "triple size": IMAGE.resize((IMAGE.width * 3, IMAGE.height * 3)),
    "tilted up": IMAGE.rotate(2, Image.Resampling.BICUBIC, expand=True, fillcolor=255),
    "tilted down": IMAGE.rotate(-2, Image.Resampling.BICUBIC, expand=True, fillcolor=255),
    "1-bit": GREY > 150,
}


@pytest.mark.parametrize(
    ("model", "folder"), [("urdu", URDU_LINES), ("urdu-open", URDU_LINES), ("tifinagh", TIFINAGH_LINES)]
)
def test_shipped_models_read_the_samples(model, folder):
    reader, images = seqocr.load(model), sorted(folder.glob("*.png"))
    assert cer(" ".join(map(label_of, images)), " ".join(reader.read(image).text for image in images)) < 0.06


@pytest.mark.parametrize(
    ("name", "position", "word"),
    [
        ("year", 3, "۱۹۴۷"),
        ("ascii-digits", 3, "125"),
        ("page-number", 0, "۲۳۸"),
        ("latin-first", 0, "Data"),
        ("latin-last", -1, "Star"),
        ("brackets", 1, "(مرحوم)"),
        ("brackets", 2, "لاہور"),
    ],
)
def test_text_is_in_logical_order(urdu, name, position, word):
    assert urdu.read(URDU_LINES / f"{name}.png").text.split()[position] == word


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_variations_read_nearly_alike(urdu, form):
    assert cer(label_of(SAMPLE), urdu.read(ORDINARY[form]).text) < 0.07


def test_polarity_can_be_set(urdu):
    assert urdu.read(255 - GREY, polarity="light").text == urdu.read(GREY, polarity="dark").text == urdu.read(GREY).text
    assert not np.array_equal(normalise_line(GREY, 40, polarity="light").pixels, normalise_line(GREY, 40).pixels)


def test_a_blank_image_has_no_text(urdu):
    result = urdu.read(np.full((60, 400), 230, np.uint8))
    assert (result.text, result.confidence, result.lines) == ("", 0, ())


def test_boxes_follow_the_reading_order_and_the_source_image(urdu):
    (line,) = urdu.read(np.pad(grey_of(URDU_LINES / "year.png"), ((100, 0), (200, 0)), constant_values=255)).lines
    assert "".join(character.text for character in line.characters) == line.text
    assert line.box[0] >= 190 and line.box[1] >= 95
    word_lefts = [word.box[0] for word in line.words]
    digit_lefts = [character.box[0] for character in line.characters if character.text.isdigit()]
    assert word_lefts == sorted(word_lefts, reverse=True)
    assert len(digit_lefts) == 4 and digit_lefts == sorted(digit_lefts)


def test_stray_spaces_go_and_marks_compose():
    line = assemble_line(" ا\u0653ج  ب ", [((x, 0, x + 1, 9), 0.5) for x in range(8)], "rtl")
    assert line.text == "".join(character.text for character in line.characters) == "آج ب"


def test_a_reading_never_has_the_confidence_of_checked_text():
    assert 0.999 < assemble_line("ab", [((0, 0, 1, 9), 1.0)] * 2, "ltr").confidence < 1


def test_alternatives_are_distinct_and_ranked(urdu):
    (line,) = urdu.read(IMAGE.reduce(5), alternatives=5).lines
    shares = [alternative.confidence for alternative in line.alternatives]
    assert len({alternative.text for alternative in line.alternatives}) == 5
    assert shares[1:] == sorted(shares[1:], reverse=True) and sum(shares) <= 1 + 1e-6
    assert line.confidence < urdu.read(IMAGE).confidence


def test_alignment_puts_words_where_reading_finds_them(urdu):
    image = URDU_LINES / "year.png"
    (read,) = urdu.read(image).lines
    aligned = urdu.align(image, read.text.replace("کتاب", "کباب"))
    assert np.allclose([word.box for word in aligned.words], [word.box for word in read.words], atol=8)
    assert min(aligned.words, key=lambda word: word.confidence).text == "کباب"
    for impossible in ("ⴰ", "ب" * 900, ""):
        with pytest.raises(seqocr.DataError, match=r"year\.png"):
            urdu.align(image, impossible)


def test_threads_and_processes_read_alike(urdu):
    images = sorted(URDU_LINES.glob("*.png"))
    with ThreadPoolExecutor(4) as threads, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        assert list(threads.map(urdu.read, images * 3)) == [urdu.read(image) for image in images] * 3
        assert process.submit(urdu.read, SAMPLE).result() == urdu.read(SAMPLE)


@pytest.mark.parametrize("has_spare_core", [False, True])
@pytest.mark.parametrize("count", [0, 2, 6, 7])
def test_many_lines_read_as_each_does_alone(count, has_spare_core, monkeypatch):
    monkeypatch.setattr("seqocr.core.runtime._has_spare_core", lambda: has_spare_core)
    monkeypatch.setattr("seqocr.recognition.lines.recogniser._LINES_AT_ONCE", 3)
    model = LineRecogniser("urdu")
    images = [(np.full_like(GREY, 255), "auto"), *((GREY[:, 20 * cut :], "dark") for cut in range(6))][:count]
    images, detail = [LineImage(*image) for image in images], Detail(alternatives=2)
    assert list(model.read_all(iter(images), detail)) == [next(model.read_all([image], detail)) for image in images]


def test_reading_needs_none_of_the_train_extra():
    lines = [str(SAMPLE), str(ROOT / "data" / "urdu" / "year.png")]  # the second has two humps of ink, as a page does
    program = f"import sys, seqocr.cli; list(map(seqocr.load('urdu').read, {lines!r})); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "onnxruntime" in loaded
    assert not {"torch", "lightning", "albumentations", "pydantic", "onnx", "scipy"} & set(loaded)


def test_reading_leaves_no_telemetry_store(tmp_path):
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    assert run_process("read", SAMPLE, "-m", "urdu", env=environment, cwd=ROOT).returncode == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("decoder", ["greedy", "beam"])
def test_a_model_of_format_1_reads(decoder):
    reader = seqocr.load(FIXTURES / "format-1", decoder=decoder)
    assert reader.read(TIFINAGH_LINES / "greeting.png").text == "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"


def test_damaged_and_newer_models_are_refused(tmp_path):
    content = (FIXTURES / "format-1" / "best.seqocr").read_bytes()
    path = tmp_path / "bad.seqocr"
    for spoilt in (b"", content[: len(content) // 2], content[:5000] + bytes(8) + content[5008:]):
        path.write_bytes(spoilt)
        with pytest.raises(seqocr.ModelError, match=r"bad\.seqocr: damaged"):
            seqocr.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": 99}))
    with pytest.raises(seqocr.ModelError, match="upgrade seqocr"):
        seqocr.load(path)
    with pytest.raises(seqocr.ModelError, match="is a checkpoint file"):
        seqocr.load(FIXTURES / "format-1" / "last.checkpoint")


@pytest.mark.parametrize("decoder", ["beam", "greedy"])
def test_asking_for_alternatives_never_changes_the_text(decoder):
    reader, rng = seqocr.load("urdu", decoder=decoder), np.random.default_rng(0)
    for _ in range(15):
        poor = (np.asarray(IMAGE.convert("L").reduce(4)) + rng.normal(0, 15, IMAGE.reduce(4).size[::-1])).clip(0, 255)
        plain, listed = (reader.read(poor.astype(np.uint8), layout="line", alternatives=count) for count in (0, 8))
        assert plain.text == listed.text == listed.lines[0].alternatives[0].text


def test_a_stray_space_does_not_turn_a_date_round():
    model = LineRecogniser("urdu")
    spelt = to_frame_order("کو ۱۲/۰۳/۱۹۹۶ تک", "rtl")[0].replace("/", "/ ", 1)
    hypothesis = Hypothesis(model.alphabet.encode(spelt), list(range(len(spelt))), 0)
    assert model.text_of(hypothesis) == "کو ۱۲/۰۳/۱۹۹۶ تک"


def test_a_digits_twin_in_the_other_eastern_set_is_no_cause_for_doubt():
    model = LineRecogniser("urdu", "greedy")
    frames = np.full((2, len(model.spec.alphabet) + 1), 1e-9, np.float32)
    frames[0, model.alphabet.encode("۲٢۳")] = 0.5, 0.4, 0.1
    frames[1, model.alphabet.encode("بپ")] = 0.6, 0.4
    reading = Hypothesis(model.alphabet.encode("۲ب"), [0, 1], 0)
    assert model.scores_of(reading, np.log(frames)) == pytest.approx([0.9, 0.6], abs=1e-5)
