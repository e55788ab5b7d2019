"""A page that is read, written as PAGE or ALTO, and scored against that file has next to no errors."""

import json

import cv2
import numpy as np
import pytest
from PIL import Image

from seqocr.core.geometry.boxes import corners
from seqocr.core.geometry.shapes import LineShape
from seqocr.formats import FORMATS
from seqocr.jobs.pages import Document, PageReader, ReadOptions
from seqocr.pages.models import open_models
from tests.datasets.markup import page_xml, text_line
from tests.pages.compose import PATHS, cropped
from tests.support import cer, label_of

LINES = PATHS[:4]
TEXTS = [label_of(path) for path in LINES]


def turned_page(degrees):
    """A page turned clockwise, and each line's polygon and baseline on it."""
    inks = [cropped(path) for path in LINES]
    side = max(ink.shape[1] for ink in inks) + 300
    page = np.zeros((side, side), np.uint8)
    turn = cv2.getRotationMatrix2D((side / 2, side / 2), -degrees, 1)
    drawn, top = [], side // 4
    for ink in inks:
        page[top : top + len(ink), 150 : 150 + ink.shape[1]] = ink
        left, right, bottom = 144, 156 + ink.shape[1], top + len(ink) + 3
        level = bottom - len(ink) / 3
        paths = corners((left, top - 3, right, bottom)), [(left, level), (right, level)]
        drawn.append([cv2.transform(np.array([path], float), turn)[0] for path in paths])
        top = bottom + 4
    return 255 - cv2.warpAffine(page, turn, (side, side), flags=cv2.INTER_CUBIC), drawn


def line_cer(cli, path):
    summary = json.loads(cli("eval", path, "-m", "urdu", "--layout", "line", "--json", "-j", 1).out)
    assert summary["lines"] == len(LINES)
    return summary["cer"]


@pytest.mark.parametrize("degrees", [8, 90, 180, 270])
def test_given_lines_survive_the_round_trip(degrees, cli, tmp_path):
    picture, drawn = turned_page(degrees)
    Image.fromarray(picture).save(image := tmp_path / "p.png")
    shapes = [LineShape.from_outline(*line) for line in drawn]
    result = PageReader(open_models("urdu"), ReadOptions()).read_page(Document.of(image), shapes=shapes).result
    assert cer("\n".join(TEXTS), result.text) < 0.06
    for name in ("page", "alto"):
        with (tmp_path / "p.xml").open("wb") as stream:
            FORMATS[name].write(stream, [(str(image), [result])])
        assert line_cer(cli, tmp_path / "p.xml") < 0.04


@pytest.mark.parametrize("degrees", [-30, 90, 180])
def test_another_tool_s_turned_page_without_baselines(degrees, cli, tmp_path):
    picture, drawn = turned_page(degrees)
    Image.fromarray(picture).save(tmp_path / "p.png")
    lines = [text_line(polygon, text) for (polygon, _), text in zip(drawn, TEXTS, strict=True)]
    content = page_xml(*lines, size=picture.shape, page=f'orientation="{-degrees}"')
    (tmp_path / "p.xml").write_text(content, "utf-8")
    assert line_cer(cli, tmp_path / "p.xml") < 0.06


def test_lines_that_curve(cli, tmp_path):
    picture, drawn = turned_page(0)
    rows, columns = np.indices(picture.shape, np.float32)

    def sag(x):
        return 60 * np.sin(np.pi * x / len(picture))

    def bent(start, end):
        path = np.linspace(start, end, 12)
        return np.stack([path[:, 0], path[:, 1] + sag(path[:, 0])], axis=1)

    curled = cv2.remap(picture, columns, rows - sag(columns), cv2.INTER_CUBIC, borderValue=255)
    Image.fromarray(curled).save(tmp_path / "p.png")
    lines = [
        text_line([*bent(*polygon[:2]), *bent(*polygon[2:])], text, baseline=bent(*baseline))
        for (polygon, baseline), text in zip(drawn, TEXTS, strict=True)
    ]
    (tmp_path / "p.xml").write_text(page_xml(*lines, size=picture.shape), "utf-8")
    assert line_cer(cli, tmp_path / "p.xml") < 0.08
