"""Draw the manual's pictures again, from what the shipped models read: python docs/images/draw.py

It needs the `dev` extra, and Debian's chromium and fonts-noto-core.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageOps
from playwright.sync_api import sync_playwright

import seqocr
from seqocr.core.text.scripts import LATIN, TIFINAGH, URDU
from seqocr.datasets.synth.fonts import Font
from seqocr.datasets.synth.typeset import Typesetter

HERE = Path(__file__).parent
DATA = Path("data")  # the report shows this path
NOTO = Path("/usr/share/fonts/truetype/noto")
SIGN = [
    (URDU, "NotoNastaliqUrdu-Bold.ttf", "عوامی کتب خانہ", 125),
    (TIFINAGH, "NotoSansTifinagh-Regular.ttf", "ⵜⴰⵙⴷⵍⵉⵙⵜ ⵜⴰⴳⴷⵓⴷⴰⵏⵜ", 48),
    (LATIN, "NotoSans-Bold.ttf", "Bibliothèque publique", 54),
]
GALLERY = """<body style="margin:0;display:grid;grid-template-columns:1fr 1fr;gap:12px 24px;align-items:center;
font:19px/2.1 'Noto Nastaliq Urdu','Noto Sans Tifinagh','Noto Sans'">{}</body>"""


def command(*arguments):
    subprocess.run([sys.executable, "-m", "seqocr", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def sign():
    """A painted board in three scripts, photographed from the side."""
    rng = np.random.default_rng(0)
    board = Image.new("RGB", (800, 420), (24, 84, 120))
    ImageDraw.Draw(board).rounded_rectangle((12, 12, 788, 408), 20, outline=(240, 220, 150), width=5)
    top = 40
    for script, font, text, height in SIGN:
        ink = Image.fromarray(Typesetter([Font(NOTO / font)], [], script, text).draw(text, rng, 0))
        ink = ImageOps.contain(ink, (700, height))
        board.paste((250, 245, 225), ((800 - ink.width) // 2, top), ink)
        top += height + 44
    corners = np.float32([(0, 0), (800, 0), (800, 420), (0, 420)])
    view = cv2.getPerspectiveTransform(corners, np.float32([(50, 60), (850, 20), (830, 470), (70, 420)]))
    photograph = cv2.warpPerspective(np.asarray(board), view, (900, 490), borderValue=(176, 150, 125))
    light = np.linspace(0.7, 1.1, 900)[:, None] * rng.normal(1, 0.03, (490, 900, 1))
    return Image.fromarray((photograph * light).clip(0, 255).astype(np.uint8)).filter(ImageFilter.GaussianBlur(0.8))


def gallery(scratch):
    """Each picture beside what was read in it."""
    sign().save(scratch / "sign.png")
    Image.open(DATA / "book" / "last-page.jpg").crop((0, 40, 1000, 490)).save(scratch / "lines.png")
    rows = []
    for name in ("lines.png", "sign.png"):
        lines = "".join(f"<div dir=auto>{line.text}</div>" for line in seqocr.load().read(scratch / name).lines)
        rows.append(f'<img src="{name}" width=100%><div style="text-align:center">{lines}</div>')
    (scratch / "gallery.html").write_text('<meta charset="utf-8">' + GALLERY.format("".join(rows)), "utf-8")
    return scratch / "gallery.html"


def screenshot(page, path, size):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        tab.goto(page.as_uri())
        tab.screenshot(path=path)


def proofreading(scratch):
    """The page that `seqocr serve` shows, with the sample book in it."""
    serve = [sys.executable, "-m", "seqocr", "serve", scratch / "my-book", "--no-browser", "--port", "0", "-j", "1"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            tab = browser.new_page(viewport={"width": 1280, "height": 720})
            tab.goto(server.stdout.readline().strip())
            tab.locator("#files").set_input_files(DATA / "book" / "book.pdf")
            tab.locator("#input").wait_for()
            tab.locator("#upload-close").click()
            tab.locator("#reading").wait_for(state="hidden")
            tab.locator("#input").press("Enter")
            tab.wait_for_timeout(1500)
            tab.screenshot(path=HERE / "proofreading.png")
        finally:
            server.terminate()


def main(scratch):
    proofreading(scratch)
    last_page = DATA / "book" / "last-page.jpg"
    screenshot(gallery(scratch), HERE / "reads.png", (960, 480))
    command("read", last_page, "--overlay", HERE / "overlay.png")
    command("eval", last_page, "-m", "urdu", "--report", scratch / "report.html")
    screenshot(scratch / "report.html", HERE / "report.png", (960, 900))
    command("features", DATA / "urdu" / "year.png", "--input", "window", "-o", scratch / "year.csv")
    shutil.copy(scratch / "year.csv.png", HERE / "features.png")
    for name in ("reads", "overlay", "report", "features", "proofreading"):
        picture = Image.open(HERE / f"{name}.png").convert("RGB")
        picture.thumbnail((960, 960) if name != "overlay" else (600, 600))
        picture.quantize(128).save(HERE / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
