"""The shipped models' figures that `seqocr eval` does not give alone: python benchmarks/accuracy.py [PART...]"""

import io
import os
import random
import re
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from common import SETS, run_parts
from PIL import Image, ImageFilter
from rapidfuzz.distance import Levenshtein

import seqocr
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import tidy
from seqocr.core.text.scripts import URDU, URDU_DIGITS
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.synth.degradation import STYLES, degraded_print
from seqocr.datasets.synth.fonts import load_fonts
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.settings import SynthSettings
from seqocr.datasets.synth.typeset import Typesetter
from seqocr.evaluation.metrics import Reading, character_error_rate

GULZAR = SETS / "fonts" / "urdu" / "Gulzar-Regular.ttf"
SCHEHERAZADE = Path("/usr/share/fonts/truetype/scheherazade/Scheherazade-Regular.ttf")
UNSEEN_URDU = SETS / "text" / "urdu" / "ntrex.txt"
LATO = Path("/usr/share/fonts/truetype/lato/Lato-Regular.ttf")
CALADEA = Path("/usr/share/fonts/truetype/crosextra/Caladea-Regular.ttf")
FRENCH = Path(__file__).with_name("french.txt")
URDU_MODEL, TIFINAGH_MODEL = os.environ.get("URDU", "urdu"), os.environ.get("TIFINAGH", "tifinagh")
LINES = 200


def rendered(count=LINES, **settings):
    lines = SyntheticLines(SynthSettings(lines=count, **settings), [2026])
    return [lines[index] for index in range(count)]


def readings(reader, lines):
    return [Reading(Path(), tidy(text), reader.read(image, layout="line").text, 0) for image, text in lines]


def cer(reader, lines):
    return f"{character_error_rate(readings(reader, lines)):.2%}"


def fonts():
    """Fonts and text that no model was trained on."""
    readers = {name: seqocr.load(name) for name in ("urdu", "urdu-open")}
    for font, style in (
        (GULZAR, "screen"),
        (GULZAR, "newsprint"),
        (SCHEHERAZADE, "screen"),
        (SCHEHERAZADE, "newsprint"),
    ):
        lines = rendered(text=[UNSEEN_URDU], fonts=[font], styles=[style], extras=0)
        print(font.stem, style, {name: cer(reader, lines) for name, reader in readers.items()})


def names():
    """Random numbers and made-up names in ordinary sentences: the share read exactly, by decoder."""
    rng, words = random.Random(0), [word for word in UNSEEN_URDU.read_text("utf-8").split() if word.isalpha()]
    consonants = [letter for letter in URDU.letters if letter not in "اآںھءےوی"]
    common = {word for word, _ in Counter(words).most_common(2000) if len(word) > 2}
    makers = {
        "numbers": lambda: "".join(rng.choices(rng.choice([URDU_DIGITS, "0123456789"]), k=rng.randint(2, 5))),
        "names": lambda: "".join(rng.choice(consonants) + rng.choice(["ا", "و", "ی", ""]) for _ in range(3)),
    }
    for kind, make in makers.items():
        planted = {make() for _ in range(400)}
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".txt") as corpus:
            for item in sorted(planted, key=lambda item: random.Random(item).random()):
                start = rng.randrange(len(words) - 4)
                corpus.write(" ".join([*words[start : start + 4], item]) + "\n")
            corpus.flush()
            font = SETS / "fonts" / "urdu" / "NotoNastaliqUrdu-Regular.ttf"
            lines = rendered(text=[corpus.name], fonts=[font], styles=["book", "newsprint"], extras=0)
        for decoder in ("greedy", "beam"):
            outcomes = [
                (item in reading.hypothesis.replace(" ", ""), nearest in common and item not in common)
                for reading in readings(seqocr.load(URDU_MODEL, decoder=decoder), lines)
                for item in reading.reference.split()
                if item in planted
                for nearest in [min(reading.hypothesis.split() or [""], key=partial(Levenshtein.distance, item))]
            ]
            exact, turned = np.mean([(right, is_common and not right) for right, is_common in outcomes], axis=0)
            print(f"{len(outcomes)} {kind}, {decoder}: {exact:.1%} exact, {turned:.1%} read as a common word")


def dates():
    """Dates, amounts and addresses between two words, in a held-out font: the share read exactly."""
    rng, words = random.Random(0), [word for word in UNSEEN_URDU.read_text("utf-8").split() if word.isalpha()]
    english = sorted(set(re.findall(r"\b[a-z]{3,8}\b", (SETS / "text/latin/ntrex-english.txt").read_text("utf-8"))))
    in_urdu = str.maketrans("0123456789", URDU_DIGITS)
    makers = {
        "dates": lambda: f"{rng.randint(1, 28):02}/{rng.randint(1, 12):02}/{rng.randint(1900, 2030)}",
        "dates in Urdu digits": lambda: makers["dates"]().translate(in_urdu),
        "amounts": lambda: f"{rng.randint(1000, 9_999_999):,}",
        "addresses": lambda: rng.choice(["{}@{}.com", "{}@{}.org", "www.{}.pk/{}"]).format(*rng.sample(english, 2)),
    }
    reader, noise = seqocr.load(URDU_MODEL), np.random.default_rng(0)
    pen = Typesetter(load_fonts([GULZAR]), load_fonts([LATO]), URDU, " ".join(words[:200]))
    for kind, make in makers.items():
        exact = []
        for item in (make() for _ in range(100)):
            ink = pen.draw(f"{rng.choice(words)} {item} {rng.choice(words)}", noise, 0)
            if ink is not None:
                exact.append(item in reader.read(degraded_print(ink, STYLES["screen"], noise), layout="line").text)
        print(f"{len(exact)} {kind}: {np.mean(exact):.0%} exact")


def french():
    """Sentences and typefaces that `tifinagh` never saw."""
    for font in (LATO, CALADEA):
        lines = rendered(text=[FRENCH], fonts=[font], styles=["screen", "book"], extras=0, longest=60)
        print(font.stem, cer(seqocr.load(TIFINAGH_MODEL), lines))


def degraded(path, rng):
    """A third of the resolution (100 dpi), blurred, greyed, noisy and compressed."""
    image = Image.open(path).convert("L").filter(ImageFilter.GaussianBlur(1.5)).reduce(3)
    noisy = np.asarray(image) * 0.65 + 60 + rng.normal(0, 8, (image.height, image.width))
    stream = io.BytesIO()
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(stream, "JPEG", quality=60)
    return Image.open(stream)


def tifinagh():
    rng, samples = np.random.default_rng(0), read_dataset([SETS / "tifinagh-lines" / "test"], Problems())
    reader = seqocr.load(TIFINAGH_MODEL)
    counts = [(sample.text.count("ⵏⵏ"), reader.read(sample.image).text.count("ⵏⵏ")) for sample in samples]
    print(f"{sum(map(min, counts))} of {sum(wanted for wanted, _ in counts)} ⵏⵏ kept")
    print("degraded", cer(reader, [(degraded(sample.image, rng), sample.text) for sample in samples]))


def handwriting():
    """Lines composed from writers and text that the model never saw."""
    text, glyphs = SETS / "text" / "tifinagh" / "flores200.txt", SETS / "tifinagh-chars" / "test-writers.csv"
    for styles in (["clean"], ["screen", "book", "photo"]):
        lines = rendered(300, text=[text], glyphs=[glyphs], styles=styles, extras=0, longest=40)
        print("composed", *styles, cer(seqocr.load("tifinagh-hand"), lines))


if __name__ == "__main__":
    run_parts(fonts, names, dates, tifinagh, french, handwriting)
