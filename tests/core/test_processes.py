import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor
from types import SimpleNamespace

import pytest

from seqocr.core import processes
from seqocr.core.processes import WorkerPool, ordered_map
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
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    assert WorkerPool(96).count == 61


@pytest.mark.parametrize("spawn", [False, True])
def test_a_killed_pool_drops_its_work(spawn):
    pool = WorkerPool(1, spawn=spawn)
    assert pool.submit(abs, -2).result() == 2
    endless = pool.submit(time.sleep, 600)
    pool.kill()
    assert isinstance(endless.exception(), BrokenExecutor)


def test_a_long_job_ends_with_a_killed_parent():
    script = "import os, time, seqocr.core.processes as p; p.start_process(time.sleep, 600); os._exit(3)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).returncode == 3
