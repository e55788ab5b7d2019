"""The speed of the window features, and of the MDLSTM beside its naive reference: python benchmarks/features.py"""

import os
import sys
import timeit

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import torch
from common import ROOT, SETS, hardware

from seqocr.core.imaging.codec import load_grey
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing, network_input, prepare_line
from seqocr.training.networks.mdlstm import MDLSTMLayer

sys.path.append(str(ROOT))
from tests.training.networks.naive_mdlstm import naive_layer


def seconds(work, repeat=3):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def feature_speed(kind, greys):
    spec = LineSpec("", "rtl", Preprocessing(input=kind), Architecture())
    lines = [prepare_line(grey, spec).pixels for grey in greys]
    return len(lines) / seconds(lambda: [network_input(line, spec) for line in lines])


if __name__ == "__main__":
    print(f"{hardware()}; one thread")
    greys = [load_grey(path) for path in sorted((SETS / "urdu-lines" / "val").rglob("*.jpg"))[::5]]
    for kind in ("window", "window-overlap", "zoning", "baseline"):
        print(f"{kind}: {feature_speed(kind, greys):.0f} lines/s")
    torch.set_num_threads(1)
    layer, grid = MDLSTMLayer(16, 8), torch.rand(8, 10, 136, 16)  # the first level, on eight average lines
    fast = seconds(lambda: layer(grid, torch.ones(1)).sum().backward())
    naive = seconds(lambda: naive_layer(layer, grid).sum().backward(), repeat=1)
    print(f"MDLSTM layer, forward and backward: {1000 * fast:.0f} ms, {naive / fast:.0f} x the naive reference")
