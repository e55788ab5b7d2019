"""Reading speed and memory beside Tesseract, as whole processes: python benchmarks/reading.py [speed|memory]"""

import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import ROOT, SEQOCR, SETS, run_parts, tesseract, timed

from seqocr.evaluation.metrics import Reading, score
from seqocr.text.normalise import tidy

FOLDER = SETS / "urdu-lines" / "test"
READ = [*SEQOCR, "read", "-m", "urdu"]
# Tesseract is too slow for every line, and its start-up is next to nothing.
EVERY_FOR_TESSERACT = 7


def speed():
    images = sorted(FOLDER.rglob("*.jpg"))
    some = images[::EVERY_FOR_TESSERACT]
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as listing:
        listing.write("".join(f"{image}\n" for image in some))
        listing.flush()
        seconds, _, output = tesseract(listing.name, "--psm", 13)
    labels = [image.with_suffix(".gt.txt").read_text("utf-8") for image in some]
    texts = zip(labels, output.split("\f"), strict=False)
    accuracy = score([Reading(Path(), tidy(label), tidy(text), 0) for label, text in texts])["character_accuracy"]
    peer = len(some) / seconds
    print(f"{len(images)} lines. Tesseract, one core: {peer:.1f} lines/s, character accuracy {accuracy:.1%}")
    for decoder, cores in (("greedy", 1), ("greedy", 2), ("beam", 1), ("beam", 2)):
        seconds, memory, _ = timed([*READ, FOLDER, "--decoder", decoder], cores)
        rate = len(images) / seconds
        print(
            f"{decoder}, {cores} core(s): {rate:.0f} lines/s, {rate / peer:.1f} x Tesseract, {memory:.0f} MB a process"
        )

    def half(core):
        return timed([*READ, FOLDER, "--decoder", "greedy", "--shard", f"{core + 1}/2"], first_core=core)[0]

    # What the machine itself gives: two virtual cores may be one real one.
    print(f"greedy, two separate processes: {len(images) / max(ThreadPoolExecutor(2).map(half, (0, 1))):.0f} lines/s")
    starts = sorted(timed([*READ, image])[0] for image in images[:: len(images) // 10])
    print(f"one line: median {statistics.median(starts):.2f} s, slowest {starts[-1]:.2f} s, of {len(starts)} lines")
    print(f"--help: {statistics.median(timed([*SEQOCR, '--help'])[0] for _ in range(5)):.2f} s")


def memory():
    """Both jobs hold every test line; the rest are page numbers, which are quick."""
    images, filler = sorted(FOLDER.rglob("*.jpg")), ROOT / "data" / "urdu" / "page-number.png"
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as scratch:
            for number in range(count):
                image = images[number] if number < len(images) else filler
                Path(scratch, str(number // 1000)).mkdir(exist_ok=True)
                Path(scratch, str(number // 1000), f"{number}{image.suffix}").symlink_to(image)
            _, megabytes, output = timed([*READ, scratch, "--layout", "line"], cores=2)
        print(f"{len(output.splitlines())} lines: {megabytes:.0f} MB in the largest process")


if __name__ == "__main__":
    run_parts(speed, memory)
