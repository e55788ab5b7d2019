"""Whatever a manifest, PAGE or ALTO file holds, it gives samples or a short message of one line."""

import random
import re

import pytest
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import load_sample
from seqocr.errors import SeqocrError
from tests.datasets.markup import alto_xml, page_xml, text_line

LINE = text_line((20, 10, 120, 40), "سال", 'index="0" conf="0.5"', [(20, 32), (60, 30), (120, 32)], 'id="a"')
ALTO_LINE = (
    '<TextLine HPOS="20" VPOS="10" WIDTH="99" HEIGHT="30" BASELINE="20 32 120 32"><String CONTENT="x"/></TextLine>'
)
SOUND = {
    "page.xml": page_xml(LINE, page='orientation="2" custom="source {page:1;}"'),
    "alto.xml": alto_xml(f'<TextBlock ROTATION="3">{ALTO_LINE}</TextBlock>'),
    "m.csv": 'Title\nid,text,image\n1,"سال, ""7""",p.png\n2,NA,p.png\n',
    "gt.txt": 'p.png\tسال "7"\np.png   x\n',
}
PIECES = ["", "0", "-1", "20", "1e8", "1e400", "1e-320", "nan", "9" * 5000, "۱۲", "&#10;", *'",;\t\n\0<\\']


def outcome(path):
    """The labels, and every message on the way."""
    problems, labels = Problems(quiet=True), []
    try:
        for sample in read_dataset([path], problems):
            assert load_sample(sample).size
            labels.append(sample.text)
    except SeqocrError as error:
        problems.add("error", str(error))
    messages = [message for kind in problems.by_kind.values() for message in kind]
    assert all(len(message.splitlines()) == 1 and len(message) < 1000 for message in messages)
    return labels, " ".join(messages)


@pytest.fixture
def read(tmp_path):
    Image.new("L", (200, 100), 200).save(tmp_path / "p.png")

    def write_and_read(name, content):
        (tmp_path / name).write_text(content, "utf-8")
        return outcome(tmp_path / name)

    return write_and_read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOUND)
def test_random_damage(name, read):
    rng, kept = random.Random(0), 0
    for _ in range(150):
        parts = re.findall(r"[\w.]+|.", SOUND[name], re.DOTALL)
        values = [index for index, part in enumerate(parts) if part[0].isdigit() or name[-3:] != "xml"]
        for index in rng.sample(values, 2):
            parts[index] = rng.choice(PIECES)
        labels, messages = read(name, "".join(parts))
        assert labels or messages
        kept += bool(labels)
    assert 0 < kept < 150


def test_a_header_with_fewer_cells_than_its_rows(read):
    labels, messages = read("m.csv", "id,text\n1,one,p.png\n2\n")
    assert labels == ["one"] and "m.csv:3: no image" in messages


def test_an_unclosed_quote_in_a_long_manifest_is_named(read):
    labels, messages = read("m.csv", 'image,text\np.png,one\np.png,"two\n' + "p.png,three\n" * 20_000)
    assert labels == ["one"] and "unclosed quote" in messages


def test_a_long_run_of_blanks_in_a_list(read):
    """A pattern that backtracks takes hours over this."""
    assert read("gt.txt", "p.png\tone\n" + " " * 500_000 + "\np.png" + " " * 500_000)[0] == ["one"]


def test_endless_names_and_nesting(read):
    assert "no image '99" in read("gt.txt", "9" * 9000 + ".png\tx")[1]
    assert "no image '99" in read("x.xml", page_xml(LINE, image="9" * 9000 + ".png"))[1]
    assert read("x.xml", page_xml("<a>" * 5000 + LINE + "</a>" * 5000))[0] == ["سال"]


@pytest.mark.parametrize("box", [(20, 10, 120, 10), (300, 10, 400, 40), (20, 10, 10**10, 40)])
def test_an_outline_that_is_flat_or_off_the_page(box, read):
    labels, messages = read("x.xml", page_xml(LINE, text_line(box, "x", line='id="b&#10;c"')))
    assert labels == ["سال"] and "line 'b c' has no outline" in messages


def test_an_unknown_declared_encoding_is_the_file_s_fault(tmp_path):
    (tmp_path / "x.xml").write_bytes(b'<?xml version="1.0" encoding="cp9"?><a>\xe9</a>')
    assert "x.xml: declares the unknown encoding cp9" in outcome(tmp_path / "x.xml")[1]
