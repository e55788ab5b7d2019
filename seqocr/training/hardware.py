"""Choose the device and precision, and keep a CPU's cores busy."""

import ctypes
import os
import platform
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import torch

from seqocr.cores import usable_cores
from seqocr.errors import ConfigError
from seqocr.training.config import RunSettings
from seqocr.training.team import Team

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Precision = Literal["32-true", "bf16-mixed", "16-mixed"]

_PRECISIONS: dict[str, tuple[Precision, torch.dtype]] = {
    "32": ("32-true", torch.float32),
    "bf16": ("bf16-mixed", torch.bfloat16),
    "16": ("16-mixed", torch.float16),
}
_FEWEST_LINES_A_LANE = 4


class Lanes:
    """Threads that each take a part of a batch. Operations this small gain little from torch's own threads."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count) if count > 1 else None

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        return list(self._pool.map(work, items) if self._pool else map(work, items))


@dataclass(frozen=True)
class Hardware:
    device: str
    precision: Precision
    dtype: torch.dtype
    lanes: Lanes
    workers: int
    team: Team = field(default_factory=Team)

    def autocast(self) -> torch.autocast:
        """Lightning's own autocast does not reach other threads."""
        mixed = self.dtype != torch.float32
        return torch.autocast(self.device if mixed else "cpu", self.dtype if mixed else None, enabled=mixed)


def _device(wanted: str) -> str:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if wanted == "auto":
        return next(name for name, found in present.items() if found)
    if not present[wanted]:
        raise ConfigError(f"--device {wanted}: torch finds no such device; check the driver, or use --device cpu")
    return wanted


def _fastest_precision(device: str) -> str:
    if device == "cuda":
        return "bf16" if torch.cuda.is_bf16_supported(including_emulation=False) else "16"
    # Without the instructions, bf16 is emulated and slower than float32.
    has_bf16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return "bf16" if device == "cpu" and has_bf16() else "32"


def _keep_freed_memory() -> None:
    """glibc hands each large tensor back to the system, and every step then pays to fault the pages in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_threshold = -1, -2, -3
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(trim_threshold, 2**30)
        libc.mallopt(top_pad, 2**26)
        libc.mallopt(mmap_threshold, 2**25)


def choose_hardware(config: RunSettings) -> Hardware:
    device, team = _device(config.device), Team.of(config)
    present = {"cuda": torch.cuda.device_count(), "mps": 1}.get(device, team.devices)
    if team.devices > present:
        raise ConfigError(f"--devices {team.devices}: torch finds {present} of kind {device}; ask for fewer")
    # SLURM gives each process cores of its own; otherwise they share the machine's.
    cores = max(usable_cores() // (1 if "SLURM_PROCID" in os.environ else team.devices), 1)
    precision = _fastest_precision(device) if config.precision == "auto" else str(config.precision)
    if precision == "16" and device == "cpu":
        raise ConfigError("precision: 16 needs a GPU; use auto, bf16 or 32")
    lanes = max(1, min(cores, config.batch_size // _FEWEST_LINES_A_LANE)) if device == "cpu" and team.size == 1 else 1
    if device == "cpu":
        # Torch's threads spin while they wait, which is ruinous unless each has a core to itself.
        torch.set_num_threads(max(1, cores // (2 * lanes)))
        _keep_freed_memory()
    workers = min(cores // 4 + 1, 4) if device == "cpu" else min(max(cores - 1, 1), 12)
    return Hardware(
        device, *_PRECISIONS[precision], Lanes(lanes), workers if config.workers is None else config.workers, team
    )
