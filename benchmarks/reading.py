"""Reading speed and memory beside Tesseract, as whole processes: python benchmarks/reading.py [PART...]"""

import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

from common import ROOT, SEQOCR, SETS, run_parts, tesseract, timed, weighed

from seqocr.core.text.normalise import tidy
from seqocr.evaluation.metrics import Reading, score

FOLDER = SETS / "urdu-lines" / "test"
READ = [*SEQOCR, "read", "-m", "urdu"]
# Tesseract is too slow for every line, and its start-up is next to nothing.
EVERY_FOR_TESSERACT = 7
ROUNDS = 3


def tesseract_lines(images):
    """Its lines a second, and its character accuracy."""
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as listing:
        listing.write("".join(f"{image}\n" for image in images))
        listing.flush()
        seconds, output = tesseract(listing.name, "--psm", 13)
    labels = [image.with_suffix(".gt.txt").read_text("utf-8") for image in images]
    texts = zip(labels, output.split("\f"), strict=False)
    scores = score([Reading(Path(), tidy(label), tidy(text), 0) for label, text in texts])
    return len(images) / seconds, scores["character_accuracy"]


def speed():
    """The readers take turns, so that a slow spell of the machine does not fall on one alone."""
    images, rates = sorted(FOLDER.rglob("*.jpg")), defaultdict(list)
    for _ in range(ROUNDS):
        rate, accuracy = tesseract_lines(images[::EVERY_FOR_TESSERACT])
        rates["Tesseract, 1 core"].append(rate)
        for decoder, cores in (("greedy", 1), ("greedy", 2), ("beam", 1), ("beam", 2)):
            seconds = timed([*READ, FOLDER, "--decoder", decoder], cores)[0]
            rates[f"{decoder}, {cores} core(s)"].append(len(images) / seconds)
        rates["beam, 1 core, --layout line"].append(len(images) / timed([*READ, FOLDER, "--layout", "line"])[0])
    print(f"{len(images)} lines. Tesseract's character accuracy is {accuracy:.1%}")
    peer = statistics.median(rates["Tesseract, 1 core"])
    for name, rounds in rates.items():
        rate = statistics.median(rounds)
        print(f"{name}: {rate:.1f} lines/s ({min(rounds):.1f} to {max(rounds):.1f}), {rate / peer:.1f} x Tesseract")


def memory():
    """Both jobs hold every test line; the rest are page numbers, which are quick."""
    images, filler = sorted(FOLDER.rglob("*.jpg")), ROOT / "data" / "urdu" / "page-number.png"
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as scratch:
            for number in range(count):
                image = images[number] if number < len(images) else filler
                Path(scratch, str(number // 1000)).mkdir(exist_ok=True)
                Path(scratch, str(number // 1000), f"{number}{image.suffix}").symlink_to(image)
            megabytes, output = weighed([*READ, scratch, "--layout", "line"], cores=2)
        print(f"{len(output.splitlines())} lines: {megabytes:.0f} MB in the largest process")


if __name__ == "__main__":
    run_parts(speed, memory)
