"""Training speed on two cores: python benchmarks/training.py [blstm|mdlstm|kraken|large]

A figure is that of the later epochs, when the images are cached. For `kraken`, set KETOS to that program's path.
"""

import csv
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from common import SEQOCR, SETS, run_parts, timed, weighed

LABELS = sorted((SETS / "urdu-lines" / "train").rglob("*.gt.txt"))


def image_of(label):
    return str(label).removesuffix(".gt.txt") + ".jpg"


def listing(path, labels):
    Path(path).write_text(
        "".join(f"{image_of(label)}\t{label.read_text('utf-8').strip()}\n" for label in labels), "utf-8"
    )
    return path


def ours(encoder):
    with tempfile.TemporaryDirectory() as scratch:
        data = [listing(f"{scratch}/train.txt", LABELS[::10]), "--val", listing(f"{scratch}/val.txt", LABELS[1::400])]
        command = [*SEQOCR, "train", *data, "--encoder", encoder, "--epochs", 4, "-o", f"{scratch}/run"]
        memory, output = weighed(command, cores=2, with_errors=True)
        history = list(csv.DictReader(Path(scratch, "run", "metrics.csv").read_text().splitlines()))
    lines, seconds = (float(history[-1][key]) - float(history[0][key]) for key in ("samples", "seconds"))
    waited, total = map(float, re.search(r"waited (\S+) s of (\S+) s", output).groups())
    print(
        f"{encoder}: {lines / seconds:.0f} lines/s, {memory:.0f} MB; {waited / total:.1%} of the run waiting for data"
    )


def blstm():
    ours("blstm")


def mdlstm():
    ours("mdlstm")


def kraken():
    """Its default network and batch size, timed between the checkpoints of two epochs."""
    if "KETOS" not in os.environ:
        print("kraken: KETOS is not set")
        return
    with tempfile.TemporaryDirectory() as scratch:
        train, held = Path(scratch, "train.lst"), Path(scratch, "val.lst")
        train.write_text("\n".join(map(image_of, LABELS[::100])))
        held.write_text("\n".join(map(image_of, LABELS[1::4000])))
        options = ["-f", "path", "-t", train, "-e", held, "-q", "fixed", "-N", 2, "-o", f"{scratch}/run"]
        timed([os.environ["KETOS"], "-d", "cpu", "--threads", 2, "train", *options], cores=2)
        first, second = sorted(path.stat().st_mtime for path in Path(scratch, "run").glob("checkpoint_0*.ckpt"))
    print(f"kraken: {len(LABELS[::100]) / (second - first):.1f} lines/s")


def large():
    """From the command to the first checkpoint, which comes just before the first step."""
    with tempfile.TemporaryDirectory() as scratch:
        data, run = listing(f"{scratch}/train.txt", (LABELS * 13)[:100_000]), Path(scratch, "run")
        started = time.perf_counter()
        with subprocess.Popen([*SEQOCR, "train", data, "-o", run], stderr=subprocess.DEVNULL) as process:
            while not (run / "last.checkpoint").exists() and process.poll() is None:
                time.sleep(0.2)
            status = Path(f"/proc/{process.pid}/status").read_text()
            process.kill()
    megabytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
    print(f"100,000 lines: training starts after {time.perf_counter() - started:.0f} s, in {megabytes:.0f} MB")


if __name__ == "__main__":
    run_parts(blstm, mdlstm, kraken, large)
