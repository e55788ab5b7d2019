"""Choose a device that torch can really use, or say what is in the way."""

import logging
import shutil
import warnings

import torch

from seqocr.errors import ConfigError
from seqocr.training.processes import Processes

log = logging.getLogger(__name__)

_BUILDS = "https://pytorch.org/get-started/locally/"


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
    obstacle = cuda_obstacle(processes.local_rank)
    if obstacle and wanted == "cuda":
        raise ConfigError(f"--device cuda: {obstacle}, or use --device cpu")
    if obstacle and (torch.cuda.is_available() or shutil.which("nvidia-smi")):
        log.warning("using the CPU: %s", obstacle)
    return "cpu" if obstacle else "cuda"


def _check_count(device: str, present: int, processes: Processes) -> None:
    if processes.devices > present:
        raise ConfigError(f"--devices {processes.devices}: torch finds {present} of kind {device}; ask for fewer")
