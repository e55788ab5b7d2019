"""The processes of a run on several devices. They all do the same steps, and the first one writes the files."""

import os
from dataclasses import dataclass
from typing import Literal

import torch
from torch import distributed

from seqocr.errors import ConfigError
from seqocr.training.config import RunSettings

Launcher = Literal["lightning", "torchrun", "slurm"]

# As torchrun, Lightning's own launcher and SLURM set them.
_RANK_VARIABLES = (("RANK",), ("LOCAL_RANK", "NODE_RANK"), ("SLURM_PROCID",))
_INTERACTIVE_JOBS = ("bash", "interactive")  # salloc's shell has the job's variables, but is none of its tasks


def _slurm_starts(devices: int, nodes: int) -> bool:
    """Whether SLURM has started a task for each device. A single task starts the other processes itself."""
    if "SLURM_NTASKS" not in os.environ or os.environ.get("SLURM_JOB_NAME") in _INTERACTIVE_JOBS:
        return False
    tasks = int(os.environ["SLURM_NTASKS"])
    if tasks == nodes == 1:
        return False
    if tasks != devices * nodes or os.environ.get("SLURM_NTASKS_PER_NODE") != str(devices):
        raise ConfigError(
            f"--devices {devices} --nodes {nodes}: this does not match the SLURM job of {tasks} task(s); "
            f"start it with srun --nodes {nodes} --ntasks-per-node {devices}"
        )
    return True


@dataclass(frozen=True)
class Processes:
    devices: int = 1  # on each machine
    nodes: int = 1
    is_first: bool = True
    launcher: Launcher = "lightning"

    @classmethod
    def of(cls, config: RunSettings) -> "Processes":
        devices, nodes = config.devices, config.nodes
        launcher: Launcher = "lightning"
        if "TORCHELASTIC_RUN_ID" in os.environ:  # torchrun has started the processes, so its counts hold
            launcher = "torchrun"
            devices = int(os.environ["LOCAL_WORLD_SIZE"])
            nodes = int(os.environ["WORLD_SIZE"]) // devices
        if devices * nodes == 1:
            return cls()
        if launcher != "torchrun" and _slurm_starts(devices, nodes):
            launcher = "slurm"
        names = next((names for names in _RANK_VARIABLES if any(name in os.environ for name in names)), ())
        return cls(devices, nodes, not any(int(os.environ.get(name, 0)) for name in names), launcher)

    @property
    def size(self) -> int:
        return self.devices * self.nodes

    @property
    def rank(self) -> int:
        """Known once Lightning has joined the processes."""
        return distributed.get_rank() if self.size > 1 else 0

    @property
    def local_rank(self) -> int:
        """The number of this process's device on its machine."""
        name = "SLURM_LOCALID" if self.launcher == "slurm" else "LOCAL_RANK"
        return int(os.environ.get(name, 0)) if self.size > 1 else 0

    def totals(self, values: list[float], device: torch.device) -> list[float]:
        """Each value's sum over the processes, once they have all come here."""
        if self.size == 1:
            return values
        summed = torch.tensor(values, dtype=torch.float64, device=device)
        distributed.all_reduce(summed)
        return summed.tolist()
