"""Training speed on two cores: python benchmarks/training.py [OPTIONS of seqocr train]

The figure is that of the second half of the run, when the images are cached, and includes validation.
"""

import csv
import sys
import tempfile
from pathlib import Path

from common import SEQOCR, SETS, hardware, timed

EVERY = 10

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        labels = sorted((SETS / "urdu-lines" / "train").rglob("*.gt.txt"))
        for name, chosen in {"train": labels[::EVERY], "val": labels[1 :: 20 * EVERY]}.items():
            rows = (
                f"{str(label).removesuffix('.gt.txt')}.jpg\t{label.read_text('utf-8').strip()}\n" for label in chosen
            )
            Path(scratch, f"{name}.txt").write_text("".join(rows), "utf-8")
        data = [f"{scratch}/train.txt", "--val", f"{scratch}/val.txt"]
        _, memory, _ = timed([*SEQOCR, "train", *data, "--epochs", 4, "-o", f"{scratch}/run", *sys.argv[1:]], cores=2)
        history = list(csv.DictReader(Path(scratch, "run", "metrics.csv").read_text().splitlines()))
    lines, seconds = (float(history[-1][key]) - float(history[1][key]) for key in ("samples", "seconds"))
    cer = float(history[-1]["val_cer"])
    print(f"{hardware()}: {lines / seconds:.0f} lines/s, {memory:.0f} MB, validation CER {cer:.0%}")
