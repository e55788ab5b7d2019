"""The character systems: python benchmarks/characters.py [PART...]. See docs/characters.md and papers.md."""

import csv
import json
import random
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from accuracy import GULZAR, SCHEHERAZADE
from common import ROOT, SEQOCR, SETS, run_parts, timed

from seqocr.core.problems import Problems
from seqocr.core.text.scripts import TIFINAGH, URDU

AMHCD = SETS / "tifinagh-chars"
WORK = ROOT / "checkpoints" / "characters"
RACHIDI_DESCRIPTORS = ("zoning", "glcm", "glcm-offsets", "profiles", "projection")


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


def shuffled_classes(rows, seed):
    classes, rng = defaultdict(list), random.Random(seed)
    for row in rows:
        classes[row["text"]].append(row)
    return [rng.sample(members, len(members)) for members in classes.values()]


def split(source):
    """A seeded fifth of each class is the test set."""
    shuffled = shuffled_classes(rows_of(source), 0)
    train = [row for rows in shuffled for row in rows[len(rows) // 5 :]]
    test = [row for rows in shuffled for row in rows[: len(rows) // 5]]
    return (
        manifest(f"{source.stem}-train.csv", train, source),
        "--test",
        manifest(f"{source.stem}-test.csv", test, source),
    )


def compared(*arguments, systems=(), **settings):
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as config:
        json.dump(settings | ({"systems": systems} if systems else {}), config)
        config.flush()
        return json.loads(seqocr("chars", "compare", *arguments, "--config", config.name, "--json"))


def compare(*arguments, **settings):
    for row in compared(*arguments, **settings):
        print({key: round(value, 5) if isinstance(value, float) else value for key, value in row.items()}, flush=True)


def amhcd():
    data = split(AMHCD / "all.csv")
    compare(*data, systems=["cnn"], epochs=8)
    compare(*data, systems=["es-saady", "rachidi", "rachidi-cnn", "oujaoura", "sampath"])


def rachidi():
    """His eight systems, on sets of his size: 100 letters a class from 10 writers, of which 15 are for the test."""
    systems = [f"{name}/{classifier}" for name in RACHIDI_DESCRIPTORS for classifier in ("conv", "forest")]
    accuracies = defaultdict(list)
    for first_writer in (1, 11, 21):  # `glcm-offsets` was chosen on writers 41 to 51
        writers = {str(first_writer + number) for number in range(10)} | {""}  # ⵏ has no writers
        classes = shuffled_classes([row for row in rows_of(AMHCD / "all.csv") if row["group"] in writers], first_writer)
        train = manifest("rachidi-train.csv", [row for rows in classes for row in rows[15:100]], AMHCD / "all.csv")
        test = manifest("rachidi-test.csv", [row for rows in classes for row in rows[:15]], AMHCD / "all.csv")
        for row in compared(train, "--test", test, systems=systems):
            accuracies[row["system"]].append(row["accuracy"])
    for system, found in accuracies.items():
        print(f"{system}: {np.mean(found):.2%} (deviation {100 * np.std(found, ddof=1):.1f})")


def moments():
    """Each kind of moment alone on handwriting."""
    alone = [f"{name}/svm-one" for name in ("hu", "legendre", "zernike")]
    compare(*split(AMHCD / "all.csv"), systems=alone)


def es_saady():
    """The paper's 31 classes, without the two that end in ⵯ."""
    rows = [row for row in rows_of(AMHCD / "all.csv") if len(row["text"]) == 1]
    compare(manifest("31.csv", rows, AMHCD / "all.csv"), systems=["es-saady", "es-saady-centrelines"])


def printed(name, letters, fonts, count, *options):
    if not (WORK / name).exists():
        WORK.mkdir(parents=True, exist_ok=True)
        (WORK / "letters.txt").write_text(" ".join(letters), "utf-8")
        choices = [argument for font in fonts for argument in ("--fonts", font)]
        seqocr(
            "synth", WORK / "letters.txt", "--chars", *choices, "-n", count, "-o", WORK / name, "--seed", 2026, *options
        )
    return WORK / name


def sampath():
    """The three modules, and each of the first two alone."""
    systems = ["sampath", "hogg+grid+haralick/deep", "hogg+grid+haralick/holoentropy"]
    for name in ("scene", "hand"):
        compare(*split(SETS / "chars74k" / f"{name}.csv"), systems=systems)


def chars74k():
    for name in ("scene", "hand"):
        compare(*split(SETS / "chars74k" / f"{name}.csv"), systems=["cnn"], epochs=14)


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
    run_parts(amhcd, rachidi, moments, es_saady, sampath, chars74k, shipped, speed, letters)
