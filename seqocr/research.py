"""Training and scoring from Python, and a model's torch module. Each imports what it needs when it is called."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

from seqocr.core.files import AnyPath, path_names
from seqocr.errors import ConfigError, check_choice


def train(
    data: AnyPath | Iterable[AnyPath] = (),
    output: AnyPath = "checkpoints/run",
    *,
    base: AnyPath | None = None,
    config: AnyPath | None = None,
    resume: bool = False,
    **settings: Any,
) -> Path:
    """Do what `seqocr train` does, and return the best model's path.

    `base` is the model to fine-tune. `settings` are keys of a config, and lie over those of the file `config`.
    """
    from seqocr.core.settings import read_yaml
    from seqocr.training.config import RunRequest, overridden

    given = {**settings, "data": path_names(data) or None, "from": base}
    given = json.loads(json.dumps(given, default=os.fspath))  # paths as a config spells them
    chosen = overridden(read_yaml(Path(config)) if config else {}, given)
    if chosen.get("devices", 1) != 1:
        raise ConfigError("devices: each further process would run your whole program again; use `seqocr train`")
    request = RunRequest(chosen, config or "settings", Path(output), resume)
    from seqocr.training.lines.train import train_lines

    return train_lines(request)


def evaluate(
    data: AnyPath | Iterable[AnyPath],
    model: AnyPath | Sequence[AnyPath] | None = None,
    *,
    decoder: Literal["greedy", "beam"] | None = None,
    layout: Literal["auto", "line", "page"] = "auto",
    polarity: Literal["auto", "dark", "light"] = "auto",
    fold: bool = False,
    encoding: str | None = None,
    label_order: Literal["logical", "reversed", "visual"] = "logical",
    jobs: int = 1,
) -> dict[str, Any]:
    """The object that `seqocr eval --json` prints, with the rows of `--details` under `details`."""
    from seqocr.datasets.readers import LabelOrder
    from seqocr.evaluation import run
    from seqocr.pages.image import Layout

    check_choice("layout", layout, Layout)
    check_choice("label_order", label_order, LabelOrder)
    if not (paths := list(map(Path, path_names(data)))):
        raise ConfigError("there is nothing to score; give a folder or a list of labelled lines")
    options = run.EvalOptions(decoder, layout, polarity, fold, encoding, label_order, max(jobs, 1))
    evaluations = run.evaluate(paths, model, options)
    return {**evaluations[0].summary, "details": [row for one in evaluations for row in one.details()]}


def load_network(model: AnyPath) -> Any:
    """A line model's `torch.nn.Module`, in float32 and in evaluation mode."""
    from seqocr.core.modelfile import ModelFile, locate
    from seqocr.recognition.lines.spec import KIND
    from seqocr.training.lines import export

    return export.load_network(ModelFile.open(locate(model), KIND))[0].eval()
