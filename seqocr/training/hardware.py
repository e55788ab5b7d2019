"""What a run trains with: its device, precision and processes, and its share of the cores."""

import ctypes
import logging
import math
import os
import platform
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import torch
from torch import distributed

from seqocr.core.processes import START_METHOD, usable_cores
from seqocr.errors import ConfigError
from seqocr.training.config import RunSettings

Launcher = Literal["lightning", "torchrun", "slurm"]

# As torchrun, Lightning's own launcher and SLURM set them.
_RANK_VARIABLES = (("RANK",), ("LOCAL_RANK", "NODE_RANK"), ("SLURM_PROCID",))
_INTERACTIVE_JOBS = ("bash", "interactive")  # salloc's shell has the job's variables, but is none of its tasks
log = logging.getLogger(__name__)

_BUILDS = "https://pytorch.org/get-started/locally/"

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Precision = Literal["32-true", "bf16-mixed", "16-mixed"]

_PRECISIONS: dict[str, tuple[Precision, torch.dtype]] = {
    "32": ("32-true", torch.float32),
    "bf16": ("bf16-mixed", torch.bfloat16),
    "16": ("16-mixed", torch.float16),
}
_FEWEST_LINES_A_THREAD = 4
_MOST_WORKERS = {"fork": 12, "spawn": 4}  # spawned ones start in turn, and each imports torch
_SAMPLES_A_WORKER = 250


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


def cuda_obstacle(index: int = 0) -> str | None:
    """Why torch cannot compute on this NVIDIA card, with the remedy; None if it can."""
    if not torch.backends.cuda.is_built():  # type: ignore[no-untyped-call]
        return f"this torch was built without CUDA, as PyPI's is for Windows; install a CUDA build from {_BUILDS}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # torch only warns of a card that is too old, at length
        if not torch.cuda.is_available():
            return f"torch finds no NVIDIA card; check that there is one, with a driver for CUDA {torch.version.cuda}"
        try:
            torch.ones(1, device=f"cuda:{index}").add(1).item()
        except RuntimeError as error:
            cause = str(error).partition("\n")[0]
            if "kernel image" not in cause:
                return f"the card cannot be used ({cause}); see with nvidia-smi what else is using it"
            card = torch.cuda.get_device_name(index)
            return f"torch {torch.__version__} has no code for the {card}; install a build that has, from {_BUILDS}"
    return None


def describe_devices() -> list[tuple[str, str]]:
    """What torch has of each kind of device, as rows for a table."""
    obstacle = cuda_obstacle()
    cards = [] if obstacle else [torch.cuda.get_device_name(index) for index in range(torch.cuda.device_count())]
    return [
        ("cpu", torch.backends.cpu.get_cpu_capability()),
        ("cuda", obstacle or f"{', '.join(cards)}; CUDA {torch.version.cuda}"),
        ("mps", "present, and used only with --device mps" if torch.backends.mps.is_available() else "none"),
    ]


def choose_device(wanted: str, processes: Processes) -> str:
    """The device to train on. Apple's GPU has had wrong gradients in torch, so `auto` never takes it."""
    if wanted == "cpu":
        return wanted
    if wanted == "mps":
        if not torch.backends.mps.is_available():
            raise ConfigError("--device mps: torch finds no Apple GPU; use --device cpu")
        _check_count(wanted, 1, processes)
        return wanted
    if torch.cuda.is_available():
        _check_count("cuda", torch.cuda.device_count(), processes)
        if processes.size > 1 and sys.platform != "linux":
            raise ConfigError("--devices: several cards need NCCL, which torch has only on Linux; train on one card")
    obstacle = cuda_obstacle(processes.local_rank)
    if obstacle and wanted == "cuda":
        raise ConfigError(f"--device cuda: {obstacle}, or use --device cpu")
    if obstacle and (torch.cuda.is_available() or shutil.which("nvidia-smi")):
        log.warning("using the CPU: %s", obstacle)
    return "cpu" if obstacle else "cuda"


def _check_count(device: str, present: int, processes: Processes) -> None:
    if processes.devices > present:
        raise ConfigError(f"--devices {processes.devices}: torch finds {present} of kind {device}; ask for fewer")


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
        """Each thread must enter it for itself."""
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
