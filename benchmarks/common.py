"""What the benchmarks share."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETS = ROOT / "data" / "sets"
SEQOCR = [sys.executable, "-m", "seqocr"]
# Run from a small process, since a child's peak starts at its parent's size.
_WEIGH = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def hardware():
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    return f"{names[0].partition(': ')[2] if names else platform.machine()}, {len(os.sched_getaffinity(0))} cores"


def timed(command, cores=1, with_errors=False, **environment):
    """Seconds and output of a whole process that may use this many cores."""
    allowed, started = sorted(os.sched_getaffinity(0))[:cores], time.perf_counter()
    done = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if with_errors else subprocess.DEVNULL,
        env={**os.environ, **environment},
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        check=False,
    )
    if done.returncode not in (0, 3):  # 3 comes with results, and tells of another language
        sys.exit(f"failed: {' '.join(map(str, command[:8]))}")
    return time.perf_counter() - started, done.stdout.decode(errors="replace")


def weighed(command, **options):
    """The peak megabytes of a command's largest process, and its output."""
    output, _, kilobytes = timed([sys.executable, "-c", _WEIGH, *command], **options)[1].rstrip().rpartition("\n")
    return int(kilobytes) / 1024, output


def tesseract(path, *options):
    """`timed` for Debian's tesseract-ocr with tesseract-ocr-urd, on one core."""
    return timed(["tesseract", path, "stdout", "-l", "urd", *options], OMP_THREAD_LIMIT="1")


def run_parts(*parts):
    """Those named on the command line, or all."""
    by_name = {part.__name__: part for part in parts}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"the parts are {', '.join(by_name)}")
    print(hardware(), flush=True)
    for name in sys.argv[1:] or by_name:
        by_name[name]()
        sys.stdout.flush()
