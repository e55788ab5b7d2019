"""A router learns from what it renders, and its file serves for reading."""

import numpy as np
import pytest
import yaml

import seqocr
from seqocr.core.geometry.shapes import LineShape
from seqocr.datasets.routes import NOT_TEXT, UNKNOWN, _targets
from seqocr.datasets.synth.pages.compose import ComposedPage
from tests.support import DEJAVU, TIFINAGH_LINES, assert_one_line


def test_a_probe_is_labelled_by_the_line_under_it():
    line = LineShape(np.array([(100.0, 50), (300, 50)]), 20, "urdu", "l1", polarity="light", language="ar")
    page, points = (
        ComposedPage(np.zeros((99, 500), np.uint8), [line], [""]),
        np.array([(200.0, 50), (310, 50), (400, 50)]),
    )

    def targets(*ends, height=20):
        return _targets(LineShape(np.array([(x, 50.0) for x in ends]), height), points, page, ("ur", "ar")).tolist()

    assert targets(100, 450) == [[2, 1, 0], [UNKNOWN] * 3, [NOT_TEXT, UNKNOWN, UNKNOWN]]
    assert targets(450, 100)[0] == [2, 1, 1] and targets(100, 450, height=60)[0] == [UNKNOWN] * 3


@pytest.mark.slow
def test_training_gives_a_router_that_reads(cli, tmp_path):
    writing = {"text": str(TIFINAGH_LINES), "fonts": str(DEJAVU)}
    config = {"pages": {"writing": [writing], "kinds": ["sign"]}, "lines": [{**writing, "share": 0.7, "longest": 8}]}
    (tmp_path / "router.yaml").write_text(yaml.safe_dump({**config, "workers": 0, "never_worse": False}))
    command = "router", "train", "--config", tmp_path / "router.yaml", "--from", "router", "--steps", 2
    assert cli(*command, "-o", tmp_path / "run").status == 0
    path = TIFINAGH_LINES / "water.png"
    assert seqocr.load(tmp_path / "run").read(path).text == seqocr.load().read(path).text
    assert_one_line(cli("router", "train", "-o", tmp_path / "other"), "pages")
