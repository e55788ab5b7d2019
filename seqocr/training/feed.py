"""Feed a stream's batches to the trainer from any step on, prepared ahead by loader workers."""

import multiprocessing
import os
import threading
from collections.abc import Generator
from itertools import count

import numpy as np
import torch
from torch.utils.data import DataLoader

from seqocr.core.problems import Problems
from seqocr.datasets.batching import Batch, BatchStream, Pool
from seqocr.errors import DataError
from seqocr.training.hardware import START_METHOD, Hardware
from seqocr.training.signals import hold_signals, ignore_signals, release_signals

_MOST_EMPTY_POOLS = 10


def _start_worker(worker: int) -> None:
    ignore_signals()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """After a kill, a worker would wait for ever to hand over its last pool."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _compact(pool: Pool) -> Pool:
    """Half the bytes for the pipe. Tensors would go through shared memory, of which containers have too little."""
    if not pool.batches or pool.batches[0].inputs.dtype == np.uint8:
        return pool
    return Pool([batch._replace(inputs=batch.inputs.astype(np.float16)) for batch in pool.batches], pool.unusable)


def feed(stream: BatchStream, step: int, hardware: Hardware, problems: Problems) -> Generator[Batch, None, None]:
    """Batches without end. Their inputs stay compact, and become float32 on the device."""
    processes = hardware.processes
    workers = hardware.workers_for(stream.samples_per_epoch)
    first_pool, done = divmod(step, stream.batches_per_pool)
    loader: DataLoader[Pool] = DataLoader(
        stream,  # type: ignore[arg-type]
        batch_size=None,
        sampler=count(first_pool * processes.size + processes.rank, processes.size),
        collate_fn=_compact,  # type: ignore[arg-type]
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
    empty_pools = 0
    for pool in pools:
        for item in pool.unusable:
            problems.add(item.kind, item.message)
        empty_pools = 0 if pool.batches else empty_pools + 1
        if empty_pools == _MOST_EMPTY_POOLS:
            raise DataError(f"the training images can no longer be used ({problems.summary()}); mend them and --resume")
        for batch in pool.batches[done:]:
            inputs = torch.from_numpy(batch.inputs)
            yield batch._replace(inputs=inputs.pin_memory() if hardware.device == "cuda" else inputs)
        done = 0
