import logging
import shutil

import pytest
import torch
import yaml
from hypothesis import settings

import seqocr
from seqocr.cli import main
from tests.support import TINY, URDU_LINES, Outcome

torch.set_num_threads(1)  # the networks are tiny
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
