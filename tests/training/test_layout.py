import json
import shutil

import pytest

import seqocr
from seqocr.core.modelfile import ModelFile, locate
from tests.support import FIXTURES, assert_one_line

pytestmark = pytest.mark.slow


def test_a_collections_own_kind_of_region_is_learnt_from_its_page_files(cli, tmp_path):
    pages = shutil.copytree(FIXTURES / "typeset", tmp_path / "pages")
    for path in pages.glob("*.xml"):
        path.write_text(path.read_text("utf-8").replace("type:list-item", "type:marginalia"), "utf-8")
    config = tmp_path / "quick.yaml"
    config.write_text(json.dumps({"made_up": 0, "workers": 0, "precision": 32, "learning_rate": 0.002}))
    options = "--from", "layout", "--steps", 40, "--batch-size", 4, "--config", config, "-o", tmp_path / "run"
    assert cli("layout", "train", pages, *options).status == 0
    record = ModelFile.open(locate(tmp_path / "run")).manifest["training"]
    assert record["val_error"] < record["base_val_error"]
    kinds = [region.kind for region in seqocr.load(tmp_path / "run").read(pages / "tifinagh.png").regions]
    assert "marginalia" in kinds and "list-item" not in kinds


def test_a_folder_without_pages_is_refused(cli, tmp_path):
    assert_one_line(cli("layout", "train", tmp_path, "-o", tmp_path / "run"), "no usable page")
