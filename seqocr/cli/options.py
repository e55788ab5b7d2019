"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from seqocr.errors import ConfigError
from seqocr.recognition import features

if TYPE_CHECKING:
    from seqocr.training.config import RunRequest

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
MaxMinutes = Annotated[float | None, Option(help="Fit the whole run into this time; in a comparison, each run.")]
Epochs = Annotated[float | None, Option(help="Passes over the data. [default: 30, unless --max-minutes is given]")]
Steps = Annotated[int | None, Option(min=1, help="Batches to train on, in place of --epochs.")]
BatchSize = Annotated[
    int | None, Option(min=1, help="For each device. [default: 16, up to 64 on a GPU; 128 characters]")
]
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


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """The options of every command that trains. All but `config` override the config's key of the same name."""

    config: Config = None
    max_minutes: MaxMinutes = None
    epochs: Epochs = None
    steps: Steps = None
    batch_size: BatchSize = None
    seed: Seed = None
    device: TrainDevice = None
    encoding: Encoding = None

    @property
    def source(self) -> object:
        """What a message names as the place of a wrong setting."""
        return self.config or "options"

    def settings(self, **others: object) -> dict[str, Any]:
        """The config file's settings, overridden by these options and by the command's `others`."""
        from seqocr.core.settings import read_yaml
        from seqocr.training.config import overridden

        if self.epochs and self.steps:
            raise ConfigError("--epochs and --steps both set the length of the run; give one of them")
        shared = {option.name: getattr(self, option.name) for option in fields(TrainingOptions)}
        given = {key: value for key, value in (shared | others).items() if key != "config" and value != []}
        return overridden(read_yaml(self.config) if self.config else {}, given)


@dataclass(frozen=True, kw_only=True)
class RunOptions(TrainingOptions):
    """The options of a command that trains one model."""

    val: Val = None
    start_from: StartFrom = None
    resume: Resume = False
    devices: Devices = None
    nodes: Nodes = None
    tensorboard: TensorBoard = False

    def request(self, output: Path, **others: object) -> "RunRequest":
        """Call it before importing torch, so that `--max-minutes` counts that time too."""
        from seqocr.training.config import RunRequest

        own = {"from": self.start_from, "val": self.val, "devices": self.devices, "nodes": self.nodes}
        settings = self.settings(**own, tensorboard=self.tensorboard or None, **others)
        return RunRequest(settings, self.source, output, self.resume)


def check_not_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """A report may replace an earlier one, but nothing that it is made from."""
    written = [path for path in outputs if path and path.is_file()]
    for source in inputs if written else ():
        if source.is_file() and any(map(source.samefile, written)):
            raise ConfigError(f"{source}: is also an input; choose another name for the output")


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a parameter that is a dataclass as an option, and hand the command the dataclass."""
    groups = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{option.name: values.pop(option.name) for option in fields(group)})
        command(**values)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
