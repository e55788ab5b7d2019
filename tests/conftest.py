import logging
import os
import shutil

import pytest
import yaml
from hypothesis import settings

import seqocr
from seqocr.cli import main
from tests.support import TINY, URDU_LINES, Outcome

os.environ["OMP_NUM_THREADS"] = "1"  # the networks are tiny, and the tests run side by side
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under CI, a test that skips because it "needs" something fails instead, unless what it needs is a GPU."""
    report = yield
    if os.environ.get("CI") and report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason.startswith("needs ") and "GPU" not in reason:
            report.outcome = "failed"
            report.longrepr = f"{reason}, which .ci/run must install"
    return report


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its status and output."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    yield run
    logger = logging.getLogger("seqocr")
    logger.handlers, logger.propagate = [], True


@pytest.fixture(scope="session")
def urdu():
    return seqocr.load("urdu")


@pytest.fixture
def lines(tmp_path):
    """A copy of the Urdu samples, to spoil."""
    return shutil.copytree(URDU_LINES, tmp_path / "lines")


@pytest.fixture
def tiny_config(tmp_path):
    def write(**changes):
        path = tmp_path / f"config{len(list(tmp_path.glob('config*')))}.yaml"
        path.write_text(yaml.safe_dump({**TINY, **changes}), "utf-8")
        return path

    return write
