import gc
import json
import tracemalloc

import numpy as np
import pytest
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps
from skimage import data
from skimage.filters import threshold_sauvola

import seqocr
from seqocr.core.geometry.shapes import offsets_from
from seqocr.core.imaging.ink import sauvola
from tests.pages.compose import PATHS, TIFINAGH, composed, cropped, page_of
from tests.support import URDU_LINES, assert_one_line, cer, grey_of, label_of, printed


def assert_reads(result, paths):
    assert len(result.lines) == len(paths)
    assert cer("\n".join(map(label_of, paths)), result.text) < 0.06


def test_sauvola_matches_scikit_image():
    grey = grey_of(PATHS[0])
    assert np.mean(sauvola(grey, 25) != (grey < threshold_sauvola(grey, 25, k=0.3, r=128))) < 0.001


@pytest.mark.parametrize("degrees", [0, 4, -14, 90, 180, 272])
def test_skewed_and_turned_pages(urdu, degrees):
    page = page_of(PATHS).rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    result = urdu.read(page)
    assert_reads(result, PATHS)
    ink = np.asarray(page) < 128
    for left, top, right, bottom in (line.box for line in result.lines):
        ink[top:bottom, left:right] = False
    assert ink.sum() < 0.01 * (np.asarray(page) < 128).sum()


def test_two_lines_are_not_squeezed_into_one(urdu):
    page = page_of([PATHS[0], PATHS[0]])
    assert_reads(urdu.read(page.crop(ImageOps.invert(page).getbbox())), [PATHS[0]] * 2)
    assert len(urdu.read(page, layout="line").lines) <= 1


def test_a_line_with_slivers_of_its_neighbours_is_one_line(urdu):
    strip = page_of([PATHS[0]] * 3).crop((0, 145, 640, 240))
    assert len(urdu.read(strip).lines) == 1 and urdu.read(strip) == urdu.read(strip, layout="line")


def test_urdu_columns_run_from_the_right(urdu):
    assert_reads(urdu.read(page_of(PATHS[:5], PATHS[1:])), PATHS[:5] + PATHS[1:])


def test_tifinagh_columns_run_from_the_left():
    page = page_of(TIFINAGH * 2, TIFINAGH[::-1] * 2, pitch=95, right_to_left=False)
    assert_reads(seqocr.load("tifinagh").read(page), TIFINAGH * 2 + TIFINAGH[::-1] * 2)


def test_the_halves_of_a_verse_stay_together(urdu):
    firsts, rhymes = [PATHS[1], PATHS[2]] * 2, [PATHS[0], PATHS[4]] * 2
    result = urdu.read(page_of(firsts, rhymes, pitch=80))
    expected = [f"{label_of(first)} {label_of(second)}" for first, second in zip(firsts, rhymes, strict=True)]
    assert len(result.lines) == 4 and cer("\n".join(expected), result.text) < 0.06


def test_borders_rules_specks_and_shade_are_not_text(urdu):
    page = ImageOps.expand(page_of(PATHS), 30, fill=10)
    draw = ImageDraw.Draw(page)
    draw.line((80, 90, page.width - 80, 90), 0, 3)
    draw.rectangle((60, 60, page.width - 60, page.height - 60), outline=0, width=2)
    for x, y in np.random.default_rng(0).integers(40, min(page.size) - 40, (40, 2)).tolist():
        draw.point((x, y), 0)
    shaded = (np.asarray(page) * np.linspace(0.45, 1, page.width)).astype(np.uint8)
    assert_reads(urdu.read(shaded), PATHS)
    assert_reads(urdu.read(255 - np.asarray(page_of(PATHS))), PATHS)


def test_a_headline_and_a_lone_page_number(urdu):
    page = ImageOps.expand(page_of(PATHS), (0, 140, 0, 0), fill=255)
    headline, number = Image.open(PATHS[2]), Image.open(URDU_LINES / "page-number.png")
    page.paste(headline.resize((headline.width * 2, headline.height * 2)), (20, 10))
    page.paste(number, (page.width // 2, page.height - 90))
    assert_reads(urdu.read(page), [PATHS[2], *PATHS, URDU_LINES / "page-number.png"])


def test_blank_pages_and_photographs_have_no_text(urdu):
    paper = np.random.default_rng(0).normal(210, 5, (900, 700)).astype(np.uint8)
    for picture in (paper, np.asarray(Image.fromarray(paper).filter(ImageFilter.BLUR)), data.camera(), data.coins()):
        assert urdu.read(picture).text == ""


@pytest.mark.parametrize("name", ["camera", "coins", "gravel", "rocket", "immunohistochemistry"])
def test_no_model_finds_text_in_a_photograph(name):
    assert seqocr.load().read(getattr(data, name)()).text == ""


@pytest.fixture
def book(tmp_path):
    pages = [page_of(PATHS), Image.new("L", (600, 800), 255), page_of(TIFINAGH, pitch=95, right_to_left=False)]
    pages[0].save(tmp_path / "book.pdf", save_all=True, append_images=pages[1:], resolution=300, quality=95)
    return tmp_path / "book.pdf"


def test_a_pdf_without_a_model_given(cli, book):
    outcome = cli("read", book, "-f", "jsonl")
    record = json.loads(outcome.out)
    assert [line["page"] for line in record["lines"]] == [1] * 6 + [3] * 4
    assert cer("\n".join(map(label_of, PATHS + TIFINAGH)), record["text"]) < 0.06
    assert record == seqocr.load().read(str(book)).to_dict()
    assert [line.partition(" model")[0].split()[-1] for line in outcome.err.splitlines()] == ["urdu", "tifinagh"]


def test_chosen_pages_and_their_overlay(cli, book, tmp_path):
    outcome = cli("read", book, "-m", "tifinagh", "--pages", "3-", "--overlay", tmp_path / "seen.png")
    assert len(outcome.out.splitlines()) == 4
    assert np.ptp(np.asarray(Image.open(tmp_path / "seen.png")), axis=2).any()
    assert_one_line(cli("read", book, "-m", "urdu", "--pages", "7"), "book.pdf", "3 page(s)")
    assert_one_line(cli("read", book, "-m", "urdu", "--pages", "3-1"), "--pages")


def test_a_broken_pdf_and_one_bad_page(cli, tmp_path):
    (tmp_path / "broken.pdf").write_bytes(b"%PDF-1.4 nothing")
    assert_one_line(cli("read", tmp_path / "broken.pdf", "-m", "urdu"), "broken.pdf", "damaged")
    line, path = Image.open(PATHS[0]), tmp_path / "poster.pdf"
    line.save(path, save_all=True, append_images=[Image.new("L", (31000, 8))], resolution=72)
    outcome = cli("read", path, "-m", "urdu")
    assert_one_line(outcome, "limit of 30,000", "page 2")
    assert cer(label_of(PATHS[0]), outcome.out.strip()) < 0.06


def test_letters_that_touch_a_column_rule_are_kept(urdu):
    page = page_of(PATHS, pitch=70)
    ImageDraw.Draw(page).line((page.width - 100, 60, page.width - 100, page.height - 60), 0, 3)
    assert_reads(urdu.read(page), PATHS)


def test_short_paragraphs_are_not_taken_for_tall_lines():
    page, pair = Image.new("L", (1100, 1500), 255), page_of(TIFINAGH[:1] * 2, pitch=75, right_to_left=False)
    for top in range(50, 1300, 200):
        page.paste(pair.crop((90, 95, pair.width, 245)), (60, top))
    assert_reads(seqocr.load("tifinagh").read(page), TIFINAGH[:1] * 14)


def test_a_wide_tilted_page_of_tight_lines_is_not_one_line(urdu):
    page = page_of(*[[PATHS[0]] * 10] * 6, pitch=48).rotate(1, Image.Resampling.BICUBIC, fillcolor=255)
    assert_reads(urdu.read(page), [PATHS[0]] * 60)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_line_in_a_grainy_picture(seed):
    line, picture = Image.open(TIFINAGH[0]).convert("L"), Image.new("L", (800, 300), 255)
    picture.paste(ImageOps.contain(line, (700, 26), Image.Resampling.BOX), (60, 130))
    grainy = np.asarray(picture) * 0.6 + 45 + np.random.default_rng(seed).normal(0, 20, (300, 800))
    assert_reads(seqocr.load("tifinagh").read(grainy.clip(0, 255).astype(np.uint8)), TIFINAGH[:1])


@pytest.mark.parametrize("table", ["dark", "gravel", "grass"])
def test_a_page_photographed_on_a_table(urdu, table):
    page = ImageOps.expand(page_of(PATHS), 40, 255)
    size = (page.width + 300, page.height + 300)
    picture = Image.new("L", size, 25) if table == "dark" else Image.fromarray(getattr(data, table)()).resize(size)
    picture.paste(page, (150, 150))
    noisy = np.asarray(picture) * 0.85 + np.random.default_rng(0).normal(0, 4, size[::-1])
    assert_reads(urdu.read(noisy.clip(0, 255).astype(np.uint8)), PATHS)


def test_dusty_and_dithered_scans(urdu):
    grey = np.asarray(page_of(PATHS))
    assert_reads(urdu.read(grey * (np.random.default_rng(0).random(grey.shape) > 0.01)), PATHS)
    assert_reads(urdu.read(Image.fromarray(np.minimum(grey, 225)).convert("1")), PATHS)


def test_one_small_line_under_many_large_ones_is_looked_at_closely(urdu):
    body, note = np.asarray(page_of(PATHS * 4, pitch=75)), Image.fromarray(255 - cropped(PATHS[1]))
    page = Image.fromarray(np.pad(body, ((0, 200), (400, 400)), "edge"))
    page.paste(note.resize((note.width * 2 // 5, note.height * 2 // 5), Image.Resampling.LANCZOS), (700, len(body)))
    assert cer(label_of(PATHS[1]), urdu.read(page).lines[-1].text) < 0.06


def tight_column():
    column = page_of([PATHS[0]] * 14, pitch=60)
    left, _, right, _ = ImageOps.invert(column).getbbox()
    return np.asarray(column)[:, left - 6 : right + 6]


def test_columns_whose_lines_are_out_of_step(urdu):
    column = tight_column()
    assert_reads(urdu.read(np.hstack([np.roll(column, 20 * number, 0) for number in range(3)])), [PATHS[0]] * 42)


def test_a_clipping_with_strips_of_the_next_columns(urdu):
    column = np.pad(tight_column(), ((0, 0), (4, 4)), "edge")
    assert_reads(urdu.read(np.hstack([column[:, -60:], column, column[:, :60]])), [PATHS[0]] * 14)


def test_a_light_headline_on_a_dark_banner(urdu):
    body, headline = page_of(PATHS), ImageOps.expand(Image.open(PATHS[1]).convert("L"), 12, 255)
    page = ImageOps.expand(body, (0, 140, 0, 0), 255)
    page.paste(ImageOps.contain(ImageOps.invert(headline), (body.width - 60, 120)), (30, 20))
    assert_reads(urdu.read(page), [PATHS[1], *PATHS])


@pytest.mark.parametrize("pitch", [46, 52])
def test_two_tight_lines_cropped_closely(urdu, pitch):
    page = page_of(PATHS[:2], pitch=pitch)
    assert_reads(urdu.read(page.crop(ImageOps.invert(page).getbbox())), PATHS[:2])


def test_a_read_page_is_freed_without_the_collector(urdu):
    page = np.asarray(page_of(PATHS))
    urdu.read(page)
    gc.disable()
    tracemalloc.start()
    try:
        urdu.read(page)
        assert tracemalloc.get_traced_memory()[0] < page.size / 4
    finally:
        tracemalloc.stop()
        gc.enable()


def test_a_bar_taller_than_its_image_is_wide(urdu):
    picture = np.full((3000, 30), 255, np.uint8)
    picture[750:2250, 7:22] = 0
    assert urdu.read(picture).text == ""


def test_each_line_is_read_in_its_own_script(cli, tmp_path):
    page = page_of([PATHS[0], TIFINAGH[0], PATHS[1]], pitch=100)
    page = ImageOps.expand(page, (0, 0, 0, 40), 255)
    page.paste(printed("Ministère de la Culture", 36), (150, page.height - 120))
    page.save(tmp_path / "sign.png")
    lines = seqocr.load().read(page).lines
    assert [line.script for line in lines] == ["urdu", "tifinagh", "urdu", "latin"]
    assert cer("Ministère de la Culture", lines[3].text) < 0.1
    assert cli("read", tmp_path / "sign.png", "-m", "tifinagh").out.splitlines() == [line.text for line in lines]
    outcome = cli("read", tmp_path / "sign.png", "-m", "urdu", "-m", "arabic")
    assert len(outcome.out.splitlines()) == 3 and "1 line in tifinagh" in outcome.err


def test_a_lone_line_of_another_script_is_not_turned_into_the_models(urdu):
    assert urdu.read(TIFINAGH[0]).text == label_of(TIFINAGH[0])
    assert seqocr.load(["urdu", "arabic"]).read(TIFINAGH[0]).text == ""


@pytest.mark.parametrize("suffix", [".page.xml", ".alto.xml"])
@pytest.mark.parametrize("degrees", [8, 270])
def test_a_page_scores_under_two_percent_against_its_own_reading(cli, tmp_path, degrees, suffix):
    page_of(PATHS, degrees=degrees).save(tmp_path / "page.png")
    cli("read", tmp_path / "page.png", "-m", "urdu", "-o", tmp_path / f"page{suffix}")
    scores = json.loads(cli("eval", tmp_path / f"page{suffix}", "-m", "urdu", "--json").out)
    assert scores["lines"] == len(PATHS) and scores["cer"] < 0.02


def test_lines_lie_where_they_were_composed(urdu):
    page = composed(PATHS, degrees=-6, pitch=75)
    lines = urdu.read(page.picture).lines
    assert [line.id for line in lines] == [f"l{number}" for number in range(1, 7)]
    for line, shape in zip(lines, page.shapes, strict=True):
        along, below = offsets_from(shape.baseline, np.array(line.baseline, float))
        assert np.abs(below).max() < 0.3 * shape.height
        assert along[[0, -1]] == pytest.approx([0, shape.length], abs=0.6 * shape.height)


@pytest.mark.parametrize(("ink", "ground"), [((255, 0, 0), (0, 130, 0)), ((70, 70, 70), (15, 15, 15))])
def test_ink_of_any_colour(urdu, ink, ground):
    assert_reads(urdu.read(ImageOps.colorize(page_of(PATHS), ink, ground)), PATHS)


def test_a_highlighted_line_and_a_watermark(urdu):
    marks = Image.new("RGB", page_of(PATHS).size, "white")
    ImageDraw.Draw(marks).rectangle((200, 230, marks.width - 90, 275), (80, 255, 80))
    stamp = ImageOps.colorize(printed("COPY", 130).rotate(30, expand=True, fillcolor=255), (170,) * 3, "white")
    marked = ImageChops.multiply(page_of(PATHS).convert("RGB"), marks)
    marks.paste("white", (0, 0, *marks.size))
    marks.paste(stamp, (100, 60))
    assert_reads(urdu.read(ImageChops.multiply(marked, marks)), PATHS)


def test_show_through_is_no_text():
    back = ImageOps.mirror(page_of(PATHS * 2)).filter(ImageFilter.GaussianBlur(1.5))
    assert seqocr.load().read(ImageOps.colorize(back, (205,) * 3, (230,) * 3)).text == ""


def test_a_blurred_page_keeps_its_lines_and_marks_them(urdu):
    lines = urdu.read(page_of(PATHS, pitch=80).filter(ImageFilter.GaussianBlur(3.2))).lines
    assert len(lines) >= 5 and sum(line.doubtful for line in lines) >= 3


def test_a_long_screenshot(urdu):
    assert_reads(urdu.read(page_of(PATHS * 15, pitch=75)), PATHS * 15)


@pytest.mark.parametrize("has_leaders", [False, True])
def test_a_contents_page_is_read_row_by_row(urdu, has_leaders):
    number = URDU_LINES / "page-number.png"
    page = ImageOps.expand(page_of(PATHS[:4], pitch=90), (400, 0, 0, 0), 255)
    for top in range(100, 460, 90):
        page.paste(Image.fromarray(255 - cropped(number)), (60, top + 20))
        for x in range(150, 480, 12) if has_leaders else ():
            ImageDraw.Draw(page).ellipse((x, top + 40, x + 3, top + 43), 0)
    expected = "\n".join(f"{label_of(path)} {label_of(number)}" for path in PATHS[:4])
    assert cer(expected, urdu.read(page).text) < 0.06


def test_a_note_up_the_margin_follows_the_body(urdu):
    page = ImageOps.expand(page_of(PATHS * 2), (60, 0, 0, 0), 255)
    page.paste(Image.open(PATHS[1]).rotate(90, expand=True), (20, 200))
    assert_reads(urdu.read(page), [*PATHS, *PATHS, PATHS[1]])


@pytest.mark.parametrize("path", [PATHS[0], TIFINAGH[0]])
def test_one_line_upside_down(path):
    turned, reader = Image.open(path).rotate(180), seqocr.load()
    assert_reads(reader.read(turned), [path])
    assert cer(label_of(path), reader.read(turned, layout="line").text) > 0.5


def test_a_page_number_alone_keeps_its_script():
    number = URDU_LINES / "page-number.png"
    [line] = seqocr.load().read(number).lines
    assert (line.text, line.script) == (label_of(number), "urdu")
