"""Lightning's trainer, less its own checkpoints, signal handlers and messages."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import lightning
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.slurm import SLURMEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from lightning.pytorch.loggers import TensorBoardLogger

from seqocr.datasets.batching import Batch
from seqocr.errors import ConfigError
from seqocr.training.devices import Processes
from seqocr.training.learner import Learner

TENSORBOARD = "tensorboard"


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
    learner: Learner, batches: Iterable[Batch], callback: lightning.Callback, logger: TensorBoardLogger | None = None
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
