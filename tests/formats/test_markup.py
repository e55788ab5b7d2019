import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from hocr_spec import HocrValidator
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.formats import FORMATS
from seqocr.formats.ground_truth import read_pages, read_shapes
from seqocr.results import Result
from seqocr.transcript import Line, Page, Word
from tests.pages.compose import PATHS, page_of
from tests.support import assert_one_line

SCHEMAS = Path(__file__).parent / "schemas"


class LocalXlink(etree.Resolver):
    def resolve(self, url, identifier, context):
        return self.resolve_filename(str(SCHEMAS / "xlink.xsd"), context) if url.endswith("xlink.xsd") else None


@cache
def schema_of(name):
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(LocalXlink())
    return etree.XMLSchema(etree.parse(SCHEMAS / name, parser))


def valid(path, schema):
    document = etree.parse(path)
    schema_of(schema).assertValid(document)
    return document


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "a <b> & \"c\" 'd'.png"
    page_of(PATHS[:5], PATHS[1:]).rotate(2, Image.Resampling.BICUBIC, fillcolor=255).save(path)
    return path


@pytest.fixture(scope="module")
def words(urdu, page):
    return [(word.text, word.box) for line in urdu.read(page).lines for word in line.words]


def test_alto(cli, page, words, tmp_path):
    cli("read", page, "-m", "urdu", "-o", tmp_path / "out.xml")
    document = valid(tmp_path / "out.xml", "alto-4-4.xsd")
    places = [
        [int(word.get(key)) for key in ("HPOS", "VPOS", "WIDTH", "HEIGHT")] for word in document.iter("{*}String")
    ]
    texts = [word.get("CONTENT") for word in document.iter("{*}String")]
    assert [(text, (x, y, x + w, y + h)) for text, (x, y, w, h) in zip(texts, places, strict=True)] == words
    assert document.findtext(".//{*}fileName") == page.name
    assert [line.get("BASEDIRECTION") for line in document.iter("{*}TextLine")] == ["rtl"] * 10


def test_page_xml(cli, page, words, tmp_path):
    cli("read", page, "-m", "urdu", "-o", tmp_path / "out.page.xml")
    document = valid(tmp_path / "out.page.xml", "pagecontent-2019.xsd")
    corners = [word.find("{*}Coords").get("points").split()[::2] for word in document.iter("{*}Word")]
    assert [word.findtext(".//{*}Unicode") for word in document.iter("{*}Word")] == [text for text, _ in words]
    assert [tuple(map(int, ",".join(pair).split(","))) for pair in corners] == [box for _, box in words]
    sheet = document.find("{*}Page")
    assert sheet.get("imageFilename") == page.name and float(sheet.get("orientation")) == pytest.approx(2, abs=0.5)


def test_hocr(cli, urdu, page, words, tmp_path):
    cli("read", page, page, "-m", "urdu", "-o", tmp_path / "out.hocr")
    report = HocrValidator("standard").validate(str(tmp_path / "out.hocr"))
    assert report.format("bool"), report.format("text")
    document = etree.parse(tmp_path / "out.hocr")
    lines = ["".join(line.itertext()) for line in document.xpath("//*[@class='ocr_line' and @dir='rtl']")]
    assert lines == 2 * urdu.read(page).text.split("\n")
    assert document.xpath("//*[@class='ocrx_word']/@title")[0].startswith(
        "bbox {} {} {} {}; x_wconf".format(*words[0][1])
    )
    assert len(ids := document.xpath("//@id")) == len(set(ids))


@pytest.mark.parametrize(("name", "schema"), [("alto", "alto-4-4.xsd"), ("page", "pagecontent-2019.xsd")])
def test_a_blank_page_with_a_control_character_in_its_name(name, schema, cli, tmp_path):
    Image.new("L", (500, 700), 255).save(tmp_path / "blank\x01.png")
    cli("read", tmp_path / "blank\x01.png", "-m", "urdu", "-f", name, "-o", tmp_path / "out")
    assert not list(valid(tmp_path / "out", schema).iter("{*}TextLine"))


def test_a_format_of_one_page_gets_a_file_for_each(cli, tmp_path):
    book = tmp_path / "book.tif"
    Image.open(PATHS[0]).save(book, save_all=True, append_images=[Image.open(PATHS[1])])
    assert_one_line(cli("read", book, "-m", "urdu", "-o", tmp_path / "book.page.xml"), "one page", "-o DIR/")
    cli("read", book, "-m", "urdu", "-f", "page", "-o", f"{tmp_path}/out/")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["book.0001.page.xml", "book.0002.page.xml"]
    cli("read", book, "-m", "urdu", "-o", tmp_path / "book.xml")
    assert len(list(valid(tmp_path / "book.xml", "alto-4-4.xsd").iter("{*}Page"))) == 2


def typed(text, top, **fields):
    """A line that slopes by 1 in 10, as a proofreader or a composed page gives it: without words, and certain."""
    polygon = ((10, top), (210, top + 20), (210, top + 50), (10, top + 30))
    shape = {"polygon": polygon, "baseline": ((10, top + 24), (210, top + 44))}
    return Line(text, (10, top, 210, top + 50), 1, "ltr", (), (), **(shape | fields))


def written(path, name, *pages):
    results = [Result("p.png", tuple(lines), (Page(n, 300, 400, "m"),)) for n, lines in enumerate(pages, start=1)]
    with path.open("wb") as stream:
        FORMATS[name].write(stream, [("p.png", results)])
    return path


LINES = [
    typed("سال <۷>", 200, id="a", region="right", script="urdu"),
    typed("1947", 260, id="b", region="right", script="tifinagh"),
    typed("", 20, id="c", region="left", script="latin"),
    replace(
        typed("guess", 80, id="d", region="right"),
        confidence=0.99999,
        words=(Word("guess", (10, 80, 210, 130), 0.99999),),
    ),
]


@pytest.mark.parametrize(("name", "schema"), [("alto", "alto-4-4.xsd"), ("page", "pagecontent-2019.xsd")])
def test_shapes_and_checked_text_come_back(name, schema, tmp_path):
    valid(path := written(tmp_path / "p.xml", name, LINES), schema)
    shapes = read_shapes(path, (600, 800))
    assert [(shape.id, shape.region, shape.script) for shape in shapes] == [
        ("a", "right", "urdu"),
        ("b", "right", "tifinagh"),
        ("c", "left", "latin"),
        ("d", "right_2", "latin"),
    ]
    # The rectangle around the slanted outline, since our own lines are cut as they were when they were read.
    assert shapes[0].polygon.round().tolist() == [[20, 400], [426, 441], [420, 500], [14, 459]]
    assert shapes[0].degrees == pytest.approx(5.71, abs=0.01)
    Image.new("L", (300, 400)).save(tmp_path / "p.png")
    (page,) = read_pages([path], Problems())
    assert page.labels() == ["سال <۷>", "1947", "", None]


@pytest.mark.parametrize("name", ["alto", "page"])
def test_our_own_baseline_gives_the_way_up_wherever_it_lies_in_the_polygon(name, tmp_path):
    upside_down = typed("x", 20, baseline=((210, 58), (10, 38)))
    (shape,) = read_shapes(written(tmp_path / "p.xml", name, [upside_down]), (300, 400))
    assert shape.degrees == pytest.approx(5.71 - 180, abs=0.01)


def test_hocr_has_each_line_s_shape(tmp_path):
    path = written(tmp_path / "p.hocr", "hocr", LINES)
    assert HocrValidator("standard").validate(str(path)).format("bool")
    line = etree.parse(path).xpath("//*[@id='a']")[0]
    assert line.get("title") == "bbox 10 200 210 250; baseline 0.1000 -26; poly 10 200 210 220 210 250 10 230"
    assert (line.text, line.get("lang"), line.getparent().getparent().get("id")) == ("سال <۷>", "und-Arab", "right")


@settings(max_examples=40)
@given(st.lists(st.sampled_from(["", "p1", "p2", "p2_l1", "l1", "r1", "ocr", "order", "7", "a b", "ⴰ"]), max_size=8))
def test_any_ids_and_stray_points_give_valid_files(tmp_path_factory, names):
    lines = [typed("x", -9, id=name, region=region) for name, region in zip(names, names[::-1], strict=True)]
    path = tmp_path_factory.getbasetemp() / "ids.xml"
    valid(written(path, "page", lines), "pagecontent-2019.xsd")
    ids = valid(written(path, "alto", lines, lines), "alto-4-4.xsd").xpath("//@ID")
    assert len(ids) == len(set(ids))


def test_crops_are_a_dataset_and_corrections_are_kept(cli, urdu, page, tmp_path):
    command = ["read", shutil.copy(page, tmp_path / "scan.png"), "-m", "urdu", "--crops", tmp_path / "crops"]
    text = cli(*command).out
    drafts = sorted((tmp_path / "crops").glob("*.gt.txt"))
    assert "".join(draft.read_text("utf-8") for draft in drafts) == text
    assert "CER                                    0." in cli("eval", tmp_path / "crops", "-m", "urdu").out
    drafts[0].write_text("corrected")
    assert "kept" in cli(*command).err and drafts[0].read_text() == "corrected"
