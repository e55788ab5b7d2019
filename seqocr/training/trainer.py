"""The data loader, and Lightning's trainer less its own checkpoints, signal handlers and messages."""

import logging
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.slurm import SLURMEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from lightning.pytorch.loggers import TensorBoardLogger
from torch.utils.data import DataLoader, Dataset

from seqocr.core.problems import Problems
from seqocr.core.processes import START_METHOD, end_with_parent
from seqocr.datasets.batching import Batch, BatchStream, Pool
from seqocr.errors import ConfigError, DataError, SeqocrError
from seqocr.training.hardware import Hardware, Processes
from seqocr.training.learner import Learner
from seqocr.training.signals import hold_signals, ignore_signals, release_signals

_MOST_EMPTY_POOLS = 10

TENSORBOARD = "tensorboard"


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


def tensorboard_logger(folder: Path) -> TensorBoardLogger:
    """A logger into the run's folder. A resumed run goes on with the same curves."""
    try:
        return TensorBoardLogger(folder, name="", version=TENSORBOARD, default_hp_metric=False)
    except ModuleNotFoundError:
        raise ConfigError('--tensorboard: in the seqocr folder, first run: pip install ".[tensorboard]"') from None


def _environment(processes: Processes) -> ClusterEnvironment:
    if processes.launcher == "slurm":
        return SLURMEnvironment(auto_requeue=False)
    return TorchElasticEnvironment() if processes.launcher == "torchrun" else LightningEnvironment()


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its banners and advice concern settings that are ours, not the user's."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        yield


def run_trainer(
    learner: Learner[Any],
    batches: Iterable[Batch],
    callback: lightning.Callback,
    logger: TensorBoardLogger | None = None,
) -> None:
    """Take a step for each batch, until they end or the callback stops the trainer."""
    hardware = learner.hardware
    with _quiet_lightning():
        trainer = lightning.Trainer(
            accelerator=hardware.device,
            devices=hardware.processes.devices,
            num_nodes=hardware.processes.nodes,
            strategy="ddp" if hardware.processes.size > 1 else "auto",
            plugins=[_environment(hardware.processes)],
            use_distributed_sampler=False,
            precision=hardware.precision,
            max_epochs=1,
            callbacks=[callback],
            logger=logger or False,
            enable_checkpointing=False,  # Lightning's are pickles
            default_root_dir=__file__,  # no folder, for under SLURM it would unpickle any hpc_ckpt_N.ckpt in one
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        # Its SIGTERM handler exits with status 0, and under DDP starts a broadcast amid the other collectives.
        # No setting turns it off, and replacing it from a hook would leave it the seconds before the first batch.
        trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
        trainer.fit(learner, batches)
