import json
import shutil

import numpy as np
import pytest
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import load_sample
from tests.pages.compose import PATHS, page_of
from tests.support import assert_one_line

TRANSKRIBUS = """<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2013-07-15">
<Page imageFilename="C:\\scans\\p 1.png" imageWidth="200" imageHeight="100"><TextRegion id="r">
<Coords points="0,0 200,0 200,100"/>
<TextLine id="a"><Coords points="20,10 120,10 120,40 20,40"/><Baseline points="20,35 120,35"/>
 <Word id="w"><TextEquiv><Unicode>word</Unicode></TextEquiv></Word>
 <TextEquiv index="2"><Unicode>guess</Unicode></TextEquiv>
 <TextEquiv index="1"><Unicode>سال &amp; ۷</Unicode></TextEquiv>
</TextLine>
<TextLine id="untyped"><Coords points="20,50 120,50 120,80"/><TextEquiv><Unicode/></TextEquiv></TextLine>
<TextLine id="shapeless"><TextEquiv><Unicode>x</Unicode></TextEquiv></TextLine>
</TextRegion></Page></PcGts>"""
ESCRIPTORIUM = """<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#"><Description><MeasurementUnit>mm10</MeasurementUnit>
<sourceImageInformation><fileName>p 1.png</fileName></sourceImageInformation></Description>
<Layout><Page WIDTH="400" HEIGHT="200"><PrintSpace><TextBlock>
<TextLine ID="a" HPOS="0" VPOS="0" WIDTH="9" HEIGHT="9"><Shape><Polygon POINTS="40 20 240 20 240 80 40 80"/></Shape>
 <String CONTENT="سال"/><SP/><String CONTENT="&amp; ۷"/></TextLine>
</TextBlock></PrintSpace></Page></Layout></alto>"""


def shows(strip, pixels):
    """Whether a strip is these pixels, at whatever scale."""
    scaled = np.asarray(Image.fromarray(strip).resize(pixels.shape[::-1], Image.Resampling.BICUBIC))
    return np.corrcoef(scaled.ravel(), pixels.ravel())[0, 1] > 0.97


@pytest.fixture
def export(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (25, 50), np.uint8)
    pixels = np.asarray(Image.fromarray(noise).resize((200, 100), Image.Resampling.BICUBIC))
    Image.fromarray(pixels).save(tmp_path / "p 1.png")
    (tmp_path / "page").mkdir()
    (tmp_path / "mets.xml").write_text("<mets/>")
    return pixels


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("content", [TRANSKRIBUS, ESCRIPTORIUM], ids=["page", "alto"])
def test_a_line_is_cut_from_its_page(content, encoding, export, tmp_path):
    (tmp_path / "page" / "p.xml").write_text(content, encoding, newline="\r\n")
    for path in (tmp_path, tmp_path / "page" / "p.xml"):
        (sample,) = read_dataset([path], Problems(quiet=True))
        assert sample.text == "سال & ۷" and shows(load_sample(sample), export[10:40, 20:120])


def test_both_formats_of_one_page_count_once_and_bad_lines_are_named(export, tmp_path):
    (tmp_path / "page" / "p.xml").write_text(TRANSKRIBUS, "utf-8")
    (tmp_path / "z.xml").write_text(ESCRIPTORIUM, "utf-8")
    (tmp_path / "cut.xml").write_text(ESCRIPTORIUM[:300], "utf-8")
    problems = Problems(quiet=True)
    assert len(read_dataset([tmp_path], problems)) == 1
    assert problems.counts() == {"with an unreadable label": 1, "with an empty label": 1, "malformed": 1}


def test_what_lies_outside_the_outline_is_painted_out(export, tmp_path):
    (tmp_path / "p.xml").write_text(TRANSKRIBUS.replace("120,40 20,40", "20,40"), "utf-8")
    crop = load_sample(read_dataset([tmp_path / "p.xml"], Problems(quiet=True))[0])
    height, width = crop.shape
    assert np.ptp(crop[: height // 3, : width // 3]) > 100 and np.ptp(crop[-height // 3 :, -width // 3 :]) == 0


@pytest.mark.parametrize("declaration", ['<!ENTITY e SYSTEM "secret.txt">', '<!ENTITY d "x"><!ENTITY e "&d;&d;">'])
def test_entities_are_never_resolved(declaration, cli, export, tmp_path):
    (tmp_path / "secret.txt").write_text("hidden")
    content = TRANSKRIBUS.replace("<PcGts", f"<!DOCTYPE PcGts [{declaration}]><PcGts").replace("سال", "&e;")
    (tmp_path / "p.xml").write_text(content, "utf-8")
    assert_one_line(cli("check", tmp_path / "p.xml"), "p.xml", "entities")


@pytest.mark.parametrize("name", ["scan.page.xml", "scan.alto.xml"])
def test_our_own_output_is_checked_scored_and_trained_on(name, cli, tiny_config, tmp_path):
    (folder := tmp_path / "first").mkdir()
    page_of(PATHS[:5], pitch=90).save(folder / "scan.png")
    cli("read", folder / "scan.png", "-m", "urdu", "-o", folder / name)
    moved = shutil.move(folder, tmp_path / "moved")
    assert json.loads(cli("check", moved, "--json").out)["samples"] == 5
    assert json.loads(cli("eval", moved, "-m", "urdu", "--json", "--report", tmp_path / "r.html").out)["cer"] < 0.03
    outcome = cli("train", moved, "--config", tiny_config(epochs=2), "-o", tmp_path / "run")
    assert outcome.status == 0 and "training on 5 lines" in outcome.err
