"""The character systems: python benchmarks/characters.py [PART...]. The tables are in docs/characters.md."""

import csv
import json
import random
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from timeit import timeit

from accuracy import GULZAR, SCHEHERAZADE
from common import ROOT, SEQOCR, SETS, run_parts, timed

from seqocr.chars.glyphs import Glyphs
from seqocr.datasets.characters import load_characters
from seqocr.datasets.sample import Problems
from seqocr.text.scripts import TIFINAGH, URDU

AMHCD, FONTS = SETS / "tifinagh-chars", SETS / "fonts" / "tifinagh"
WORK = ROOT / "checkpoints" / "characters"
HELD_OUT_TIFINAGH = ["FreeSans.ttf", "FreeSansBold.ttf", "FreeSansOblique.ttf", "damase.ttf", "AMDAL-Regular.otf"]


def seqocr(*arguments):
    return subprocess.run([*SEQOCR, *map(str, arguments)], check=True, stdout=subprocess.PIPE, text=True).stdout


def manifest(name, rows, source):
    WORK.mkdir(parents=True, exist_ok=True)
    with (WORK / name).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(
            [("image", "text"), *((source.parent / row["image"], row["text"]) for row in rows)]
        )
    return WORK / name


def rows_of(source):
    return list(csv.DictReader(source.read_text("utf-8").splitlines()))


def split(source):
    """A seeded fifth of each class is the test set."""
    classes, rng = defaultdict(list), random.Random(0)
    for row in rows_of(source):
        classes[row["text"]].append(row)
    shuffled = [rng.sample(rows, len(rows)) for rows in classes.values()]
    train = [row for rows in shuffled for row in rows[len(rows) // 5 :]]
    test = [row for rows in shuffled for row in rows[: len(rows) // 5]]
    return (
        manifest(f"{source.stem}-train.csv", train, source),
        "--test",
        manifest(f"{source.stem}-test.csv", test, source),
    )


def compare(*arguments, systems=(), **settings):
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as config:
        json.dump(settings | ({"systems": systems} if systems else {}), config)
        config.flush()
        rows = json.loads(seqocr("chars", "compare", *arguments, "--config", config.name, "--json"))
    for row in rows:
        print({key: round(value, 5) if isinstance(value, float) else value for key, value in row.items()}, flush=True)


def amhcd():
    data = split(AMHCD / "all.csv")
    compare(*data, systems=["cnn"], epochs=8)
    compare(*data, systems=["es-saady", "rachidi", "rachidi-cnn", "oujaoura", "sampath"])


def parts():
    """Rachidi's descriptors one by one, and the best of Oujaoura's members."""
    alone = [f"{name}/forest" for name in ("zoning", "glcm", "profiles", "projection")]
    moments = [f"{name}/svm-one" for name in ("hu", "legendre", "zernike")]
    compare(*split(AMHCD / "all.csv"), systems=alone + moments, trees=48)


def writers():
    seqocr("chars", "train", AMHCD / "train-writers.csv", "--epochs", 8, "-o", WORK / "writers")
    print(seqocr("chars", "eval", AMHCD / "test-writers.csv", "-m", WORK / "writers"))


def es_saady():
    """The paper's 31 classes, without the two that end in ⵯ."""
    rows = [row for row in rows_of(AMHCD / "all.csv") if len(row["text"]) == 1]
    compare(manifest("31.csv", rows, AMHCD / "all.csv"), systems=["es-saady", "es-saady-centrelines"])


def printed(name, letters, fonts, count, *options):
    if not (WORK / name).exists():
        WORK.mkdir(parents=True, exist_ok=True)
        (WORK / "letters.txt").write_text(" ".join(letters), "utf-8")
        choices = [argument for font in fonts for argument in ("--font", font)]
        seqocr(
            "synth", WORK / "letters.txt", "--chars", *choices, "-n", count, "-o", WORK / name, "--seed", 2026, *options
        )
    return WORK / name


def oujaoura():
    """Clean print, as in the paper, but from fonts that training never saw."""
    others = [font for font in sorted(FONTS.iterdir()) if font.name not in HELD_OUT_TIFINAGH]
    train = printed("seen-fonts", TIFINAGH.letters, others, 60, "--style", "screen", "--style", "book")
    test = printed(
        "unseen-fonts", TIFINAGH.letters, [FONTS / name for name in HELD_OUT_TIFINAGH], 5, "--style", "clean"
    )
    compare(train, "--test", test, systems=["oujaoura", "cnn"], epochs=30)
    seqocr("chars", "train", train, "--system", "oujaoura", "-o", (model := tempfile.mkdtemp(dir=WORK)))
    tests = {name: [FONTS / name] for name in HELD_OUT_TIFINAGH} | {"the training fonts": others}
    for name, fonts in tests.items():
        letters = printed(f"letters of {name}", TIFINAGH.letters, fonts, 5, "--style", "clean")
        print(name, round(json.loads(seqocr("chars", "eval", letters, "-m", model, "--json"))["accuracy"], 4))
    squares = load_characters([test], Problems(), None, 1).glyphs.squares
    Glyphs(squares[:1]).features(["hu"])  # the imports
    seconds = timeit(lambda: Glyphs(squares).features(["hu", "legendre", "zernike"]), number=1)
    print(f"the moments of {len(squares)} letters, bases included: {seconds:.3f} s")


def chars74k():
    for name in ("scene", "hand"):
        compare(*split(SETS / "chars74k" / f"{name}.csv"), systems=["cnn"], epochs=14)
        compare(*split(SETS / "chars74k" / f"{name}.csv"), systems=["sampath"])


def shipped():
    urdu = [("urdu-chars", printed(font.stem, URDU.letters, [font], 20)) for font in (GULZAR, SCHEHERAZADE)]
    for model, data in [("tifinagh-chars", AMHCD / "test-writers.csv"), *urdu]:
        scores = json.loads(seqocr("chars", "eval", data, "-m", model, "--json"))
        print(model, Path(data).name, {key: round(scores[key], 4) for key in ("samples", "accuracy", "top3_accuracy")})


def speed():
    """The better of two runs, since the first may wait for the disk."""
    seconds, output = min(
        timed([*SEQOCR, "chars", "predict", AMHCD / "images", "-m", "tifinagh-chars"]) for _ in range(2)
    )
    print(f"cnn, a whole process on one core, from files: {len(output.splitlines()) / seconds:.0f} characters/s")


def letters():
    """Rachidi's route beside the line model, on the same lines."""
    import seqocr as api
    from seqocr.datasets.readers import read_dataset
    from seqocr.evaluation.metrics import Reading, character_error_rate

    samples = read_dataset([SETS / "tifinagh-lines" / "test"], Problems())
    for model in ("tifinagh", "tifinagh-chars"):
        reader = api.load(model)
        pairs = [(sample.text, reader.read(sample.image, layout="line").text) for sample in samples]
        bare = [tuple("".join(filter(TIFINAGH.owns, text)) for text in pair) for pair in pairs]
        rates = [character_error_rate([Reading(Path(), *pair, 0) for pair in chosen]) for chosen in (pairs, bare)]
        print(f"{model}: CER {rates[0]:.2%}; on the Tifinagh letters alone {rates[1]:.2%}")


if __name__ == "__main__":
    run_parts(amhcd, parts, writers, es_saady, oujaoura, chars74k, shipped, speed, letters)
