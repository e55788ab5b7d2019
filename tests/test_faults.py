"""Faults that need a process of their own: limits on its memory or its files, and a kill."""

import resource
import struct
import subprocess
import sys
import zlib

import pikepdf
import pytest
from PIL import Image

from seqocr.training.folder import RunFolder
from tests.support import URDU_LINES, run_process


def limit(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


def bomb(path):
    """A PNG whose header promises 28,000 x 28,000 pixels of colour."""

    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">IIBBBBB", 28_000, 28_000, 8, 2, 0, 0, 0)
    path.write_bytes(
        b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT" + zlib.compress(bytes(10**7))) + chunk(b"IEND")
    )


def poster(path):
    with pikepdf.new() as pdf:
        pdf.add_blank_page(page_size=(14_000, 14_000))
        pdf.save(path)


def laughs(path):
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 11))
    path.write_text(f'<!DOCTYPE alto [<!ENTITY e0 "ha">{entities}]><alto><Page ID="&e10;"/></alto>')


@pytest.mark.parametrize(
    ("name", "make", "command", "cause"),
    [
        ("bomb.png", bomb, "read", "limit"),
        ("wide.png", lambda path: Image.new("L", (100_000, 40)).save(path), "read", "limit"),
        ("poster.pdf", poster, "read", "limit"),
        ("laughs.xml", laughs, "check", "entities"),
    ],
)
def test_what_is_too_large_is_refused_within_a_gigabyte(name, make, command, cause, tmp_path):
    make(tmp_path / name)
    done = run_process(command, tmp_path / name, text=True, preexec_fn=limit(resource.RLIMIT_AS, 2**30))
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and name in done.stderr and cause in done.stderr


@pytest.mark.slow
def test_a_full_disk_is_found_before_the_first_step(tiny_config, tmp_path):
    command = ["train", URDU_LINES, "--config", tiny_config(epochs=9999), "-o", tmp_path / "run"]
    done = run_process(*command, text=True, preexec_fn=limit(resource.RLIMIT_FSIZE, 20_000))
    assert done.returncode == 1 and "Traceback" not in done.stderr and "epoch" not in done.stderr
    assert "last.checkpoint: cannot write" in done.stderr.splitlines()[-1]
    assert [path.name for path in (tmp_path / "run").iterdir() if path.name != ".lock"] == []


KILLED_WHILE_WRITING = """
import os, signal, sys
from seqocr.cli import main

def fsync(descriptor):
    if os.path.exists(sys.argv[-1] + "/metrics.csv") and "checkpoint" in os.readlink(f"/proc/self/fd/{descriptor}"):
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = fsync
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses /proc")
@pytest.mark.slow
def test_a_kill_while_a_checkpoint_is_written(cli, tiny_config, tmp_path):
    run = tmp_path / "run"
    command = ["train", URDU_LINES, "--config", tiny_config(epochs=55), "-o", run]
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, *command], capture_output=True).returncode == -9
    assert list(run.glob(".*.partial")) and RunFolder(run).load_checkpoint().state.step >= 50
    assert cli("train", "-o", run, "--resume").status == 0 and RunFolder(run).load_checkpoint().state.step == 110
