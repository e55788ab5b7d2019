"""Sample lines and small helpers. The samples are rendered by `data/render.py`."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import editdistance
import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).parent.parent
URDU_LINES = ROOT / "data" / "urdu"
TIFINAGH_LINES = ROOT / "data" / "tifinagh"
FIXTURES = ROOT / "tests" / "fixtures"
DEJAVU = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
NASTALIQ = ROOT / "seqocr/fonts/NotoNastaliqUrdu-Regular.ttf"
TINY = {
    "image": {"height": 24, "stretch": 1.5},
    "network": {"channels": [8, 16, 24], "blocks": [0, 0, 0], "hidden": 24, "layers": 1, "dropout": 0.05},
    "batch_size": 4,
    "workers": 0,
    "device": "cpu",
    "precision": 32,
    "quantise": False,
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def label_of(image):
    return image.with_suffix(".gt.txt").read_text("utf-8").strip()


def grey_of(path):
    return np.asarray(Image.open(path).convert("L"))


def cer(reference, hypothesis):
    return editdistance.eval(reference, hypothesis) / len(reference)


def run_process(*arguments, **options):
    command = [sys.executable, "-m", "seqocr", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, timeout=300, **options)


def assert_one_line(outcome, *words):
    """A failure whose error is a single line with these words."""
    errors = [line for line in outcome.err.splitlines() if line.startswith("error: ")]
    assert outcome.status == 1
    assert errors == outcome.err.splitlines()[-1:]
    assert all(str(word) in errors[0] for word in words), errors


def printed(text, size=40):
    """Tifinagh, or one Urdu letter, in black on white with a margin."""
    font = ImageFont.truetype(DEJAVU, size, layout_engine=ImageFont.Layout.BASIC)
    image = Image.new("L", (round(font.getlength(text)) + size, 2 * size), 255)
    ImageDraw.Draw(image).text((size // 2, size // 3), text, 0, font)
    return image
