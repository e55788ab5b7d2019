"""Line crops with drafts of their text, and the record by which uncorrected drafts are known."""

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from PIL import Image

from seqocr.core.files import read_text, write_atomically
from seqocr.core.imaging.codec import png_bytes
from seqocr.core.imaging.ink import Grey
from seqocr.errors import DataError

log = logging.getLogger(__name__)

LABEL_SUFFIX = ".gt.txt"
FORMAT_VERSION = 1
_SUFFIX = ".drafts.json"


def record_drafts(stem: Path, drafts: Mapping[str, str]) -> None:
    """One hidden file for a page, with each draft's text by its file's name."""
    record = json.dumps({"format_version": FORMAT_VERSION, "drafts": drafts}, ensure_ascii=False, indent=1)
    write_atomically(stem.with_name(f".{stem.name}{_SUFFIX}"), record, durable=False)


def _drafts_in(folder: Path) -> dict[str, str]:
    drafts: dict[str, str] = {}
    for path in folder.glob(f".*{_SUFFIX}"):
        try:
            record = json.loads(read_text(path))
            if record["format_version"] > FORMAT_VERSION:
                log.warning("%s: is newer than this seqocr reads, so its drafts are not counted; upgrade seqocr", path)
            else:
                drafts.update(record["drafts"])
        except (DataError, ValueError, TypeError, LookupError):
            if not path.name.startswith("._."):  # what macOS leaves beside a file
                log.warning("%s: damaged, so its drafts are not counted; delete it", path)
    return drafts


def warn_of_drafts(labels: Mapping[Path, str]) -> None:
    """`labels` has the text of each label file."""
    drafts = {folder: _drafts_in(folder) for folder in {path.parent for path in labels}}
    if unchanged := [path for path, text in labels.items() if drafts[path.parent].get(path.name) == text]:
        log.warning(
            "%d labels are drafts that nobody changed, such as %s; correct them, or if they are right, delete .*%s",
            len(unchanged),
            unchanged[0],
            _SUFFIX,
        )


def save_crops(crops: Sequence[tuple[Grey, str]], stem: Path) -> None:
    """Drafts that are there already may hold corrections, so they are never replaced."""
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
