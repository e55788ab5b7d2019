"""Run an exported network on ONNX Runtime, and share such work among the cores."""

import io
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import cache
from typing import TypeVar

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

INPUT = "input"
_MOST_THREADS = 2  # the Python between two calls of a network leaves no work for more
_CPU, _CUDA = "CPUExecutionProvider", "CUDAExecutionProvider"
_FATAL_ONLY = 4
_INT8_OPERATOR = b"DynamicQuantize"  # begins the names of those that the CUDA provider lacks


def _options(keeps_memory: bool = True) -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every width
    options.enable_cpu_mem_arena = keeps_memory
    options.log_severity_level = _FATAL_ONLY
    # On Apple's M4 and later, some releases' kernels leak at each new width, or vary from call to call.
    options.add_session_config_entry("mlas.disable_kleidiai", "1")
    return options


@cache
def _warn_of_int8() -> None:
    log.warning(
        "--device cuda: a GPU cannot run this model's int8 layers, so they run on one CPU core; "
        "--device cpu uses every core, and a model trained with `quantise: false` suits a GPU"
    )


def cpu_session(graph: bytes, keeps_memory: bool = True) -> onnxruntime.InferenceSession:
    return onnxruntime.InferenceSession(graph, _options(keeps_memory), providers=[_CPU])


def _cuda_session(graph: bytes) -> onnxruntime.InferenceSession:
    """A session that really has CUDA. The available providers are only those that were compiled in."""
    # The default tries every algorithm again for each new shape, and nearly every line has a new width.
    providers = [(_CUDA, {"cudnn_conv_algo_search": "HEURISTIC"})]
    with redirect_stdout(io.StringIO()):  # on falling back to the CPU, it prints among the results
        session = onnxruntime.InferenceSession(graph, _options(), providers=providers)
    if _CUDA not in session.get_providers():
        raise ConfigError(
            "--device cuda: ONNX Runtime could not start CUDA; check the card and its driver, "
            "and that the CUDA and cuDNN libraries are installed, or use --device cpu"
        )
    session.disable_fallback()
    if _INT8_OPERATOR in graph:
        _warn_of_int8()
    return session


def check_device(device: str) -> None:
    if device not in ("cpu", "cuda"):
        raise ConfigError(f"device {device!r} is unknown; use cpu or cuda")
    if device == "cuda" and _CUDA not in onnxruntime.get_available_providers():
        raise ConfigError(
            "--device cuda: this ONNX Runtime has no CUDA; pip uninstall onnxruntime, then install onnxruntime-gpu"
        )


class Graph:
    """One thread a call, so that results do not depend on the cores, and callers may share it or fork.

    If it `keeps_memory`, the next call is quicker, but it holds all that its largest one took.
    """

    def __init__(self, graph: bytes, device: str = "cpu", keeps_memory: bool = True) -> None:
        check_device(device)
        try:
            self._session = _cuda_session(graph) if device == "cuda" else cpu_session(graph, keeps_memory)
        except ConfigError:
            raise
        except Exception as error:  # its error types share no other base
            raise ValueError(str(error)) from error

    def __call__(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        try:
            return np.asarray(self._session.run(None, {INPUT: inputs})[0])
        except Exception as error:
            raise (MemoryError if "alloc" in str(error).lower() else ValueError)(str(error)) from error


@cache
def _thread_count() -> int:
    return min(usable_cores(), _MOST_THREADS)


def _has_spare_core() -> bool:
    """A worker process has none, since the other workers have the other cores."""
    processes = sys.modules.get("multiprocessing")  # a worker has imported it, and no other process needs to
    return _thread_count() > 1 and not (processes and processes.parent_process())


@contextmanager
def background_map(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Iterable[Outcome]]:
    """The results of `map`, for work that is mostly in networks, which release the interpreter's lock.

    Threads do it while the caller makes the items and uses the results. None outlives the block, so the process may
    still fork. On one core all items are made first, so that each kind of work keeps the processor's caches.
    """
    if not _has_spare_core():
        yield list(map(work, list(items)))
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(_thread_count())
    try:
        yield pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def ahead_of_need(work: Callable[[], object]) -> Iterator[None]:
    """A spare core does this during the block. It is only a head start: if it fails, it will do so again in use."""
    if not _has_spare_core():
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        pool.submit(work)
        yield


def threaded_map(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """All the results of `background_map`, for a caller that has nothing to do meanwhile."""
    if len(items) < 2:
        return list(map(work, items))
    with background_map(work, items) as outcomes:
        return list(outcomes)
