"""Run an exported network on ONNX Runtime."""

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from seqocr.errors import ConfigError

INPUT = "input"
_PROVIDERS = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider"}
_FATAL_ONLY = 4


class Graph:
    """One thread a call, so that results do not depend on the cores, and callers may share it or fork."""

    def __init__(self, graph: bytes, device: str = "cpu") -> None:
        if device not in _PROVIDERS:
            raise ConfigError(f"device {device!r} is unknown; use cpu or cuda")
        if _PROVIDERS[device] not in onnxruntime.get_available_providers():
            raise ConfigError(
                "--device cuda: this ONNX Runtime has no CUDA; pip uninstall onnxruntime, then install onnxruntime-gpu"
            )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every width
        options.log_severity_level = _FATAL_ONLY
        try:
            self._session = onnxruntime.InferenceSession(graph, options, providers=[_PROVIDERS[device]])
        except Exception as error:  # its error types share no other base
            raise ValueError(str(error)) from error

    def __call__(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.asarray(self._session.run(None, {INPUT: inputs})[0])
