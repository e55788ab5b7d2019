import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import seqocr
from seqocr.core.problems import Problems
from seqocr.core.text.scripts import ARABIC_DIGITS, ASCII_DIGITS, URDU, URDU_DIGITS, main_script
from seqocr.datasets.characters import read_characters
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Sample
from seqocr.datasets.synth.degradation import STYLES, degraded_print
from seqocr.datasets.synth.fonts import Font
from seqocr.datasets.synth.lines import Handwriting
from seqocr.datasets.synth.phrases import Phrases
from seqocr.datasets.synth.typeset import Typesetter
from tests.support import DEJAVU, NASTALIQ, TIFINAGH_LINES, URDU_LINES, assert_one_line, cer

LATIN_ONLY = DEJAVU.with_name("cmr10.ttf")


def blobs(ink):
    return ndimage.find_objects(ndimage.label(ink > 60, np.ones((3, 3)))[0])


@pytest.mark.parametrize("font", [DEJAVU, NASTALIQ], ids=["naskh", "nastaliq"])
@pytest.mark.parametrize("looseness", [0, 1])
def test_letters_join(font, looseness):
    typesetter = Typesetter([Font(font)], [], URDU, "مسلسل محل")
    assert len(blobs(typesetter.draw("مسلسل محل", np.random.default_rng(0), looseness))) == 2


def test_a_lone_number_is_drawn_large_as_well_as_small():
    typesetter = Typesetter([Font(NASTALIQ)], [], URDU, "مسلسل محل کیجیے")
    heights = [len(typesetter.draw("۶۸۵", np.random.default_rng(seed), 0)) for seed in range(20)]
    assert max(heights) > 2.5 * min(heights)


def test_a_number_in_urdu_runs_left_to_right_after_the_word():
    ink = Typesetter([Font(DEJAVU)], [], URDU, "مسلسل").draw("مسلسل 1.5", np.random.default_rng(0), 0)
    one, point, five, word = sorted(blobs(ink), key=lambda blob: blob[1].start)
    assert ink[point].size < ink[one].size < ink[five].size < ink[word].size


def test_a_line_that_is_shaped_into_a_glyph_with_no_outline_is_passed_over(monkeypatch):
    font = Font(DEJAVU)
    typesetter = Typesetter([font], [], URDU, "مسلسل")
    assert typesetter.draw("مسلسل", np.random.default_rng(0), 0) is not None
    monkeypatch.setattr(font, "_graphite", lambda text, direction: [(65_000, 0, 500, 0, 0)])
    assert typesetter.draw("مسلسل", np.random.default_rng(0), 0) is None


@pytest.mark.parametrize("style", STYLES)
def test_wear_never_clips(style):
    bar = np.full((50, 120), 255, np.uint8)  # too short for neighbours and rules
    for seed in range(15):
        picture = degraded_print(bar, STYLES[style], np.random.default_rng(seed)).astype(int)
        edges = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
        assert np.percentile(edges, 3) > picture[len(picture) // 2, picture.shape[1] // 2] + 10


def test_rare_things_are_mixed_in_unless_plain():
    rng = np.random.default_rng(0)
    mixed, plain = (
        "".join(Phrases(["یہ کتاب ہے"], URDU, lambda _: True, extras).draw(rng, 40) for _ in range(900))
        for extras in (1, 0)
    )
    assert set(ASCII_DIGITS + URDU_DIGITS + ARABIC_DIGITS + "()؟،ae") <= set(mixed)
    assert set(plain) == set("یہ کتاب ہے")


def test_the_folder_is_seeded_and_its_labels_match_its_pictures(cli, tmp_path):
    command = ["synth", TIFINAGH_LINES, "--fonts", DEJAVU, "-n", 20, "--style", "clean", "--plain"]
    for name, options in {"one": ["-j", 1], "two": ["-j", 2], "other": ["--seed", 1]}.items():
        assert cli(*command, "-o", tmp_path / name, *options).status == 0
    one, two, other = (
        [path.read_bytes() for path in sorted((tmp_path / name).iterdir())] for name in ("one", "two", "other")
    )
    assert one == two != other
    samples, reader = read_dataset([tmp_path / "one"], Problems()), seqocr.load("tifinagh")
    assert len(samples) == 20
    assert cer(" ".join(s.text for s in samples), " ".join(reader.read(s.image).text for s in samples)) < 0.05
    assert_one_line(cli(*command, "-o", tmp_path / "one"), "not an empty folder")


def test_words_without_glyphs_are_skipped_and_counted(cli, tmp_path):
    (tmp_path / "text.txt").write_text("ⴰⵣⵓⵍ 漢 ⴰⵎⴰⵏ ⴷ", "utf-8")
    outcome = cli("synth", tmp_path / "text.txt", "--fonts", DEJAVU, "-n", 6, "-o", tmp_path / "out")
    assert "skipped 1 of 4 words" in outcome.err
    labels = [sample.text for sample in read_dataset([tmp_path / "out"], Problems())]
    assert len(labels) == 6 and "ⴰⵣⵓⵍ" in "".join(labels) and "漢" not in "".join(labels)


def test_characters_get_a_folder_a_class(cli, tmp_path):
    (tmp_path / "classes.txt").write_text("ⴰ ⴱ ⴳⵯ", "utf-8")
    cli("synth", tmp_path / "classes.txt", "--fonts", DEJAVU, "--chars", "-n", 2, "-o", tmp_path / "out")
    assert [sample.text for sample in read_characters([tmp_path / "out"], Problems())] == [
        "ⴰ",
        "ⴰ",
        "ⴱ",
        "ⴱ",
        "ⴳⵯ",
        "ⴳⵯ",
    ]


def test_handwritten_lines_have_one_writer_and_natural_sizes(tmp_path):
    ring = np.full((64, 64), 255, np.uint8)
    ring[:6] = ring[-6:] = ring[:, :6] = ring[:, -6:] = 0
    Image.fromarray(ring).save(tmp_path / "ring.png")
    pen = Handwriting([Sample(tmp_path / "ring.png", *row) for row in (("ⴰ", "1"), ("ⵔ", "1"), ("ⵎ", "2"))])
    attempts = [[pen.draw(text, np.random.default_rng(seed), 0) for seed in range(8)] for text in ("ⴰⵔ", "ⴰⵎ")]
    small, large = sorted(blobs(next(ink for ink in attempts[0] if ink is not None)), key=lambda blob: blob[1].start)
    assert small[0].stop - small[0].start < 0.7 * (large[0].stop - large[0].start)
    assert attempts[1] == [None] * 8


def test_bad_input(cli, tmp_path):
    (tmp_path / "broken.ttf").write_bytes(DEJAVU.read_bytes()[:100])
    (tmp_path / "empty.txt").write_text("\n")
    for text, font, words in [
        (URDU_LINES, tmp_path / "broken.ttf", ["broken.ttf", "not a font"]),
        (URDU_LINES, LATIN_ONLY, ["cmr10.ttf", "lacks the Urdu letters"]),
        (tmp_path / "empty.txt", DEJAVU, ["empty.txt", "no text"]),
    ]:
        assert_one_line(cli("synth", text, "--fonts", font, "-o", tmp_path / "out"), *words)
    assert not (tmp_path / "out").exists()


def test_a_script_without_a_row_gets_no_urdu_signs():
    text, rng = ["это очень старая книга"], np.random.default_rng(0)
    phrases = Phrases(text, main_script(text), lambda _: True, 3)
    drawn = "".join(phrases.draw(rng, 40) for _ in range(300))
    assert "7" in drawn and not any(ord(char) in URDU.block for char in drawn)


def test_kashidas_lengthen_a_word_without_breaking_it():
    plain, drawn_out = (Typesetter([Font(DEJAVU)], [], URDU, "مسلسل", share) for share in (0, 1))
    inks = [drawn_out.draw("مسلسل", np.random.default_rng(seed), 0) for seed in range(20)]
    assert {len(blobs(ink)) for ink in inks} == {1}
    assert max(ink.shape[1] for ink in inks) > 1.5 * plain.draw("مسلسل", np.random.default_rng(0), 0).shape[1]
