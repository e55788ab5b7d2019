"""Choose the precision, and share the cores among the network and the loader."""

import ctypes
import math
import platform
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import torch

from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError
from seqocr.training.config import RunSettings
from seqocr.training.devices import Processes, choose_device

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Precision = Literal["32-true", "bf16-mixed", "16-mixed"]

_PRECISIONS: dict[str, tuple[Precision, torch.dtype]] = {
    "32": ("32-true", torch.float32),
    "bf16": ("bf16-mixed", torch.bfloat16),
    "16": ("16-mixed", torch.float16),
}
_FEWEST_LINES_A_THREAD = 4
# Stated, since Python's default changes with its version. Forked workers start at once, and share one cache.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_WORKERS = {"fork": 12, "spawn": 4}  # spawned ones start in turn, and each imports torch
_SAMPLES_A_WORKER = 250


class ThreadPool:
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
    threads: ThreadPool
    workers: int
    processes: Processes = field(default_factory=Processes)
    workers_are_given: bool = False

    def workers_for(self, samples_per_epoch: float) -> int:
        """The loader processes to start. A small set does not repay many."""
        enough = math.ceil(samples_per_epoch / _SAMPLES_A_WORKER)
        return self.workers if self.workers_are_given else min(self.workers, enough)

    @property
    def memory_format(self) -> torch.memory_format:
        """Channels last is quicker, but on Apple's GPU batch normalisation then has wrong gradients."""
        return torch.contiguous_format if self.device == "mps" else torch.channels_last

    def autocast(self) -> torch.autocast:
        """Lightning's own autocast does not reach other threads."""
        mixed = self.dtype != torch.float32
        return torch.autocast(self.device if mixed else "cpu", self.dtype if mixed else None, enabled=mixed)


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
    """What this process trains with. It also sets torch's threads."""
    processes = Processes.of(config)
    device = choose_device(config.device, processes)
    # SLURM gives each task cores of its own; otherwise the processes share the machine's.
    cores = max(usable_cores() // (1 if processes.launcher == "slurm" else processes.devices), 1)
    precision = _fastest_precision(device) if config.precision == "auto" else str(config.precision)
    if precision == "16" and device == "cpu":
        raise ConfigError("precision: 16 needs a GPU; use auto, bf16 or 32")
    if device == "cpu":
        threads = max(1, min(cores, config.batch_size // _FEWEST_LINES_A_THREAD)) if processes.size == 1 else 1
        # Torch's threads spin while they wait, which is ruinous unless each has a core to itself.
        torch_threads = max(1, cores // (2 * threads))
        workers = min(cores // 4 + 1, 4)
        _keep_freed_memory()
    else:
        threads = torch_threads = 1  # the cores belong to the loader
        workers = min(max(cores - 1, 1), _MOST_WORKERS[START_METHOD])
    torch.set_num_threads(torch_threads)
    if config.workers is not None:
        workers = config.workers
    return Hardware(
        device, *_PRECISIONS[precision], ThreadPool(threads), workers, processes, config.workers is not None
    )
