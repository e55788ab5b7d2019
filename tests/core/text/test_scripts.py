"""A further script of the Arabic block needs only its row."""

from dataclasses import replace

import pytest

import seqocr
from seqocr.core.text import scripts
from seqocr.core.text.scripts import URDU, family_of, main_script
from tests.support import URDU_LINES, label_of

SINDHI = replace(URDU, name="sindhi", letters=tuple("ابٻڀتٿٽٺپڄڃچڇدڌڏڊڍرڙسڪکگڳڱلمنڻوهي"), non_joining="ادڌڏڊڍرڙو")


@pytest.fixture(autouse=True)
def with_sindhi(monkeypatch):
    monkeypatch.setattr(scripts, "SCRIPTS", (*scripts.SCRIPTS, SINDHI))


def test_a_text_gets_the_row_that_has_its_letters():
    assert main_script(["سنڌي ٻولي ڏاڍي مٺي"]) is SINDHI
    assert main_script([label_of(URDU_LINES / "library.png")]) is URDU
    assert (family_of("sindhi"), family_of("latin"), family_of("")) == ("urdu", "latin", "")


def test_the_shipped_finder_gives_such_lines_to_the_model_of_their_block(monkeypatch):
    text = label_of(URDU_LINES / "library.png")
    rows = replace(URDU, letters=()), *scripts.SCRIPTS[1:-1], replace(SINDHI, letters=tuple(text))
    monkeypatch.setattr(scripts, "SCRIPTS", rows)  # so that the sample passes for the new script
    [line] = seqocr.load().read(URDU_LINES / "library.png", layout="page").lines
    assert (line.text, line.script) == (text, "sindhi")
