"""The record of the drafts that `read --crops` wrote, by which those that nobody corrected are known."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path

from seqocr.errors import DataError
from seqocr.files.reading import read_text
from seqocr.files.writing import write_atomically

log = logging.getLogger(__name__)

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
