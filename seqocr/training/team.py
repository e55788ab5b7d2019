"""The processes of a run on several devices. They all do the same steps, and the first one writes the files."""

import os
from dataclasses import dataclass

import torch
from torch import distributed

from seqocr.training.config import RunSettings

# As torchrun, Lightning's own launcher and SLURM set them.
_RANK_VARIABLES = (("RANK",), ("LOCAL_RANK", "NODE_RANK"), ("SLURM_PROCID",))


@dataclass(frozen=True)
class Team:
    devices: int = 1  # on each machine
    nodes: int = 1
    leads: bool = True

    @classmethod
    def of(cls, config: RunSettings) -> "Team":
        devices, nodes = config.devices, config.nodes
        if "TORCHELASTIC_RUN_ID" in os.environ:  # torchrun has started the processes, so its counts hold
            devices = int(os.environ["LOCAL_WORLD_SIZE"])
            nodes = int(os.environ["WORLD_SIZE"]) // devices
        names = next((names for names in _RANK_VARIABLES if any(name in os.environ for name in names)), ())
        return cls(devices, nodes, devices * nodes == 1 or not any(int(os.environ.get(name, 0)) for name in names))

    @property
    def size(self) -> int:
        return self.devices * self.nodes

    @property
    def rank(self) -> int:
        """Known once Lightning has joined the processes."""
        return distributed.get_rank() if self.size > 1 else 0

    def totals(self, values: list[float], device: torch.device) -> list[float]:
        """Each value's sum over the processes."""
        if self.size == 1:
            return values
        summed = torch.tensor(values, dtype=torch.float64, device=device)
        distributed.all_reduce(summed)
        return summed.tolist()
