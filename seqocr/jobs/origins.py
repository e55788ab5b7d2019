"""Which inputs a result was made from, so that `--resume` does not pass it off as that of others.

The record is an extended attribute, which comes and goes with the result and leaves nothing in its folder.
"""

import hashlib
import os
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from time import time_ns

from seqocr.jobs.plan import Stamp, Target

_ATTRIBUTE = "user.seqocr.origin"


def _stamps(target: Target) -> bytes:
    """Equal stamps spare the reading of every finished input."""
    return hashlib.sha256(repr([item.stamp for item in target.inputs]).encode()).digest()


@lru_cache(maxsize=1)  # a book may have a result for each page
def _digest(stamp: Stamp) -> bytes:
    if stamp is None:
        return b""
    with open(stamp[0], "rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _contents(target: Target) -> bytes:
    return hashlib.sha256(b"".join(_digest(item.stamp) for item in target.inputs)).digest()


def record_origin(result: Path, target: Target) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(result, _ATTRIBUTE, _stamps(target) + _contents(target))


def doubt_of_origin(result: Path, target: Target) -> str:
    """Why the result may not be that of the target's inputs, if there is a reason."""
    name = target.inputs[0].name
    if sys.platform == "linux":
        with suppress(OSError):
            origin = os.getxattr(result, _ATTRIBUTE)
            is_same = origin.startswith(_stamps(target)) or origin.endswith(_contents(target))
            return "" if is_same else f"{name}: has changed since it was read, or the result is of another file"
    # With no record, as on another system or after an editor has saved it, the result's name and time must tell.
    if Path(name).stem.casefold() not in result.name.casefold():
        return f"{name}: nothing shows that the result is of this file"
    made = result.stat().st_mtime_ns
    is_changed = any(item.stamp and made < item.stamp[2] <= time_ns() for item in target.inputs)
    return f"{name}: has changed since it was read" if is_changed else ""
