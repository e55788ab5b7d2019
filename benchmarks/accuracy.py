"""The shipped models' figures that `seqocr eval` does not give alone: python benchmarks/accuracy.py [PART...]"""

import io
import json
import random
import re
import subprocess
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import editdistance
import numpy as np
from common import SEQOCR, SETS, run_parts
from PIL import Image, ImageFilter

import seqocr
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Problems
from seqocr.evaluation.metrics import Reading, character_error_rate
from seqocr.synth.lines import SyntheticLines
from seqocr.synth.settings import SynthSettings
from seqocr.text.normalise import tidy
from seqocr.text.scripts import URDU, URDU_DIGITS

GULZAR = SETS / "fonts" / "urdu" / "Gulzar-Regular.ttf"
SCHEHERAZADE = Path("/usr/share/fonts/truetype/scheherazade/Scheherazade-Regular.ttf")
UNSEEN_URDU = SETS / "text" / "urdu" / "ntrex.txt"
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
                for reading in readings(seqocr.load("urdu", decoder=decoder), lines)
                for item in reading.reference.split()
                if item in planted
                for nearest in [min(reading.hypothesis.split() or [""], key=partial(editdistance.eval, item))]
            ]
            exact, turned = np.mean([(right, is_common and not right) for right, is_common in outcomes], axis=0)
            print(f"{len(outcomes)} {kind}, {decoder}: {exact:.1%} exact, {turned:.1%} read as a common word")


def degraded(path, rng):
    """A third of the resolution (100 dpi), blurred, greyed, noisy and compressed."""
    image = Image.open(path).convert("L").filter(ImageFilter.GaussianBlur(1.5)).reduce(3)
    noisy = np.asarray(image) * 0.65 + 60 + rng.normal(0, 8, (image.height, image.width))
    stream = io.BytesIO()
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(stream, "JPEG", quality=60)
    return Image.open(stream)


def tifinagh():
    rng, samples = np.random.default_rng(0), read_dataset([SETS / "tifinagh-lines" / "test"], Problems())
    print("degraded", cer(seqocr.load("tifinagh"), [(degraded(sample.image, rng), sample.text) for sample in samples]))


def handwriting():
    """Lines composed from writers and text that the model never saw."""
    text, glyphs = SETS / "text" / "tifinagh" / "flores200.txt", SETS / "tifinagh-chars" / "test-writers.csv"
    for styles in (["clean"], ["screen", "book", "photo"]):
        lines = rendered(300, text=[text], glyphs=[glyphs], styles=styles, extras=0, longest=40)
        print("composed", *styles, cer(seqocr.load("tifinagh-hand"), lines))


def fine_tuning():
    """`urdu-open` tuned on lines from a test book's first pages, and scored on its other pages."""
    book = max((SETS / "urdu-lines" / "test").iterdir(), key=lambda folder: len(list(folder.iterdir())))
    samples = read_dataset([book], Problems())
    pool = samples[:100]
    last_page = re.sub(r"_\d+$", "_", pool[-1].image.stem)
    rest = [sample for sample in samples[100:] if not sample.image.stem.startswith(last_page)]
    print(f"book {book.name}, scored on {len(rest)} lines")
    with tempfile.TemporaryDirectory() as scratch:

        def listing(name, chosen):
            Path(scratch, name).write_text("".join(f"{s.image}\t{s.text.strip()}\n" for s in chosen), "utf-8")
            return f"{scratch}/{name}"

        for count in (0, 25, 50, 100):
            model = f"{scratch}/run{count}" if count else "urdu-open"
            if count:
                data = listing("train.txt", random.Random(0).sample(pool, count))
                train = [*SEQOCR, "train", data, "--from", "urdu-open", "--max-minutes", "0.75", "-o", model]
                subprocess.run(train, check=True, capture_output=True)
            scores = subprocess.check_output([*SEQOCR, "eval", listing("rest.txt", rest), "-m", model, "--json"])
            print(f"{count} lines: {json.loads(scores)['cer']:.2%}", flush=True)


if __name__ == "__main__":
    run_parts(fonts, names, tifinagh, handwriting, fine_tuning)
