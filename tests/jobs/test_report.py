"""Nothing is silent."""

import shutil
from dataclasses import replace

import pytest
from PIL import Image

from seqocr.pages.image import ImageReader, ImageReading
from tests.formats.results import line_of
from tests.support import TIFINAGH_LINES, URDU_LINES

YEAR = URDU_LINES / "year.png"


@pytest.fixture
def readings(monkeypatch, tmp_path):
    """Makes the pages 1.png, 2.png and so on, which are read as given."""

    def make(*found):
        for number in range(1, len(found) + 1):
            Image.new("L", (number, 9)).save(tmp_path / f"{number}.png")
        monkeypatch.setattr(ImageReader, "__call__", lambda _, picture, shapes=None: found[picture.shape[1] - 1])
        monkeypatch.chdir(tmp_path)

    return make


def reading(*confidences, **more):
    lines = [replace(line_of("کتاب", 0), confidence=value, doubtful=value < 0.85) for value in confidences]
    return ImageReading("urdu", lines, **{"has_ink": True, **more})


def test_pages_that_need_a_look_are_named_and_the_totals_come_last(cli, readings):
    readings(
        reading(0.99, 0.99, 0.5),
        reading(0.7),
        reading(),
        reading(has_ink=False),
        reading(0.4, 0.6, unwritten={"latin": 2}),
    )
    outcome = cli("read", ".", "-m", "urdu", "-j", 1)
    assert outcome.status == 0
    assert [line.split(";")[0] for line in outcome.err.splitlines()[:-2]] == [
        "warning: ./2.png: mostly doubtful (confidence 0.70)",
        "warning: ./3.png: has ink, but no line that could be read",
        "warning: ./5.png: mostly doubtful (confidence 0.50)",
        "warning: ./5.png: left out 2 lines in latin script",
    ]
    assert outcome.err.splitlines()[-2:] == [
        "check these first: ./5.png (0.50); ./2.png (0.70)",
        "in all: 5 files, 5 pages read, 6 lines; 2 pages doubtful; 1 page with ink but no text; 2 lines left out",
    ]


def test_the_api_warns_and_counts_too(urdu, readings, caplog):
    readings(reading(), reading(0.7))
    urdu.read("1.png")
    assert "1.png, page 1: has ink" in caplog.text
    totals = urdu.read_files([".", "absent.png"], "out/")
    assert (totals.files, totals.pages, totals.without_text, totals.failed) == (3, 2, 1, 1)
    assert totals.doubtful == ("./2.png",)


def test_skipped_files_are_named_with_a_remedy(cli, tmp_path):
    shutil.copy(YEAR, tmp_path / "a.png")
    for name in ["a.gt.txt", "a.page.xml", "b.gt.txt", "clip.mp4", "notes.docx", "scans.zip", ".DS_Store"]:
        (tmp_path / name).touch()
    for number in range(23):
        (tmp_path / f"{number}.cr2").touch()
    outcome = cli("read", tmp_path, "-m", "urdu")
    said = {line.split(": ")[1].rpartition("/")[2]: line for line in outcome.err.splitlines()[:-2]}
    assert said.keys() == {"b.gt.txt", "clip.mp4", "notes.docx", "scans.zip", *(f"{n}.cr2" for n in range(20))}
    assert "-f srt" in said["clip.mp4"] and "unpack" in said["scans.zip"] and "as a PDF" in said["notes.docx"]
    assert "3 more files like *.cr2" in outcome.err and outcome.err.endswith("27 files skipped\n")
    assert outcome.status == 0


@pytest.mark.parametrize(
    ("models", "first", "terms"),
    [([], "urdu", "non-commercial"), (["-m", "open"], "urdu-open", "commercial use is allowed")],
)
def test_each_chosen_model_is_named_once_with_its_terms(models, first, terms, cli):
    pages = [YEAR, TIFINAGH_LINES / "language.png"] * 2
    urdu, tifinagh = [line for line in cli("read", *pages, *models, "-j", 1).err.splitlines() if "reading with" in line]
    assert f"the {first} model" in urdu and terms in urdu and "the tifinagh model" in tifinagh


def test_several_models_may_be_named(cli):
    pages = [YEAR, TIFINAGH_LINES / "language.png"]
    assert cli("read", *pages, "-m", "urdu", "-m", "tifinagh", "-j", 1) == cli("read", *pages, "-j", 1)


def test_a_language_with_no_model_has_a_status_of_its_own(cli):
    outcome = cli("read", URDU_LINES / "year.png", "--language", "fa")
    assert outcome.status == 3 and outcome.out and "Persian" in outcome.err
