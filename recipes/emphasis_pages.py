"""Pages that Chromium sets with emphasis in known places, worn as by a press and a scanner, and then read."""

import shutil
import tempfile
from contextlib import contextmanager
from functools import cache
from html import escape
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from playwright.sync_api import sync_playwright

from seqocr.datasets.augment import smooth_noise
from seqocr.datasets.synth.phrases import pick
from seqocr.jobs.pages import ReadOptions, working_models
from seqocr.transcript import EMPHASES

SETS = Path(__file__).resolve().parent.parent / "data" / "sets"
# A family of files, the regular first. Chromium fakes the bold and the italic that a family lacks.
FILES = {
    "Noto Nastaliq": ("urdu/NotoNastaliqUrdu-Regular.ttf", "urdu/NotoNastaliqUrdu-Bold.ttf"),
    "Noto Nastaliq alone": ("urdu/NotoNastaliqUrdu-Regular.ttf",),
    "Mehr": ("urdu/mehr.ttf",),
    "Nafees Nastaleeq": ("urdu/Nafees_Nastaleeq.ttf",),
    "Hussaini": ("urdu/hussaini-nastaleeq.ttf",),
    "Riqa": ("urdu/NafeesRiqa.ttf",),
    "Beaconhouse": ("urdu/BeaconhouseNastaliq-Regular.ttf",),
    "Gulzar": ("urdu/Gulzar-Regular.ttf",),
    "Zar": ("urdu/xb-zar.ttf",),
    "Kayhan": ("urdu/xb-kayhan.ttf",),
    "Noto Tifinagh": ("tifinagh/NotoSansTifinagh-Regular.ttf",),
    "Glau": ("tifinagh/VideoGlau.ttf", "tifinagh/VideoGlauBold.ttf"),
    "Typewriter": ("tifinagh/TruetypewriterPolyglott.ttf",),
    "Damase": ("tifinagh/damase.ttf",),
    "Tirra": ("tifinagh/Tirra-Regular.ttf", "tifinagh/Tirra-Bold.ttf"),
    "Tirra alone": ("tifinagh/Tirra-Regular.ttf",),
}
# The other families are Debian's. No typeface is in two splits.
FAMILIES = {
    "train": {
        "urdu": "Noto Nastaliq,Noto Nastaliq,Noto Nastaliq alone,Mehr,Mehr,Nafees Nastaleeq,Hussaini,Riqa,Nafees",
        "arabic": "Amiri,Noto Naskh Arabic,Noto Sans Arabic,Zar,Kayhan,KacstOne,Harmattan,Nazli,FreeSerif,FreeFarsi",
        "tifinagh": "DejaVu Sans,DejaVu Sans,Noto Tifinagh,Noto Tifinagh,Noto Sans Tifinagh,Glau,Typewriter,Damase",
        "latin": "Liberation Serif,Liberation Serif,Liberation Sans,Liberation Mono,Noto Serif,Noto Sans,DejaVu Serif,"
        "Gentium Plus,Andika,Open Sans,Roboto,Linux Libertine O,C059,P052,URW Bookman,Carlito,Cantarell",
    },
    "val": {"urdu": "Beaconhouse", "arabic": "Lateef", "tifinagh": "FreeSans", "latin": "Charis SIL,URW Gothic"},
    "test": {"urdu": "Gulzar", "arabic": "Scheherazade", "tifinagh": "Tirra,Tirra alone", "latin": "Caladea,Lato"},
}
TEXTS = {
    "urdu": ("urdu/common-voice.txt", "urdu/csalt-wordseg.txt"),
    "arabic": ("arabic/ntrex-arabic.txt",),
    "tifinagh": ("tifinagh/nllb-seed.txt",),
    "latin": ("latin/ntrex-french.txt", "latin/ntrex-english.txt"),
}
SCANS = ("grey", "coarse", "bitonal", "bitonal")
_TURNS = ("urdu", "tifinagh", "urdu", "latin", "arabic", "urdu", "tifinagh", "latin")
_WORDS_A_PAGE = (40, 280)
_PLACES = """async ([style, content]) => {
    document.body.innerHTML = `<div style="${style}">${content}</div>`;
    document.body.offsetHeight; // lays the page out, which asks for its fonts
    await document.fonts.ready;
    return [...document.querySelectorAll("[data-marks]")].map(word => {
        const box = word.getBoundingClientRect();
        return [box.left, box.top, box.right, box.bottom, ...[...word.dataset.marks].map(Number)];
    });
}"""


class SetPage(NamedTuple):
    """`words` has a row for each that was set: its box in `clean`, and then a 0 or 1 for each of `EMPHASES`."""

    language: str
    clean: np.ndarray
    words: np.ndarray
    size: float  # of the text, in pixels


@cache
def _words(language, split):
    words = " ".join((SETS / "text" / name).read_text() for name in TEXTS[language]).split()
    tenth = len(words) // 10
    return {"train": words[2 * tenth :], "val": words[:tenth], "test": words[tenth : 2 * tenth]}[split]


def _direction(language):
    return "rtl" if language in ("urdu", "arabic") else "ltr"


class _Compositor:
    """Writes one page. An `uneven` one has what a browser never does: other fakes, and a scribe's wavering pen."""

    def __init__(self, language, split, rng, uneven):
        self.rng, self.split, self.language, self.count = rng, split, language, 0
        self.families = {name: pick(rng, listed.split(",")) for name, listed in FAMILIES[split].items()}
        self.second = pick(rng, [name for name in (*TEXTS, "latin") if name != language])
        self.density = pick(rng, (0, 0.02, 0.05, 0.08, 0.12))
        self.wavering = rng.uniform(0.3, 1) * (uneven and _direction(language) == "rtl" and rng.random() < 0.35)
        self.styles = {
            "bold": "font-weight:bold",
            "italic": "font-style:italic",
            "underlined": "text-decoration:underline",
            "raised": f"font-size:{rng.uniform(0.55, 0.8):.2f}em;vertical-align:super;line-height:0",
        }
        if uneven and rng.random() < 0.3:
            stroked = f"-webkit-text-stroke:{rng.uniform(0.022, 0.05):.3f}em"
            self.styles["bold"] = pick(rng, (stroked, "text-shadow:.02em 0,.04em 0"))
        if uneven and rng.random() < 0.3:
            degrees = rng.uniform(9, 20) * (1 if _direction(language) == "rtl" and rng.random() < 0.4 else -1)
            self.styles["italic"] = f"display:inline-block;transform:skewX({degrees:.0f}deg)"
        if uneven and rng.random() < 0.6:
            self.styles["underlined"] += (
                f" {rng.uniform(0.03, 0.08):.2f}em;text-underline-offset:{rng.uniform(0.08, 0.35):.2f}em;"
                f"text-decoration-skip-ink:{pick(rng, ('none', 'none', 'auto'))}"
            )

    def _word(self, text, marks):
        self.count += 1
        flags = "".join(str(int(name in marks)) for name in EMPHASES)
        style = "white-space:nowrap"
        if "italic" in marks:
            style += ";" + self.styles["italic"]
        elif self.wavering and not marks:
            skew, scale, lift = self.wavering * self.rng.normal(0, (2.5, 0.05, 0.05))
            style += f";display:inline-block;transform:skewX({skew:.1f}deg) scale({1 + scale:.2f}) translateY({lift}em)"
        return f'<span data-marks="{flags}" style="{style}">{escape(text)}</span>'

    def run(self, count, marks=(), language=None):
        """So many words that are set alike."""
        language = language or self.language
        words = _words(language, self.split)
        start = self.rng.integers(len(words) - count)
        style = ";".join(self.styles[name] for name in marks if name != "italic")
        if "underlined" in marks:  # a rule does not reach into a block
            marks = [name for name in marks if name != "italic"]
        inner = " ".join(self._word(text, marks) for text in words[start : start + count])
        fonts = f"font-family:'{self.families[language]}','{self.families['latin']}'"
        return f'<span dir={_direction(language)} style="{fonts};{style}">{inner}</span> '

    def _marks(self):
        kinds = [("bold",)] * 5 + [("italic",)] * 5 + [("underlined",)] * 2
        return pick(self.rng, [*kinds, ("bold", "italic"), ("bold", "underlined")])

    def _number(self, marks):
        digits = pick(self.rng, ("0123456789", "۰۱۲۳۴۵۶۷۸۹" if self.language == "urdu" else "0123456789"))
        text = "".join(digits[digit] for digit in self.rng.integers(1, 10, self.rng.integers(1, 3)))
        word = self._word(pick(self.rng, ("{}", "{}", "{}", "({})", "[{}]")).format(text), marks)
        return f'<span style="{self.styles["raised"] if marks else ""}">{word}</span> '

    def prose(self, count):
        rng, end, text = self.rng, self.count + count, ""
        while self.count < end:
            language = self.second if rng.random() < 0.05 else None
            if rng.random() < 3 * self.density:
                text += self.run(pick(rng, (1, 1, 1, 2, 2, 3, 4, 6)), self._marks(), language)
            text += self.run(int(rng.integers(1, 6)), (), language)
            if rng.random() < 0.14:
                text += self._number(("raised",) if rng.random() < 0.6 and self.density else ())
            if rng.random() < 0.01:
                text += f'<span style="background:#{pick(rng, ("bbb", "ddd"))}">{self.run(3)}</span>'
        return text

    def _entries(self):
        head, gloss = pick(self.rng, (("bold",), ("bold",), ())), pick(self.rng, (("italic",), (), ()))
        return "".join(
            f"<div>{self.run(pick(self.rng, (1, 1, 2)), head)}{self.run(pick(self.rng, (1, 2, 3)), gloss, self.second)}"
            f"{self.run(pick(self.rng, (1, 2, 5)))}</div>"
            for _ in range(self.rng.integers(3, 10))
        )

    def dictionary_entry(self, head):
        """Its first line is all in the `head` style, so that most of a page's words in a script may be."""
        languages = self.language, self.second, self.language
        first = "".join(self.run(pick(self.rng, (1, 1, 2, 3)), head, language) for language in languages)
        rest = [self.run(pick(self.rng, (1, 2, 3, 5)), (), language) for language in languages[self.rng.integers(2) :]]
        return "".join(f"<div>{line}</div>" for line in (first, *rest[:2]))

    def _table(self):
        rule = pick(self.rng, ("border", "border-bottom"))
        cell = f'<td style="{rule}:{pick(self.rng, (1, 2))}px solid;padding:0 .6em">'
        rows = [
            "".join(cell + self.run(pick(self.rng, (1, 2, 3)), marks) for _ in range(3))
            for marks in (pick(self.rng, (("bold",), ())), (), (), ())
        ]
        return f'<table style="border-collapse:collapse;font:inherit;margin:.5em auto"><tr>{"<tr>".join(rows)}</table>'

    def block(self):
        rng, kind = self.rng, self.rng.random()
        if kind < 0.2:
            marks = pick(rng, (("bold",), ("bold",), (), (), ("italic",), ("underlined",), ("bold", "underlined")))
            style = f"font-size:{rng.uniform(1, 1.9):.2f}em;text-align:{pick(rng, ('center', 'start'))}"
            style += pick(rng, ("", "", "", ";border-bottom:2px solid"))
            return f'<p style="{style}">{self.run(int(rng.integers(1, 7)), marks)}</p>'
        if kind < 0.28:
            return f'<p style="font-size:{rng.uniform(0.7, 0.9):.2f}em">{self.prose(rng.integers(8, 30))}</p>'
        if kind < 0.34 and self.density:
            return f"<p>{self.run(int(rng.integers(8, 25)), self._marks())}</p>"
        if kind < 0.42:
            return self._entries()
        return self._table() if 0.42 <= kind < 0.46 else f"<p>{self.prose(rng.integers(15, 60))}</p>"


@contextmanager
def _tab():
    faces = "".join(
        f"@font-face{{font-family:'{family}';font-weight:{weight};src:url({(SETS / 'fonts' / name).as_uri()})}}"
        for family, names in FILES.items()
        for name, weight in zip(names, (400, 700), strict=False)
    )
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        blank = Path(folder, "page.html")
        blank.write_text(f"<!doctype html><style>{faces} p{{margin:.4em 0}} body{{margin:0}}</style><body>")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 200, "height": 200})
        tab.goto(blank.as_uri())
        yield tab


def set_pages(split, count, are_dictionaries=False):
    """Each page depends only on these, and on its number."""
    with _tab() as tab:
        for number in range(count):
            rng = np.random.default_rng([list(FAMILIES).index(split) + len(FAMILIES) * are_dictionaries, number])
            language = _TURNS[number % len(_TURNS)]
            compositor, content = _Compositor(language, split, rng, uneven=split == "train"), ""
            wanted = rng.integers(*_WORDS_A_PAGE)
            head = pick(rng, (("bold",), ("bold",), ("bold",), ("italic",), ())) if are_dictionaries else ()
            while compositor.count < wanted:
                content += compositor.dictionary_entry(head) if are_dictionaries else compositor.block()
            size = int(rng.integers(24, 46) * (1 if _direction(language) == "rtl" else 0.85))
            leading = rng.uniform(*{"urdu": (1.8, 2.4), "arabic": (1.5, 2)}.get(language, (1.2, 1.7)))
            style = (
                f"padding:2em;width:{rng.integers(18, 34)}em;direction:{_direction(language)};"
                f"font:{size}px/{leading:.2f} '{compositor.families[language]}','{compositor.families['latin']}';"
                f"text-align:{pick(rng, ('justify', 'start'))}"
            )
            words = np.array(tab.evaluate(_PLACES, [style, content]), float)
            shot = np.frombuffer(tab.screenshot(full_page=True), np.uint8)
            yield SetPage(language, cv2.imdecode(shot, cv2.IMREAD_GRAYSCALE), words, size)


def worn(page, rng, kinds=("clean", *SCANS)):
    """The page as it is, or as a grey, a coarse or a black-and-white scan, with ink that varies from place to place."""
    kind = pick(rng, kinds)
    if kind == "clean":
        return page.clean
    shape, unit = page.clean.shape, page.size / 32
    ink = cv2.GaussianBlur(1 - page.clean / np.float32(255), (0, 0), rng.uniform(0.5, 1) * unit)
    if kind == "bitonal" or rng.random() < 0.6:
        level = rng.uniform(0.3, 0.55) + rng.uniform(0, 0.06) * smooth_noise(rng, shape, rng.uniform(40, 400) * unit)
        level += rng.uniform(0, 0.07) * smooth_noise(rng, shape, 2.5 * unit)
        ink = (0.5 + (ink - level.clip(0.2, 0.75)) * (1000 if kind == "bitonal" else rng.uniform(2.5, 5))).clip(0, 1)
    if kind == "bitonal":
        return (255 - 255 * ink).astype(np.uint8)
    scale = rng.uniform(15, 22) / page.size if kind == "coarse" else 1
    ink = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    paper = rng.uniform(180, 250) * (1 + rng.uniform(0, 0.05) * smooth_noise(rng, ink.shape, 400))
    grey = paper * (1 - rng.uniform(0.55, 0.95) * ink) + rng.uniform(0, 6) * rng.standard_normal(ink.shape, np.float32)
    _, jpeg = cv2.imencode(".jpg", grey.clip(0, 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, rng.integers(40, 95)])
    return cv2.resize(cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE), shape[::-1], interpolation=cv2.INTER_CUBIC)


def tilted(page, rng, stretch=0):
    """Half of the pages are turned a little. `stretch` is how far their breadth varies, to stand for other faces."""
    height, width = page.clean.shape
    matrix = cv2.getRotationMatrix2D((width / 2, height / 2), rng.uniform(-1.5, 1.5) * (rng.random() < 0.5), 1)
    breadth = np.exp(rng.uniform(-stretch, stretch))
    matrix[0] *= breadth
    clean = cv2.warpAffine(page.clean, matrix, (round(width * breadth), height), flags=cv2.INTER_CUBIC, borderValue=255)
    centres = (page.words[:, :2] + page.words[:, 2:4]) / 2 @ matrix[:, :2].T + matrix[:, 2]
    halves = (page.words[:, 2:4] - page.words[:, :2]) / 2 * (breadth, 1)
    return page._replace(clean=clean, words=np.hstack([centres - halves, centres + halves, page.words[:, 4:]]))


def shared_widths(page, lines):
    """(words read, words set): how far each two run together on one line, in pixels."""
    read = np.array([word.box for line in lines for word in line.words], float).reshape(-1, 1, 4)
    left, top, right, bottom = page.words[:, :4].T
    across = (np.minimum(read[..., 2], right) - np.maximum(read[..., 0], left)).clip(0)
    drop = np.abs(read[..., 1] + read[..., 3] - top - bottom) / 2
    return across * (drop < 0.55 * np.maximum(page.size, 0.7 * (read[..., 3] - read[..., 1])))


def read_pages(split, count, are_dictionaries=False):
    """Each page, a scan of it, and the lines that were read there."""
    read = ReadOptions("page").image_reader(working_models(None, "greedy" if split == "train" else None))
    for number, level in enumerate(set_pages(split, count, are_dictionaries)):
        rng = np.random.default_rng([number, 1])
        page = tilted(level, rng, 0.15 * (split == "train"))
        scan = worn(page, rng)
        yield page, scan, read(scan).lines
