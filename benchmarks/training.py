"""Training, on up to two cores: python benchmarks/training.py [PART...]

A speed is that of the later epochs, when the images are cached.
"""

import csv
import json
import math
import re
import subprocess
import tempfile
import time
from itertools import islice
from pathlib import Path

import yaml
from common import ROOT, SEQOCR, SETS, run_parts, timed, weighed

LINES = SETS / "urdu-lines"
MINUTES = 20
LABELS = sorted((LINES / "train").rglob("*.gt.txt"))


def image_of(label):
    return str(label).removesuffix(".gt.txt") + ".jpg"


def listing(path, labels):
    Path(path).write_text(
        "".join(f"{image_of(label)}\t{label.read_text('utf-8').strip()}\n" for label in labels), "utf-8"
    )
    return path


def lines_a_second(*options, epochs=3):
    """And the peak megabytes, and the share of the run that it waited for data."""
    with tempfile.TemporaryDirectory() as scratch:
        data = [listing(f"{scratch}/train.txt", LABELS[::10]), "--val", listing(f"{scratch}/val.txt", LABELS[1::400])]
        command = [*SEQOCR, "train", *data, *options, "--epochs", epochs, "-o", f"{scratch}/run"]
        memory, output = weighed(command, cores=2, with_errors=True)
        history = list(csv.DictReader(Path(scratch, "run", "metrics.csv").read_text().splitlines()))
    lines, seconds = (float(history[-1][key]) - float(history[0][key]) for key in ("samples", "seconds"))
    waited, total = map(float, re.search(r"waited (\S+) s of (\S+) s", output).groups())
    return lines / seconds, memory, waited / total


def encoders():
    """The default networks, in the precision that this processor suits."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "config.yaml").write_text("quantise: false")
        for encoder in ("blstm", "mdlstm"):
            speed, memory, waiting = lines_a_second("--config", f"{scratch}/config.yaml", "--encoder", encoder)
            print(f"{encoder}: {speed:.0f} lines/s, {memory:.0f} MB, {waiting:.1%} waiting", flush=True)


def systems():
    """Those of recipes/compare-urdu.yaml."""
    recipe = yaml.safe_load((ROOT / "recipes" / "compare-urdu.yaml").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"network": recipe["network"], "precision": recipe["precision"], "quantise": False}
        Path(scratch, "config.yaml").write_text(yaml.safe_dump(settings))
        for system in recipe["systems"]:
            kind, encoder = system.split("+")
            options = "--config", f"{scratch}/config.yaml", "--input", kind, "--encoder", encoder
            print(f"{system}: {lines_a_second(*options, epochs=2)[0]:.0f} lines/s", flush=True)


def feed():
    """The lines a second that the loader could give a GPU, with no network to wait for. It needs a core a worker."""
    import torch

    from seqocr.core.problems import Problems
    from seqocr.core.processes import usable_cores
    from seqocr.datasets.batching import BatchStream, LineBatcher
    from seqocr.training.config import TrainConfig
    from seqocr.training.feed import feed as batches_of
    from seqocr.training.hardware import Hardware, ThreadPool
    from seqocr.training.lines import data as line_data

    config, problems = TrainConfig(data=[LINES / "train"], val=[LINES / "val"]), Problems(quiet=True)
    data = line_data.gather_lines(config, problems)
    spec = line_data.learn_spec(config, data, None)
    for workers in (count for count in (1, 2, 4, 8, 12) if count <= usable_cores()):
        sources = line_data.cached_mix(line_data.training_sources(data, spec, config, problems), None, config.cache_mb)
        stream = BatchStream(sources, LineBatcher(spec, config.augment), 64, config.seed)
        hardware = Hardware("cpu", "32-true", torch.float32, ThreadPool(1), workers, workers_are_given=True)
        batches = batches_of(stream, 0, hardware, problems)
        # Whole rounds of the workers, so that a pool prepared ahead counts no more at the start than at the end.
        round_of_pools = workers * stream.batches_per_pool
        steps = round_of_pools * math.ceil(stream.steps_per_epoch / round_of_pools)
        speeds = []
        for count in (steps, 2 * steps):
            started = time.perf_counter()
            speeds.append(sum(len(batch.texts) for batch in islice(batches, count)) / (time.perf_counter() - started))
        batches.close()
        print(f"{workers} worker(s): {speeds[0]:.0f} lines/s while the cache fills, then {speeds[1]:.0f}", flush=True)


def cer(data, model, *options):
    return json.loads(timed([*SEQOCR, "eval", data, "-m", model, "--json", *options], cores=2)[1])["cer"]


def twenty_minutes():
    """From scratch, with the default settings."""
    with tempfile.TemporaryDirectory() as run:
        timed([*SEQOCR, "train", LINES / "train", "--val", LINES / "val", "--max-minutes", MINUTES, "-o", run], cores=2)
        scores = {split: f"{cer(LINES / split, run):.2%}" for split in ("val", "test")}
        scores["test, greedy"] = f"{cer(LINES / 'test', run, '--decoder', 'greedy'):.2%}"
        last = list(csv.DictReader(Path(run, "metrics.csv").read_text().splitlines()))[-1]
    print(f"seqocr, CER after {MINUTES} minutes and {last['samples']} lines: {scores}")


def fine_tuning():
    """`urdu-open`, tuned on the first 50 lines of each validation book that it reads worst. The last 25 are scored."""
    books = sorted((LINES / "val").iterdir(), key=lambda book: -cer(book, "urdu-open"))[:3]
    for book in books:
        labels = sorted(book.glob("*.gt.txt"))
        with tempfile.TemporaryDirectory() as scratch:
            learnt, run = labels[:-25][:50], f"{scratch}/run"
            data, scored = listing(f"{scratch}/train.txt", learnt), listing(f"{scratch}/scored.txt", labels[-25:])
            seconds = timed([*SEQOCR, "train", data, "--from", "urdu-open", "-o", run], cores=2)[0]
            change = f"{cer(scored, 'urdu-open'):.2%} to {cer(scored, run):.2%}"
        print(f"book {book.name}, {len(learnt)} lines: {change}, in {seconds:.0f} s", flush=True)


def forgetting():
    """`urdu`, tuned for 100 steps on 40 rendered numbers, with replayed lines and without, and scored on real lines."""
    from PIL import Image

    from seqocr.core.text.scripts import URDU_DIGITS
    from seqocr.datasets.synth.lines import SyntheticLines
    from seqocr.datasets.synth.settings import SynthSettings

    with tempfile.TemporaryDirectory() as scratch:
        text, numbers = Path(scratch, "text.txt"), Path(scratch, "numbers")
        text.write_text(
            " ".join("".join(URDU_DIGITS[int(digit)] for digit in str(n**3)) for n in range(22, 99)), "utf-8"
        )
        font = SETS / "fonts" / "urdu" / "Gulzar-Regular.ttf"
        rendered = SyntheticLines(SynthSettings(text=[text], fonts=[font], longest=5, extras=0), [0])
        numbers.mkdir()
        for index in range(40):
            grey, label = rendered[index]
            Image.fromarray(grey).save(numbers / f"{index}.png")
            (numbers / f"{index}.gt.txt").write_text(label, "utf-8")
        print(f"before: {cer(LINES / 'val', 'urdu'):.2%}")
        for name, share in (("replay", 0.35), ("no-replay", 0)):
            config, run = Path(scratch, f"{name}.yaml"), Path(scratch, name)
            config.write_text(f"{{steps: 100, never_worse: false, replay: {share}}}")  # or the base may come back
            timed([*SEQOCR, "train", numbers, "--from", "urdu", "--config", config, "-o", run], cores=2)
            print(f"{name}: {cer(LINES / 'val', run):.2%}", flush=True)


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
    run_parts(encoders, systems, feed, large, forgetting, fine_tuning, twenty_minutes)
