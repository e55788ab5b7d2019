import multiprocessing
import os
import pickle
import sys
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import torch

from seqocr.core.problems import Problems
from seqocr.datasets.batching import BatchStream, CharacterBatcher
from seqocr.datasets.lines import CachedLines, Example
from seqocr.errors import DataError
from seqocr.training.feed import feed
from seqocr.training.hardware import Hardware, ThreadPool


@dataclass
class NotedLines:
    """Notes each load in a file, whichever process makes it."""

    notes: Path
    count: int = 40

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        with self.notes.open("a") as stream:
            print(os.getpid(), file=stream)
        return Example(np.random.default_rng(index).integers(256, size=(8, 8), dtype=np.uint8).T, "ب" * index)

    def loads(self):
        return self.notes.read_text().split()


@pytest.mark.filterwarnings("ignore:This DataLoader will create")
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the workers are spawned")
def test_what_one_worker_has_loaded_serves_them_all(tmp_path):
    source = NotedLines(tmp_path / "notes")
    cached = CachedLines(source, 10**6)
    stream = BatchStream([(cached, 1.0)], CharacterBatcher(0), 10, seed=0)

    def two_epochs(workers):
        hardware = Hardware("cpu", "32-true", torch.float32, ThreadPool(1), workers, workers_are_given=True)
        return [batch.texts for batch in islice(feed(stream, 0, hardware, Problems()), 8)]

    first = two_epochs(workers=1)
    assert two_epochs(workers=3) == first
    assert len(source.loads()) == 40 and str(os.getpid()) not in source.loads()


@dataclass
class FailingLines:
    error: Exception

    def __len__(self):
        return 40

    def __getitem__(self, index):
        raise self.error


def failure_in_a_worker(error):
    stream = BatchStream([(FailingLines(error), 1.0)], CharacterBatcher(0), 10, seed=0)
    hardware = Hardware("cpu", "32-true", torch.float32, ThreadPool(1), 1, workers_are_given=True)
    with pytest.raises(type(error)) as caught:
        next(feed(stream, 0, hardware, Problems()))
    return caught.value


def test_bad_input_in_a_worker_is_still_one_line():
    message = "a.ttf: its outlines are damaged; leave this font out"
    assert str(failure_in_a_worker(DataError(message))) == message


@pytest.mark.parametrize("error", [DataError("bad input"), MemoryError()])
def test_no_worker_outlives_an_error(error):
    earlier = set(multiprocessing.active_children())
    held = failure_in_a_worker(error)
    assert held.__traceback__ and set(multiprocessing.active_children()) <= earlier


def test_the_cache_keeps_to_its_budget_and_alters_no_line(tmp_path):
    source = NotedLines(tmp_path / "notes", 5)
    cached = pickle.loads(pickle.dumps(CachedLines(source, 64 + 66 + 68)))  # as a spawned worker gets it
    lines = [cached[index] for index in [*range(5), *range(5)]]
    assert len(source.loads()) == 5 + 2
    for loaded, again in zip(lines[:5], lines[5:], strict=True):
        assert np.array_equal(loaded.pixels, again.pixels) and loaded.text == again.text
