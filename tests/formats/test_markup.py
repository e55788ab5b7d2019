import shutil
from pathlib import Path

import pytest
from hocr_spec import HocrValidator
from lxml import etree
from PIL import Image

from tests.pages.compose import PATHS, page_of
from tests.support import assert_one_line

SCHEMAS = Path(__file__).parent / "schemas"


class LocalXlink(etree.Resolver):
    def resolve(self, url, identifier, context):
        return self.resolve_filename(str(SCHEMAS / "xlink.xsd"), context) if url.endswith("xlink.xsd") else None


def valid(path, schema):
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(LocalXlink())
    document = etree.parse(path)
    etree.XMLSchema(etree.parse(SCHEMAS / schema, parser)).assertValid(document)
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
    assert document.findtext(".//{*}fileName") == str(page)
    assert [(block.get("BASEDIRECTION"), len(block)) for block in document.iter("{*}TextBlock")] == [("rtl", 5)] * 2


def test_page_xml(cli, page, words, tmp_path):
    cli("read", page, "-m", "urdu", "-o", tmp_path / "out.page.xml")
    document = valid(tmp_path / "out.page.xml", "pagecontent-2019.xsd")
    corners = [word.find("{*}Coords").get("points").split()[::2] for word in document.iter("{*}Word")]
    assert [word.findtext(".//{*}Unicode") for word in document.iter("{*}Word")] == [text for text, _ in words]
    assert [tuple(map(int, ",".join(pair).split(","))) for pair in corners] == [box for _, box in words]
    sheet = document.find("{*}Page")
    assert sheet.get("imageFilename") == str(page) and float(sheet.get("orientation")) == pytest.approx(2, abs=0.5)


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


def test_crops_are_a_dataset_and_corrections_are_kept(cli, urdu, page, tmp_path):
    command = ["read", shutil.copy(page, tmp_path / "scan.png"), "-m", "urdu", "--crops", tmp_path / "crops"]
    text = cli(*command).out
    drafts = sorted((tmp_path / "crops").glob("*.gt.txt"))
    assert "".join(draft.read_text("utf-8") for draft in drafts) == text
    assert "CER                                    0." in cli("eval", tmp_path / "crops", "-m", "urdu").out
    drafts[0].write_text("corrected")
    assert "kept" in cli(*command).err and drafts[0].read_text() == "corrected"
