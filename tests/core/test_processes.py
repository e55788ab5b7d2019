import concurrent.futures
import os
import subprocess
import sys

import pytest

from seqocr.core.processes import ordered_map
from seqocr.errors import SeqocrError

KILLED_PARENT = """
import os, signal
from seqocr.core.processes import ordered_map

for _ in ordered_map(abs, range(1000), 2, chunk=1):
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_worker_that_dies_gets_one_line():
    with pytest.raises(SeqocrError, match="worker process died"):
        list(ordered_map(os._exit, [1, 1], 2, chunk=1))


def test_workers_end_with_a_killed_parent():
    # They share its stdout, which stays open for as long as any of them lives.
    assert subprocess.run([sys.executable, "-c", KILLED_PARENT], capture_output=True, timeout=60).returncode == -9


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []

    def pool(workers, _, __, arguments):
        asked.append(workers)
        monkeypatch.setattr("seqocr.core.processes._work", *arguments, raising=False)
        return concurrent.futures.ThreadPoolExecutor(1)

    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(sys, "platform", "win32")
    assert list(ordered_map(abs, [-1, -2], 96, chunk=1)) == [1, 2] and asked == [61]
