"""Where the lines of a PAGE or ALTO file lie, in which order, and which of them are truth."""

import numpy as np
import pytest
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.datasets.readers import read_dataset, read_truth
from seqocr.datasets.sample import load_sample
from seqocr.errors import DataError, ImageError
from seqocr.formats.ground_truth import read_pages, read_shapes
from tests.datasets.markup import alto_xml, page_xml, text_line

BOX = (20, 10, 120, 40)
POLYGON = [[20, 10], [120, 10], [120, 40], [20, 40]]


@pytest.fixture
def save(tmp_path):
    """Writes an XML file beside a blank page."""
    Image.new("L", (200, 100), 255).save(tmp_path / "p.png")

    def write(content, name="p.xml"):
        (tmp_path / name).write_text(content, "utf-8")
        return tmp_path / name

    return write


def alto_line(name, text="x", attributes="", word=""):
    box = 'HPOS="20" VPOS="10" WIDTH="100" HEIGHT="30"'
    return f'<TextLine ID="{name}" {box} {attributes}><String CONTENT="{text}" {word}/></TextLine>'


def region(name, *lines):
    return f'<TextRegion id="{name}">{"".join(text_line(BOX, "x", line=line) for line in lines)}</TextRegion>'


def test_page_s_reading_order_with_nested_groups_and_regions(save):
    order = """<ReadingOrder><OrderedGroup id="o"><RegionRefIndexed index="10" regionRef="table"/>
    <OrderedGroupIndexed id="g" index="2"><RegionRefIndexed index="1" regionRef="first"/>
    <RegionRefIndexed index="0" regionRef="head"/></OrderedGroupIndexed></OrderedGroup></ReadingOrder>"""
    cells = region("c1", 'id="d"') + region("c2", 'id="e"')
    first = region("first", 'id="c" custom="readingOrder {index:1;}"', 'id="b" custom="readingOrder {index:0;}"')
    body = order + region("unlisted", 'id="f"') + f'<TableRegion id="table">{cells}</TableRegion>' + first
    shapes = read_shapes(save(page_xml(body=body + region("head", 'id="a"'))), (200, 100))
    assert "".join(shape.id for shape in shapes) == "abcdef"
    assert [shape.region for shape in shapes] == ["head", "first", "first", "table", "table", "unlisted"]


def test_alto_s_reading_order(save):
    order = '<ReadingOrder><OrderedGroup><ElementRef REF="two"/><ElementRef REF="one"/></OrderedGroup></ReadingOrder>'
    body = f'<TextBlock ID="one">{alto_line("b")}</TextBlock><TextBlock ID="two">{alto_line("a")}</TextBlock>'
    assert [shape.id for shape in read_shapes(save(alto_xml(body, order=order)), (200, 100))] == ["a", "b"]


def test_missing_and_repeated_ids_become_unique(save):
    shapes = read_shapes(save(page_xml(body=region("r", "", 'id="l1"', 'id="l1"'))), (200, 100))
    assert len({shape.id for shape in shapes}) == 3


def test_a_line_s_script_is_its_own_label_then_its_letters_then_its_page_s(save):
    lines = [text_line(BOX, "abc", line='primaryScript="Tfng - Tifinagh (Berber)"')]
    lines += [text_line(BOX, text) for text in ("abc", "ⴰⴱ", "12")]
    path = save(page_xml(*lines, page='primaryScript="Arabic"'))
    assert [shape.script for shape in read_shapes(path, (200, 100))] == ["tifinagh", "latin", "tifinagh", "urdu"]
    assert read_shapes(save(page_xml(text_line(BOX, ""))), (200, 100))[0].script == ""


@pytest.mark.parametrize(
    ("box", "baseline", "degrees"),
    [
        (BOX, [(20, 32), (120, 32)], 0),
        (BOX, [(120, 32), (20, 32)], 0),  # drawn as Urdu is written
        (BOX, [(120, 25), (20, 25)], 0),  # the same, through the middle
        (BOX, [(20, 14), (120, 14)], 0),  # along the top of the letters
        (BOX, [(120, 18), (20, 18)], 180),
        ((20, 0, 50, 100), [(28, 0), (28, 100)], 90),
        ((20, 0, 50, 100), [(28, 100), (28, 0)], 90),
        ((20, 0, 50, 100), [(42, 100), (42, 0)], 270),
    ],
)
def test_the_way_up_follows_the_baseline_and_the_polygon(box, baseline, degrees, save):
    (shape,) = read_shapes(save(page_xml(text_line(box, "x", baseline=baseline))), (200, 100))
    assert shape.degrees % 360 == pytest.approx(degrees)


def test_alto_s_rotation_is_anticlockwise(save):
    line = '<TextLine HPOS="20" VPOS="0" WIDTH="20" HEIGHT="100" BASELINE="35"/>'
    (shape,) = read_shapes(save(alto_xml(f'<TextBlock ROTATION="90">{line}</TextBlock>')), (200, 100))
    assert shape.degrees == pytest.approx(-90)


def test_page_2010_has_points_as_elements(save):
    points = "".join(f'<Point x="{x}" y="{y}"/>' for x, y in POLYGON)
    (shape,) = read_shapes(save(page_xml(f"<TextLine><Coords>{points}</Coords></TextLine>")), (200, 100))
    assert shape.polygon.tolist() == POLYGON


@pytest.mark.parametrize(("unit", "dpi"), [("mm10", 127), ("inch1200", 600)])
def test_alto_s_unit_without_a_page_size(unit, dpi, save, tmp_path):
    path = save(alto_xml(alto_line("a"), unit, page=""))
    with pytest.raises(DataError, match=r"p\.xml: its measures are not pixels"):
        read_shapes(path, (200, 100))
    Image.new("L", (200, 100)).save(tmp_path / "p.png", dpi=(dpi, dpi))
    assert read_shapes(path, (200, 100))[0].polygon == pytest.approx(np.array(POLYGON) / 2, abs=0.1)


def test_an_image_of_another_shape_is_refused(save):
    (page,) = read_pages([save(page_xml(text_line(BOX, "x"), size=(200, 130)))], Problems())
    with pytest.raises(ImageError, match=r"p\.xml: describes a page of 200 x 130, but the image is 200 x 100"):
        page.load()


@pytest.mark.parametrize("orientation", [5, 6, 7, 8])
@pytest.mark.parametrize("box", [BOX, (20, 10, 40, 90)], ids=["level as stored", "level as shown"])
def test_lines_drawn_on_a_photograph_s_stored_pixels(orientation, box, save, tmp_path):
    stored = Image.new("L", (200, 100), 255)
    stored.paste(0, box)
    exif = Image.Exif()
    exif[0x0112] = orientation
    stored.save(tmp_path / "p.jpg", exif=exif)
    (sample,) = read_dataset([save(page_xml(text_line(box, "x"), image="p.jpg"))], Problems())
    strip = load_sample(sample)
    assert strip.mean() < 20 and strip.shape[1] > 3 * len(strip)


def test_a_fax_is_cut_at_its_true_shape(save, tmp_path):
    Image.new("L", (200, 100)).save(tmp_path / "p.tif", dpi=(200, 100))
    (page,) = read_pages([save(page_xml(text_line(BOX, "x"), image="p.tif"))], Problems())
    picture, (shape,) = page.load()
    assert picture.shape == (200, 200) and shape.polygon.tolist() == [[x, 2 * y] for x, y in POLYGON]


@pytest.mark.parametrize("form", ["stated", "named", "alto"])
def test_each_page_of_a_tiff_gives_its_own_lines(form, save, tmp_path):
    pages = [Image.new("L", (200, 100), shade) for shade in (50, 150)]
    pages[0].save(tmp_path / "book.tif", save_all=True, append_images=pages[1:])
    if form == "alto":
        second = f'</PrintSpace></Page><Page WIDTH="200" HEIGHT="100"><PrintSpace>{alto_line("b", "2")}'
        save(alto_xml(alto_line("a", "1") + second).replace("p.png", "book.tif"))
    for number in () if form == "alto" else (1, 2):
        stated = f'custom="source {{page:{number};}}"' if form == "stated" else ""
        name = f"{'ab'[number - 1]}.xml" if stated else f"book.000{number}.page.xml"
        save(page_xml(text_line(BOX, str(number)), image="book.tif", page=stated), name)
    samples = read_dataset([tmp_path], Problems())
    assert [(sample.text, load_sample(sample).mean()) for sample in samples] == [("1", 50), ("2", 150)]


def test_the_scan_of_one_page_may_state_its_number_in_the_book(save):
    path = save(alto_xml(alto_line("a"), page='PHYSICAL_IMG_NR="17"'))
    assert read_pages([path], Problems())[0].number == 1 and len(read_shapes(path, (200, 100), page=17)) == 1
    with pytest.raises(DataError, match="does not describe page 2"):
        read_shapes(path, (200, 100), page=2)


def test_of_two_files_for_one_page_the_corrected_one_is_taken(save, tmp_path):
    save(page_xml(text_line(BOX, "guess", 'conf="0.5"')), "a.xml")
    save(page_xml(text_line(BOX, "truth")), "b.xml")
    problems = Problems(quiet=True)
    assert [sample.text for sample in read_dataset([tmp_path], problems)] == ["truth"]
    assert problems.counts() == {"described twice": 1}


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ('index="0"', 'index="1" conf="0.6"', 1),
        ('index="0"', 'index="1"', 1),
        ('index="0" conf="0.9"', 'conf="0.6"', 1),
        ("", 'conf="0.6"', 1),
        ('index="1"', 'index="1"', 2),
        ('conf="1.0000"', 'conf="0.6"', 2),  # a sure machine is no person
        ('index="0"', "", 2),
    ],
)
def test_a_half_corrected_page_gives_only_its_corrected_lines(first, second, kept, save):
    problems = Problems(quiet=True)
    path = save(page_xml(text_line(BOX, "a", first), text_line(BOX, "b", second)))
    assert [sample.text for sample in read_dataset([path], problems)] == ["a", "b"][:kept]
    assert problems.counts() == ({"with only a machine's reading": 1} if kept == 1 else {})


def test_alto_s_corrected_lines_and_a_page_that_nobody_corrected(save, caplog):
    guess = alto_line("b", "guess", word='WC="0.6"')
    path = save(alto_xml(alto_line("a", "truth", 'CS="true"') + guess))
    assert [sample.text for sample in read_dataset([path], Problems(quiet=True))] == ["truth"] and not caplog.messages
    assert [sample.text for sample in read_dataset([save(alto_xml(guess))], Problems())] == ["guess"]
    assert "a machine's reading" in caplog.text


def test_a_page_that_nobody_corrected_is_no_truth_beside_one_that_is(tmp_path):
    for name, reading in (("a", 'index="0"'), ("b", 'conf="0.6"')):
        Image.new("L", (200, 100), 255).save(tmp_path / f"{name}.png")
        (tmp_path / f"{name}.xml").write_text(page_xml(text_line(BOX, name, reading), image=f"{name}.png"))
    problems = Problems(quiet=True)
    lines, pages = read_truth([tmp_path], "auto", problems, None, "logical")
    assert [one.text for one in (*lines, *pages, *read_dataset([tmp_path], problems))] == ["a", "a", "a"]
    assert problems.counts() == {"with only a machine's reading": 1}
