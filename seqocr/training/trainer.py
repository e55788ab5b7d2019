"""One step of training, on Lightning Fabric, which brings the device, the precision and the other processes."""

import logging
import warnings
from pathlib import Path
from typing import Any

from lightning.fabric import Fabric
from lightning.fabric.loggers.tensorboard import TensorBoardLogger
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.slurm import SLURMEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from torch import Tensor

from seqocr.datasets.batching import Batch
from seqocr.errors import ConfigError
from seqocr.training.hardware import Processes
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


class Trainer:
    """Making one starts or joins the run's other processes, and moves the learner to its device."""

    def __init__(self, learner: Learner[Any]) -> None:
        hardware, processes = learner.hardware, learner.hardware.processes
        # Lightning's banners and advice concern settings that are ours, not the user's.
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.ERROR)
        with warnings.catch_warnings(action="ignore"):
            self._fabric = Fabric(
                accelerator=hardware.device,
                devices=processes.devices,
                num_nodes=processes.nodes,
                strategy="ddp" if processes.size > 1 else "auto",
                plugins=[_environment(processes)],
                precision=hardware.precision,
            )
            self._fabric.launch()
        self._learner = learner.to(self._fabric.device)
        # Not `Fabric.setup`, whose wrapper would take each batch apart to cast it.
        self._shared = self._fabric.strategy.setup_module(learner)
        self._optimiser: Any = self._fabric.setup_optimizers(learner.optimiser)

    def step(self, batch: Batch, rate: float) -> Tensor:
        """Learn from a batch, and return its loss. No value is read back, so a GPU's queue never runs dry for one."""
        learner = self._learner
        learner.optimiser.param_groups[0]["lr"] = rate
        learner.optimiser.zero_grad()
        loss: Tensor = self._shared(learner.on_device(batch))
        if loss.requires_grad:  # or else the CPU's threads have found the gradients already
            self._fabric.backward(loss)
        self._optimiser.step()
        learner.forget_bad_statistics()
        return loss.detach()
