"""Train several systems on the same split, seeds and budget, and read one test set with each."""

import json
import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import Field

from seqocr.core.files import read_text, write_atomically
from seqocr.core.modelfile import ModelFile
from seqocr.core.problems import Problems
from seqocr.core.processes import usable_cores
from seqocr.core.settings import Paths, as_given, merged
from seqocr.datasets.lines import Example, load_line
from seqocr.datasets.readers import nothing_usable, read_dataset
from seqocr.datasets.sample import Sample, fingerprint, without_shared_images
from seqocr.errors import ConfigError, DataError
from seqocr.evaluation.comparison import Trial
from seqocr.evaluation.metrics import Reading, read_samples
from seqocr.reader import Reader
from seqocr.recognition.features import Input
from seqocr.recognition.lines.spec import Encoder, LineSpec, network_input
from seqocr.training.config import RunRequest, TrainConfig
from seqocr.training.folder import RunFolder
from seqocr.training.lines.train import train_lines

log = logging.getLogger(__name__)

PAPER_SYSTEMS = ("zoning+mdlstm", "window-overlap+mdlstm", "window+mdlstm", "pixels+mdlstm")
_SYSTEM = rf"^({'|'.join(get_args(Input))})\+({'|'.join(get_args(Encoder))})$"
_TIMED_LINES = 100
# No early stop, int8 or language model, each of which would treat the systems differently.
_EQUAL_TERMS = {"patience": 10**9, "quantise": False, "language_model": False}
_MAY_GROW = ("systems", "seeds")  # between two calls on one folder


class CompareConfig(TrainConfig):
    test: Paths = []
    systems: list[Annotated[str, Field(pattern=_SYSTEM)]] = Field(list(PAPER_SYSTEMS), min_length=1)
    seeds: int = Field(1, ge=1)  # counted up from `seed`

    @property
    def budget(self) -> str:
        limits = (
            (self.epochs, "epochs"),
            (None if self.epochs else self.steps, "steps"),
            (self.max_minutes, "minutes"),
        )
        return " or ".join(f"{amount:g} {unit}" for amount, unit in limits if amount) or "the default epochs"


def _feature_ms(spec: LineSpec, samples: Sequence[Sample]) -> float:
    loaded = (load_line(sample, spec, must_fit=False) for sample in samples[:_TIMED_LINES])
    lines = [line for line in loaded if isinstance(line, Example)]
    started = time.perf_counter()
    for line in lines:
        network_input(line.pixels, spec)
    return 1000 * (time.perf_counter() - started) / max(len(lines), 1)


def _try_system(system: str, settings: Mapping[str, Any], folder: Path, test: Sequence[Sample]) -> Trial:
    kind, encoder = system.split("+")
    own = {"image": {"input": kind}, "network": {"encoder": encoder}, **_EQUAL_TERMS}
    path = train_lines(RunRequest(merged(settings, own), system, folder, resume=folder.exists()))
    reader = Reader(path, "greedy")
    problems = Problems()
    readings = list(read_samples(reader, test, problems, usable_cores()))
    if not readings:
        raise nothing_usable("--test", problems)
    timed = test[:: len(test) // _TIMED_LINES + 1]
    started = time.perf_counter()
    list(read_samples(reader, timed, problems, jobs=1))
    reading_ms = 1000 * (time.perf_counter() - started) / len(timed)
    manifest = ModelFile.open(path, wanted=()).manifest
    checkpoint = RunFolder(folder).load_checkpoint()
    assert checkpoint is not None
    feature_ms = _feature_ms(LineSpec.from_dict(manifest["spec"]), test)
    return Trial(system, manifest["weights"], feature_ms, reading_ms, checkpoint.state.history, readings)


def _load_trial(path: Path) -> Trial:
    try:
        stored = json.loads(read_text(path))
        readings = [Reading(**{**row, "image": Path(row["image"])}) for row in stored["readings"]]
        return Trial(**{**stored, "readings": readings})
    except (ValueError, KeyError, TypeError):
        raise DataError(f"{path}: damaged; delete it, and the test lines will be read again") from None


def _check_data(output: Path, digest: str) -> None:
    """Finished trials would otherwise pass for those of today's lines."""
    record = output / ".data"
    if record.exists() and read_text(record) != digest:
        raise DataError(f"{output}: holds a comparison on lines that have since changed; choose another -o")
    write_atomically(record, digest)


def compare_systems(config: CompareConfig, output: Path) -> list[Trial]:
    """A trial for each seed and system. Finished ones are loaded, and one that was broken off is resumed."""
    if not config.test or not config.is_single_run:
        raise ConfigError(
            "compare needs a test set, and trains from scratch on one device; give --test, and no `from` or `stages`"
        )
    test = read_dataset(config.test, Problems(), config.encoding, config.label_order)
    train = read_dataset(config.data, Problems(quiet=True), config.encoding, config.label_order)
    val = read_dataset(config.val, Problems(quiet=True), config.encoding, config.label_order)
    test = without_shared_images(train, test, "test")
    settings = {key: value for key, value in as_given(config).items() if key not in ("test", *_MAY_GROW)}
    record = output / "settings.json"
    recorded = json.dumps({**settings, "test": list(map(str, config.test))}, indent=1, sort_keys=True)
    if record.exists() and read_text(record) != recorded:
        raise ConfigError(
            f"{output}: holds a comparison with other settings, listed in {record.name}; choose another -o"
        )
    _check_data(output, fingerprint([*train, *val, *test]))
    write_atomically(record, recorded)
    trials = []
    for repeat, system in product(range(config.seeds), dict.fromkeys(config.systems)):
        seed = config.seed + repeat
        folder = output / (f"{system}-seed-{seed}" if repeat else system)
        result = folder / "test.json"
        log.info("%s: %s", folder.name, "finished earlier" if result.exists() else f"training for {config.budget}")
        if not result.exists():
            trial = _try_system(system, settings | {"seed": seed}, folder, test)
            write_atomically(result, json.dumps(asdict(trial), ensure_ascii=False, default=str))
        trials.append(_load_trial(result))
    if len({tuple(reading.reference for reading in trial.readings) for trial in trials}) > 1:
        raise DataError(f"{output}: the test lines changed between systems; delete each test.json to read them again")
    return trials
