"""The data loader: worker processes that make pools of batches, in an order that follows from the step."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from seqocr.core.problems import Problems
from seqocr.core.processes import START_METHOD, end_with_parent
from seqocr.datasets.batching import Batch, BatchStream, Pool
from seqocr.errors import DataError, SeqocrError
from seqocr.training.hardware import Hardware
from seqocr.training.signals import hold_signals, ignore_signals, release_signals

_MOST_EMPTY_POOLS = 10


def _start_worker(number: int) -> None:
    ignore_signals()
    end_with_parent()  # or after a kill it would wait for ever to hand over its last pool


def _compact(pool: Pool) -> Pool:
    """Half the bytes for the pipe. Tensors would go through shared memory, of which containers have too little."""
    if not pool.batches or pool.batches[0].inputs.dtype == np.uint8:
        return pool
    return Pool([replace(batch, inputs=batch.inputs.astype(np.float16)) for batch in pool.batches], pool.unusable)


class _Pools(Dataset[Pool | SeqocrError]):
    """An error comes back as a value, since the loader would put a worker's traceback into its message."""

    def __init__(self, stream: BatchStream) -> None:
        self._stream = stream

    def __getitem__(self, number: int) -> Pool | SeqocrError:
        try:
            return _compact(self._stream[number])
        except SeqocrError as error:
            return error


def _unconverted(loaded: Any) -> Any:
    return loaded


def _load_pools(stream: BatchStream, first: int, hardware: Hardware) -> Generator[Pool, None, None]:
    processes = hardware.processes
    workers = hardware.workers_for(stream.samples_per_epoch)
    loader = DataLoader(
        _Pools(stream),
        batch_size=None,
        sampler=count(first * processes.size + processes.rank, processes.size),
        collate_fn=_unconverted,
        num_workers=workers,
        prefetch_factor=1 if workers else None,
        multiprocessing_context=START_METHOD if workers else None,
        worker_init_fn=_start_worker,
        generator=torch.Generator(),  # or starting the loader would move the global generator
    )
    hold_signals()
    try:
        pools = iter(loader)
    finally:
        release_signals()
    try:
        for pool in pools:
            if isinstance(pool, SeqocrError):
                raise pool
            yield pool
    finally:
        # A traceback keeps the loader alive, and Python's exit would wait for ever on workers that ignore SIGTERM.
        if workers:
            pools._shutdown_workers()  # type: ignore[attr-defined]


def feed(stream: BatchStream, step: int, hardware: Hardware, problems: Problems) -> Generator[Batch, None, None]:
    """Batches without end. Their inputs stay compact, and become float32 on the device."""
    first_pool, done = divmod(step, stream.batches_per_pool)
    empty_pools = 0
    with closing(_load_pools(stream, first_pool, hardware)) as pools:
        for pool in pools:
            for item in pool.unusable:
                problems.add(item.kind, item.message)
            empty_pools = 0 if pool.batches else empty_pools + 1
            if empty_pools == _MOST_EMPTY_POOLS:
                cause = f"the training images can no longer be used ({problems.summary()})"
                raise DataError(f"{cause}; mend them and --resume")
            for batch in pool.batches[done:]:
                inputs = torch.from_numpy(batch.inputs)
                yield replace(batch, inputs=inputs.pin_memory() if hardware.device == "cuda" else inputs)
            done = 0
