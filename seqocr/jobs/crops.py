"""A page's line crops with drafts of their text, to be corrected and trained on."""

import logging
from collections.abc import Sequence
from pathlib import Path

from PIL import Image

from seqocr.files.writing import write_atomically
from seqocr.imaging.encode import png_bytes
from seqocr.imaging.ink import Grey

log = logging.getLogger(__name__)


def save_crops(crops: Sequence[tuple[Grey, str]], stem: Path) -> None:
    """Drafts that are there already may hold corrections, so they are never replaced."""
    from seqocr.datasets.drafts import record_drafts
    from seqocr.datasets.pairs import LABEL_SUFFIX

    names = [f"{stem}_{number:03d}" for number in range(1, len(crops) + 1)]
    if any(Path(name + suffix).exists() for name in names for suffix in (LABEL_SUFFIX, ".png")):
        log.warning("%s: kept this page's earlier crops and drafts; delete them to get new ones", stem)
        return
    if crops:
        record_drafts(
            stem, {Path(name).name + LABEL_SUFFIX: text for name, (_, text) in zip(names, crops, strict=True)}
        )
    for name, (grey, text) in zip(names, crops, strict=True):
        write_atomically(Path(name + ".png"), png_bytes(Image.fromarray(grey)), durable=False)
        write_atomically(Path(name + LABEL_SUFFIX), text + "\n", durable=False)
