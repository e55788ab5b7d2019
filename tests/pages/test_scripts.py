"""Which model reads which line, and what is text at all, on pictures with their expected texts."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import seqocr
from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.scripts import script_counts, scripts_of_alphabet
from seqocr.pages.image import ImageReader
from seqocr.pages.mixing import with_separators_in_place
from seqocr.pages.models import open_models
from seqocr.pages.routing import RouteTable, _likeliest_runs
from seqocr.recognition.lines import recogniser
from seqocr.recognition.lines.assemble import assemble_line
from tests.pages.compose import PATHS, page_of
from tests.pages.fakes import FakeFinder, FakeRecogniser
from tests.support import FIXTURES, URDU_LINES, cer, grey_of, label_of

PICTURES = FIXTURES / "scripts"
EXACT = sorted(path.stem for path in PICTURES.glob("*.png") if path.stem != "overlong-line")
LANGUAGES = ("ur", "ar", "zgh", "und-Latn")


@pytest.fixture(scope="module")
def reader():
    return seqocr.load()


@pytest.fixture
def runs(monkeypatch):
    """The language of each model whose network is run."""
    made, run_line = [], recogniser.run_line
    monkeypatch.setattr(recogniser, "run_line", lambda *given: made.append(given[2].language) or run_line(*given))
    return made


@pytest.mark.parametrize("name", EXACT)
def test_each_picture_gives_its_text(reader, name):
    assert reader.read(PICTURES / f"{name}.png").text == label_of(PICTURES / f"{name}.png")


def test_a_line_too_long_for_a_recogniser_is_read_in_parts(reader):
    path = PICTURES / "overlong-line.png"
    [line] = reader.read(path).lines
    assert cer(label_of(path), line.text) < 0.01


def test_each_line_is_read_once_by_the_model_of_its_language(reader, runs):
    lines = reader.read(PICTURES / "three-scripts.png").lines
    assert [(line.script, line.language) for line in lines] == [("urdu", "ur"), ("tifinagh", "zgh"), ("latin", "fr")]
    assert sorted(runs) == ["ur", "zgh", "zgh"]
    runs.clear()
    assert [line.language for line in reader.read(PICTURES / "arabic.png").lines] == runs == ["ar", "ar"]


def test_a_railing_is_listed_as_left_out_if_it_is_found(reader):
    picture = grey_of(PICTURES / "amount-and-railing.png")
    railing = LineShape(np.array([(40, 206), (600, 206)], float), 24, "latin")
    models = open_models(None)
    lines = models.finder.detect(picture[:180], 1).lines
    seen = FakeFinder([*lines, replace(lines[0], shape=railing, score=0.8)])
    reading = ImageReader(replace(models, finder=seen))(picture)
    assert len(reading.lines) == 3 and [item.reason for item in reading.left_out] == ["pattern"]


def test_ink_that_the_finder_missed_is_taken_up(reader):
    models, path = open_models(None), PICTURES / "urdu-with-a-page-number.png"
    lines = [line for line in models.finder.detect(grey_of(path), 0.7).lines if line.extent > 4]

    class Forgetful(FakeFinder):
        def detect(self, picture, scale, turns=0):
            return (
                super().detect(picture, scale)
                if picture.shape == grey_of(path).shape
                else FakeFinder([]).detect(picture, 1)
            )

    assert len(lines) == 4
    assert ImageReader(replace(models, finder=Forgetful(lines)))(grey_of(path)).lines[-1].text == "۷۴"


def test_one_model_replaces_only_that_of_its_language():
    assert [model.name for model in open_models("urdu-open").recognisers] == ["urdu-open", "tifinagh", "arabic"]
    path = PICTURES / "three-scripts.png"
    assert seqocr.load("urdu-open").read(path).text.splitlines()[1:] == label_of(path).splitlines()[1:]


def test_a_line_that_is_given_as_one_goes_to_the_named_model(runs):
    seqocr.load("arabic").read(PATHS[0], layout="line")
    assert runs == ["ar"]


def test_lines_that_no_model_can_write_are_counted_and_left_out():
    reading = ImageReader(open_models(["urdu", "arabic"]))(grey_of(PICTURES / "urdu-beside-tifinagh.png"))
    assert len(reading.lines) == 1 and reading.unwritten == {"tifinagh": 2}
    assert [item.reason for item in reading.left_out] == ["no-model"] * 2


def test_a_model_of_an_unknown_script_is_given_every_line():
    models = replace(open_models(None), recognisers=[FakeRecogniser("russian", (), "Это книга", 0.9)])
    assert len(ImageReader(models)(grey_of(PICTURES / "three-scripts.png")).lines) == 3


def test_a_new_language_needs_only_a_model_and_its_words():
    persian = FakeRecogniser("persian", ("urdu",), "این کتاب را به او دادم که بخواند", 0.98, language="fa")
    urdu = FakeRecogniser("urdu", ("urdu",), "این کتاب را بہ او دادم کہ بخواند", 0.9, language="ur")
    reading = ImageReader(replace(open_models(None), recognisers=[urdu, persian]))(np.asarray(page_of(PATHS[:3])))
    assert {line.language for line in reading.lines} == {"fa"} and not reading.unread_language


@pytest.mark.parametrize(
    ("confidence", "others", "language"), [(0.93, 0.9, "Pashto"), (0.999, 0.97, ""), (0.93, 0.5, "")]
)
def test_another_model_is_asked_about_a_page_of_few_known_words(confidence, others, language):
    urdu = FakeRecogniser("urdu", ("urdu",), "باندے پاکستان بنکارہ کرے", confidence, language="ur")
    arabic = FakeRecogniser("arabic", ("urdu",), "باندې پاکستان ښکاره کړې", others, language="ar")
    reading = ImageReader(replace(open_models(None), recognisers=[urdu, arabic]))(np.asarray(page_of(PATHS[:3])))
    assert (reading.model, reading.unread_language) == ("urdu", language)


def test_a_word_follows_its_page():
    table = RouteTable(LANGUAGES, open_models(None).recognisers)
    doubtful, urdu, tifinagh = np.log([[0.3, 0.01, 0.6, 0.09], [0.99, 0.01, 1e-6, 1e-6], [1e-6, 1e-6, 0.99, 0.01]])
    for body, language in ((urdu, "ur"), (tifinagh, "zgh")):
        shares = table.smoothed(np.array([doubtful, body, body]), np.array([1.0, 20, 20]))
        assert table.routes[shares[0].argmax()].language == language


@pytest.mark.parametrize("seed", range(20))
def test_the_runs_along_a_line_are_the_best_of_all_paths(seed):
    scores = np.random.default_rng(seed).normal(0, 1, (7, 2))

    def total(path):
        return scores[np.arange(7), path].sum() - 0.8 * np.count_nonzero(np.diff(path))

    runs = _likeliest_runs(scores, [0, 1], 0.8)
    found = [run.script for run in runs for _ in range(run.start, run.end)]
    assert total(found) == pytest.approx(max(map(total, map(list, np.ndindex((2,) * 7)))))


@pytest.mark.parametrize(
    ("read", "wanted"), [("كتاب /", "/ كتاب"), ("/كتاب جيد", "كتاب جيد/"), ("(كتاب)؟", "(كتاب)؟"), ("- ب =", "= ب -")]
)
def test_a_separator_keeps_its_side_of_a_gloss(read, wanted):
    line = with_separators_in_place(assemble_line(read, [((n, 0, n + 1, 9), 0.9) for n in range(len(read))], "rtl"))
    assert line.text == wanted == " ".join(word.text for word in line.words) == "".join(c.text for c in line.characters)


@pytest.mark.parametrize("name", ["urdu-with-roman-numerals", "three-scripts", "glossary"])
@pytest.mark.parametrize("degrees", [0, 3])
def test_a_stored_line_reads_again_as_it_did(name, degrees):
    picture = np.asarray(Image.open(PICTURES / f"{name}.png").convert("L").rotate(degrees, 3, True, fillcolor=255))
    read = ImageReader(open_models(None))
    first = read(picture).lines
    shapes = [LineShape.from_outline(line.polygon, line.baseline, script=line.script) for line in first]
    again = read(picture, [replace(shape, outline=None) for shape in shapes]).lines
    assert [line.text for line in again] == [line.text for line in first]
    if name != "glossary":  # whose lines are in parts
        assert [line.confidence for line in again] == pytest.approx([line.confidence for line in first], abs=1e-3)


def test_a_long_table_is_one_table(reader):
    cell = 255 - grey_of(URDU_LINES / "page-number.png")
    cell = cell[np.ix_(cell.any(axis=1), cell.any(axis=0))]
    page = np.pad(255 - np.tile(np.pad(cell, ((12, 12), (50, 50))), (70, 5)), 80, constant_values=255)
    result = reader.read(page)
    assert [(region.kind, len(region.rows)) for region in result.regions] == [("table", 70)]
    assert not script_counts(result.text)["tifinagh"]


@pytest.mark.parametrize(
    ("alphabet", "scripts"),
    [
        ("ابپتٹ xyz", ("urdu",)),
        ("ⴰⴱⴳⴷⴹabcdefghijklmnopqrstuvwxyzABC", ("tifinagh", "latin")),
        ("abc", ("latin",)),
        ("абвгдежabc", ()),
        ("0123", ()),
    ],
)
def test_what_an_alphabet_can_write(alphabet, scripts):
    assert scripts_of_alphabet(alphabet) == scripts
