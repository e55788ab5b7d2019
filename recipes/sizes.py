"""Train Urdu recognisers of three sizes from nothing, on a GPU: python recipes/sizes.py [MINUTES] [SIZE...]

Run `python recipes/texts.py` and `seqocr doctor` first. Each size learns the rendered lines of urdu-open.yaml,
then all of that recipe, and then urdu.yaml. MINUTES is for all of it, and the same command goes on after a break.
The models are checkpoints/sizes/SIZE-open and SIZE-urdu. A recipe's heading adds the language model.
"""

import logging
import sys
from pathlib import Path
from typing import Any

import seqocr
from seqocr.core.settings import read_yaml

FOLDER = Path("checkpoints/sizes")
SIZES = {
    "small": {"channels": [16, 48, 64, 96], "blocks": [0, 1, 1, 1], "hidden": 96, "layers": 3},
    "medium": {"channels": [24, 64, 96, 128], "blocks": [0, 1, 2, 2], "hidden": 160, "layers": 3},
    "large": {"channels": [32, 96, 160, 256], "blocks": [0, 2, 2, 3], "hidden": 256, "layers": 4},
}
BATCH_SIZE = 128
CACHE_MB = 32_000  # enough for every rendered line, so that the loader's cores only have to augment
MORE_LINES = 5  # times as many different rendered lines as a CPU has time for


def settings_of(name: str, minutes: float, seed: int) -> dict[str, Any]:
    """A recipe's data, without its base and its length."""
    recipe = read_yaml(Path(__file__).with_name(f"{name}.yaml"))
    recipe |= recipe.pop("stages", [{}])[0]
    kept = {key: value for key, value in recipe.items() if key not in ("from", "steps", "network")}
    synth = [source | {"lines": source["lines"] * MORE_LINES} for source in recipe["synth"]]
    return kept | {"synth": synth, "max_minutes": minutes, "batch_size": BATCH_SIZE, "cache_mb": CACHE_MB, "seed": seed}


def train_size(size: str, minutes: float) -> Path:
    rendered = settings_of("urdu-open", 0.3 * minutes, 0) | {"data": (), "joined": 0, "learning_rate": 0.004}
    rendered |= {"network": SIZES[size], "text": {"replace": {"ي": "ی", "ك": "ک", "ه": "ہ"}}}
    stages = {
        "rendered": rendered,
        "open": settings_of("urdu-open", 0.35 * minutes, 1),
        "urdu": settings_of("urdu", 0.35 * minutes, 2),
    }
    model = None
    for name, settings in stages.items():
        folder = FOLDER / f"{size}-{name}"
        model = seqocr.train(output=folder, base=model, resume=folder.exists(), **settings)
    assert model
    return model


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("seqocr").setLevel(logging.INFO)
    sizes = sys.argv[2:] or list(SIZES)
    for size in sizes:
        print(train_size(size, float(sys.argv[1] if sys.argv[1:] else 60) / len(sizes)))
