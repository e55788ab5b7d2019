"""Reading speed of the systems in recipes/compare-urdu.yaml, on one core: python benchmarks/comparison.py

A shared machine's speed drifts over a study's hours, so here the finished models take short turns.
"""

import time
from statistics import median

import yaml
from common import ROOT, SETS, run_parts

from seqocr import Reader

SYSTEMS = yaml.safe_load((ROOT / "recipes" / "compare-urdu.yaml").read_text())["systems"]
STUDY = ROOT / "checkpoints" / "compare-urdu"
BASELINE = "pixels+blstm"
ROUNDS = 5


def lines_a_second(reader, images):
    started = time.perf_counter()
    for image in images:
        reader.read(image, layout="line")
    return len(images) / (time.perf_counter() - started)


def reading():
    if not STUDY.exists():
        print(f"reading: run the recipe first, with -o {STUDY}")
        return
    images = sorted((SETS / "urdu-lines" / "test").rglob("*.jpg"))[::10]
    readers = {system: Reader(STUDY / system, "greedy") for system in SYSTEMS}
    speeds = {system: [] for system in SYSTEMS}
    for _ in range(ROUNDS):
        for system, reader in readers.items():
            speeds[system].append(lines_a_second(reader, images))
    for system, rounds in speeds.items():
        ratio = median(rounds) / median(speeds[BASELINE])
        spread = f"{min(rounds):.1f} to {max(rounds):.1f}"
        print(f"{system}: {median(rounds):.1f} lines/s ({spread}), {ratio:.2f} of {BASELINE}")


if __name__ == "__main__":
    run_parts(reading)
