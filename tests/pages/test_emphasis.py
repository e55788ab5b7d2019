"""Bold, italic, underlined and raised words are found in a page's picture."""

import random
import runpy
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont, ImageOps

import seqocr
from seqocr.pages.emphasis import WEIGHTS, evidence, logits, with_emphasis
from seqocr.transcript import Line, Word
from tests.support import ROOT

FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")  # STIX was not among those that the network learnt from
FACES = {"*": "STIXGeneralBol.ttf", "/": "STIXGeneralItalic.ttf"}
MARKS = {"*": ("bold",), "/": ("italic",), "_": ("underlined",), "^": ("raised",)}
TEXT = """Le village se trouve au pied de la *grande *montagne qui domine
toute la plaine, et ses habitants parlent /encore /leur /langue chaque
jour dans les champs ^12 comme au marché du samedi matin.
Les enfants vont en classe _pendant _plusieurs années avant de
partir pour la ville, et beaucoup reviennent avec 25 livres."""


def page():
    image = Image.new("L", (1300, 420), 255)
    draw = ImageDraw.Draw(image)
    for row, line in enumerate(TEXT.splitlines()):
        x, y = 60, 90 + 62 * row
        for word in line.split():
            font = ImageFont.truetype(FONTS / FACES.get(word[0], "STIXGeneral.ttf"), 27 if word[0] == "^" else 40)
            text = word.lstrip("".join(MARKS))
            draw.text((x, y - 15 * (word[0] == "^")), text, 0, font, "ls")
            if word[0] == "_":
                draw.line((x, y + 6, x + font.getlength(text) + 6, y + 6), 0, 2)
            x += font.getlength(text) + 14
    return image


@pytest.fixture(scope="module")
def reader():
    return seqocr.load()


@pytest.mark.parametrize(
    "scanned",
    [
        lambda image: image,
        lambda image: image.rotate(3, Image.Resampling.BICUBIC, True, fillcolor=255).point(lambda v: 255 * (v > 128)),
        lambda image: image.rotate(90, expand=True),
        lambda image: ImageOps.colorize(image, "white", "navy"),
    ],
    ids=["clean", "tilted and bitonal", "sideways", "white on blue"],
)
def test_the_words_that_are_set_apart_are_marked_and_no_others(reader, scanned):
    words = [word for line in reader.read(scanned(page())).lines for word in line.words]
    assert [word.emphasis for word in words] == [MARKS.get(word[0], ()) for word in TEXT.split()]


def test_a_book_has_its_emphasis_though_plain_text_is_written_too(cli, tmp_path):
    page().save(path := tmp_path / "page.png")
    cli("read", path, "-o", tmp_path / "page.txt", "-o", tmp_path / "page.md")
    assert "**" in (tmp_path / "page.md").read_text("utf-8")


def test_a_plain_urdu_page_has_no_marks(reader):
    words = [word for line in reader.read(ROOT / "data" / "book" / "last-page.jpg").lines for word in line.words]
    assert len(words) > 50 and not any(word.emphasis for word in words)


def test_a_lone_line_is_not_measured(reader):
    (line,) = reader.read(page().crop((0, 45, 1300, 108)), layout="line").lines
    assert "montagne" in line.text and not any(word.emphasis for word in line.words)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_lines_of_any_shape_keep_all_but_their_marks(seed):
    rng = random.Random(seed)
    reach = rng.choice((2, 30, 400))

    def points(least):
        return tuple((rng.randrange(reach), rng.randrange(reach)) for _ in range(rng.randint(least, 5)))

    def words():
        corners = points(0)
        return tuple(
            Word(rng.choice(("a", "کتاب", "12", "中")), (x, y, x + rng.randint(1, 90), y + 9), 0.5) for x, y in corners
        )

    lines = [Line("", (0, 0, 1, 1), 0.5, "ltr", words(), (), baseline=points(1), polygon=points(2)) for _ in range(6)]
    picture = np.random.default_rng(seed).integers(0, rng.choice((1, 256)), (60, 200), np.uint8)
    for before, after in zip(lines, with_emphasis(picture, lines), strict=True):
        assert replace(after, words=tuple(Word(word.text, word.box, word.confidence) for word in after.words)) == before


def test_reading_computes_what_the_recipe_fits(reader, monkeypatch):
    import torch

    monkeypatch.syspath_prepend(ROOT / "recipes")
    found, weights = evidence(np.array(page()), reader.read(page()).lines), dict(np.load(WEIGHTS))
    network = runpy.run_path(ROOT / "recipes" / "emphasis.py")["Network"](weights["ink.weight"].shape[1]).eval()
    network.load_state_dict({name: torch.from_numpy(weights[name]) for name in network.state_dict()})
    scaled = found._replace(measures=((found.measures - weights["mean"]) / weights["deviation"]).clip(-6, 6))
    expected = network(*map(torch.from_numpy, scaled)).detach().numpy() - weights["thresholds"]
    assert logits(found, weights) == pytest.approx(expected, abs=1e-3)
