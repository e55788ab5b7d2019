from typing import get_args

import cv2
import numpy as np
import pytest
from lxml import etree

import seqocr
from seqocr.core.problems import Problems
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.datasets.synth.settings import PageKind, PageSettings
from seqocr.formats.ground_truth import read_pages
from tests.support import DEJAVU, ROOT, TIFINAGH_LINES, URDU_LINES, assert_one_line, cer

WRITING = [{"text": [TIFINAGH_LINES], "fonts": [DEJAVU]}, {"handwritten": [URDU_LINES]}]


@pytest.mark.parametrize("kind", get_args(PageKind))
def test_every_kind_is_seeded_and_has_its_lines_on_the_picture(kind):
    first, second = (ComposedPages(PageSettings(writing=WRITING, kinds=[kind]), [3]) for _ in range(2))
    pages = [first.photographed(index) for index in range(3)]
    assert (second.photographed(2).picture == pages[2].picture).all()
    assert any(page.shapes for page in pages) == (kind != "scene")
    for page in pages:
        for shape in page.shapes:
            middle = shape.centre.mean(axis=0)
            assert (middle > 0).all() and (middle < page.picture.shape[1::-1]).all()


def test_the_ink_of_a_photographed_page_lies_within_its_polygons():
    pages = ComposedPages(PageSettings(writing=WRITING[:1], kinds=["verse"]), [0])
    shares = []
    for page in map(pages.photographed, range(6)):
        inside = np.zeros(page.picture.shape[:2], np.uint8)
        for shape in page.shapes:
            cv2.fillPoly(inside, [np.rint(shape.polygon).astype(np.int32)], 1)
        edges = cv2.Canny(page.picture, 80, 160) > 0
        shares.append(inside[edges].mean())
    assert np.median(shares) > 0.8


def test_written_pages_are_valid_and_their_lines_read_as_labelled(cli, tmp_path):
    outcome = cli(
        "synth", TIFINAGH_LINES, "--fonts", DEJAVU, "--pages", "--kind", "book", "-n", 3, "-o", tmp_path, "-j", 1
    )
    assert outcome.status == 0
    schema = etree.XMLSchema(file=str(ROOT / "tests" / "formats" / "schemas" / "pagecontent-2019.xsd"))
    reader, rates = seqocr.load("tifinagh"), []
    for page in read_pages([tmp_path], Problems()):
        schema.assertValid(etree.parse(page.xml))
        truth = page.image.with_suffix(".gt.txt").read_text("utf-8").strip()
        rates.append(cer(truth, reader.read(page.image, lines=page.xml).text))
    assert len(rates) == 3 and np.median(rates) < 0.08


def test_bad_options_and_lists(cli, tmp_path):
    (tmp_path / "fonts.txt").write_text(f"# ours\n{DEJAVU}\n{tmp_path}/gone*.ttf\n")
    command = ["synth", TIFINAGH_LINES, "-o", tmp_path / "out", "--fonts"]
    assert_one_line(cli(*command, tmp_path / "fonts.txt"), "fonts.txt", "gone*.ttf")
    assert_one_line(cli(*command, DEJAVU, "--kind", "book"), "--pages")
    assert_one_line(cli(*command, DEJAVU, "--pages", "--kind", "scroll"), "newspaper")
