"""Reading speed and memory beside Tesseract, as whole processes: python benchmarks/reading.py [LINES]"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from common import SEQOCR, SETS, hardware, timed

# Tesseract is too slow for every line, and its start-up is next to nothing.
EVERY_FOR_TESSERACT = 7


def tesseract_speed(images):
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as listing:
        listing.write("".join(f"{image}\n" for image in images))
        listing.flush()
        command = ["tesseract", listing.name, "stdout", "-l", "urd", "--psm", "13"]
        return len(images) / timed(command, OMP_THREAD_LIMIT="1")[0]


def main(folder):
    images = sorted(path for path in folder.rglob("*") if path.suffix in (".jpg", ".png"))
    print(f"{hardware()}; {len(images)} lines")
    peer = tesseract_speed(images[::EVERY_FOR_TESSERACT]) if shutil.which("tesseract") else None
    print(f"Tesseract, one core: {peer:.1f} lines/s" if peer else "Tesseract is not installed")
    for decoder, cores in (("greedy", 1), ("beam", 1), ("greedy", 2)):
        seconds, memory, _ = timed([*SEQOCR, "read", folder, "-m", "urdu", "--decoder", decoder], cores)
        ratio = f", {len(images) / seconds / peer:.1f} x Tesseract" if peer else ""
        print(f"{decoder}, {cores} core(s): {len(images) / seconds:.0f} lines/s{ratio}, {memory:.0f} MB a process")
    for name, arguments in {"one line": ["read", images[0], "-m", "urdu"], "--help": ["--help"]}.items():
        print(f"{name}: {statistics.median(timed([*SEQOCR, *arguments])[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else SETS / "urdu-lines" / "test")
