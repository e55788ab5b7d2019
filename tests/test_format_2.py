"""Files of format version 2 open whole. Those of version 1 are tested beside the code that migrates them."""

import shutil
from contextlib import closing

import pytest

import seqocr
from seqocr.core.modelfile import ModelFile, locate
from seqocr.projects.project import Project
from tests.support import FIXTURES, ROOT, TIFINAGH_LINES, label_of


@pytest.mark.parametrize("decoder", ["greedy", "beam"])
def test_a_line_model_reads(decoder):
    reader = seqocr.load(FIXTURES / "format-2", decoder=decoder)
    assert reader.read(TIFINAGH_LINES / "water.png", layout="line").text == label_of(TIFINAGH_LINES / "water.png")


def test_a_checkpoint_resumes(cli, tmp_path):
    run = shutil.copytree(FIXTURES / "format-2", tmp_path / "run")
    options = "--val", TIFINAGH_LINES, "--config", run / "config.yaml", "--steps", 252, "-o", run, "--resume"
    assert cli("train", TIFINAGH_LINES, *options).status == 0
    assert (run / "metrics.csv").read_text().splitlines()[-1].startswith("252,")
    water = TIFINAGH_LINES / "water.png"  # two steps from nothing could not read it
    assert seqocr.load(run).read(water, layout="line").text == label_of(water)


def test_a_layout_model_orders_a_page(urdu):
    path = FIXTURES / "format-2-layout"
    assert ModelFile.open(locate(path)).manifest["format_version"] == 2
    result = seqocr.load(["urdu", path]).read(ROOT / "data/page.png")
    assert result.pages[0].layout == str(path) and result.text == urdu.read(ROOT / "data/page.png").text


def test_a_project_opens(tmp_path):
    with closing(Project(shutil.copytree(FIXTURES / "project-2", tmp_path / "project"))) as project:
        first, second = project.lines.of_page(1)
        assert project.documents()[0].name == "two lines.png" and project.file_of(project.page(1)).is_file()
        assert (first.checked, second.checked, second.text) == (False, True, second.reading.text + "!")
