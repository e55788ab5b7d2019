"""The text of each page of a PDF, as three viewers' engines give it."""

import json
import os
import re
import shutil
import subprocess
import unicodedata
from contextlib import closing
from pathlib import Path

import numpy as np
import pypdfium2
import pytest

from tests.support import ROOT

NODE_MODULES = Path(os.environ.get("SEQOCR_NODE_MODULES", ROOT / "node_modules"))


def _lines(page):
    return [unicodedata.normalize("NFC", " ".join(line.split())) for line in page.splitlines() if line.strip()]


def pdfium(path):
    with closing(pypdfium2.PdfDocument(path)) as document:
        return [_lines(page.get_textpage().get_text_range()) for page in document]


def poppler(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler-utils")
    done = subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True)
    assert not done.stderr
    unmarked = re.sub("[\u202a-\u202c]", "", done.stdout)  # it marks each run's direction
    return [_lines(page) for page in unmarked.split("\f")[:-1]]


def pdfjs(path):
    if not shutil.which("node") or not (NODE_MODULES / "pdfjs-dist").exists():
        pytest.skip("needs Node.js, and `npm install --no-save pdfjs-dist@5.4`")
    command = ["node", Path(__file__).with_name("extract.mjs"), NODE_MODULES, path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [_lines(page) for page in json.loads(printed.splitlines()[-1])]


VIEWERS = [pdfium, poppler, pdfjs]


def finds(path, phrase, page=0):
    """Whether PDFium's search finds it."""
    with closing(pypdfium2.PdfDocument(path)) as document:
        return document[page].get_textpage().search(phrase).get_next() is not None


def looks(path, scale=2, page=0):
    with closing(pypdfium2.PdfDocument(path)) as document:
        document.init_forms()
        return np.array(document[page].render(scale).to_pil())
