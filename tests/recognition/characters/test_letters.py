import numpy as np
import pytest
from PIL import Image

import seqocr
from seqocr.recognition.characters.segmentation import cut_letters
from tests.support import printed


@pytest.mark.parametrize("letter", ["ⵂ", "ⵗ", "ⴾ", "ⴳⵯ", "ⴽⵯ", "ⵓ", "ⵙ", "ⴻ", "ⵏ"])
@pytest.mark.parametrize("size", [40, 72])
def test_letters_of_several_parts_stay_whole(letter, size):
    pieces, _ = cut_letters(np.asarray(printed(f"ⵜⴰ{letter}{letter}ⵎⵣ{letter}ⵉⵔ", size)) < 128)
    assert len(pieces) == 9


def test_read_with_a_character_model(cli, tmp_path):
    text = "ⴰⵔ ⵉⴳⴳⵯⴷ ⵡⴰⵔⵔⴰⵡ ⵏⵏⵙ"
    printed(text + ".", 50).save(tmp_path / "line.png")
    assert cli("read", tmp_path / "line.png", "-m", "tifinagh-chars").out == text + "\n"
    texts = [text, text[3:], text[:8]]
    page = Image.new("L", (800, 320), 255)
    for row, line in enumerate(texts):
        page.paste(printed(line, 50), (0, 100 * row))
    assert seqocr.load("tifinagh-chars").read(page).text.split("\n") == texts
