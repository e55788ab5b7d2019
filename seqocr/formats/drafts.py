"""Line crops with drafts of their text, and the record by which uncorrected drafts are known."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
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


def _drafts_in(folder: Path) -> Iterator[dict[Path, str]]:
    """For each page, its drafts by their paths."""
    for path in folder.glob(f".*{_SUFFIX}"):
        try:
            record = json.loads(read_text(path))
            if record["format_version"] > FORMAT_VERSION:
                log.warning("%s: is newer than this seqocr reads, so its drafts are not counted; upgrade seqocr", path)
            else:
                yield {folder / name: text for name, text in record["drafts"].items()}
        except (DataError, ValueError, TypeError, LookupError, AttributeError):
            if not path.name.startswith("._."):  # what macOS leaves beside a file
                log.warning("%s: damaged, so its drafts are not counted; delete it", path)


def uncorrected_drafts(labels: Mapping[Path, str]) -> dict[Path, str]:
    """Of these labels, those of pages that nobody has corrected, unless nobody has corrected any; and why they go.

    Other drafts that nobody changed may be right, and get a warning.
    """
    pages = [page for folder in dict.fromkeys(path.parent for path in labels) for page in _drafts_in(folder)]
    is_changed = [{path: labels[path] != draft for path, draft in page.items() if path in labels} for page in pages]
    untouched = [page for page in is_changed if not any(page.values())]
    reason = f"no draft of its page was changed; correct them, or if they are right, delete the page's .*{_SUFFIX}"
    left_out = {path: f"{path}: {reason}" for page in untouched for path in page} if len(untouched) < len(pages) else {}
    if unchanged := [path for page in is_changed for path in page if not page[path] and path not in left_out]:
        log.warning(
            "%d labels are drafts that nobody changed, such as %s; correct them, or if they are right, delete .*%s",
            len(unchanged),
            unchanged[0],
            _SUFFIX,
        )
    return left_out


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
