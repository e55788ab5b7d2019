"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from seqocr.recognition import features

DATA_HELP = "A folder of images with .gt.txt files, a path<TAB>text list, a CSV or TSV manifest, or PAGE or ALTO XML."
MODEL_HELP = "A shipped model's name, a model file, or a training run's folder."

Data = Annotated[list[Path], Argument(metavar="DATA...", help=DATA_HELP)]
Model = Annotated[str, Option("--model", "-m", metavar="MODEL", help=MODEL_HELP)]
Decoder = Annotated[Literal["greedy", "beam"] | None, Option(help="[default: the model's own]")]
Encoding = Annotated[str | None, Option(help="The encoding of text files that are not Unicode, such as windows-1256.")]
LabelOrder = Annotated[
    Literal["logical", "reversed", "visual"] | None,
    Option(help="How right-to-left labels are stored: as typed, backwards, or as seen. [default: logical]"),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Polarity = Annotated[Literal["auto", "dark", "light"], Option(help="The ink's shade, where the guess is wrong.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", min=1, help="How many cores to use. [default: all]")]
Config = Annotated[Path | None, Option(metavar="YAML", help="Settings; options given here take precedence.")]
Val = Annotated[list[Path] | None, Option(metavar="DATA", help="Validation data. [default: a held-out tenth]")]
StartFrom = Annotated[str | None, Option("--from", metavar="MODEL", help="Fine-tune this model.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the run in the output folder.")]
MaxMinutes = Annotated[float | None, Option(help="Fit the whole run into this time.")]
Epochs = Annotated[float | None, Option(help="Passes over the data. [default: 30, unless --max-minutes is given]")]
Steps = Annotated[int | None, Option(min=1, help="Batches to train on, in place of --epochs.")]
BatchSize = Annotated[int | None, Option(min=1, help="For each device. [default: 16, and up to 64 on a GPU]")]
Seed = Annotated[int | None, Option(min=0, help="The seed of every random choice. [default: 0]")]
TrainDevice = Annotated[Literal["auto", "cpu", "cuda", "mps"] | None, Option(help="[default: auto]")]
Devices = Annotated[int | None, Option(min=1, help="GPUs, or CPU processes, on each machine. [default: 1]")]
Nodes = Annotated[int | None, Option(min=1, help="Machines. [default: 1]")]
TensorBoard = Annotated[bool, Option("--tensorboard", help="Also log to TensorBoard.")]
TrainData = Annotated[list[Path] | None, Argument(metavar="DATA...", help=DATA_HELP)]
RunFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The run's folder.")]
Input = Annotated[
    features.Input | None,
    Option("--input", help="Raw pixels, or a kind of sliding-window features."),
]
Window = Annotated[int | None, Option(min=1, max=10, help="A feature window's width in pixels. [default: 2]")]
Zones = Annotated[int | None, Option(help="3, 5 or 7, for zoning. [default: 7]")]


def over_config(config: Path | None, **given: object) -> dict[str, Any]:
    """The config file's settings, with the options that were given laid over them."""
    from seqocr.core.settings import read_yaml
    from seqocr.errors import ConfigError
    from seqocr.training.config import overridden

    if given.get("epochs") and given.get("steps"):
        raise ConfigError("--epochs and --steps both set the length of the run; give one of them")
    chosen = {key: value for key, value in given.items() if value != []}
    return overridden(read_yaml(config) if config else {}, chosen)
