"""How many cores this process may use, which in a container or a batch job is not the host's count."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def _groups() -> Iterator[Path]:
    """The folders of this process's control groups and of those above them, any of which may set a quota."""
    for row in _words(_MEMBERSHIP) or ["0::/"]:
        controllers, _, group = row.partition(":")[2].partition(":")
        if group.startswith("/") and (not controllers or "cpu" in controllers.split(",")):
            inner = PurePosixPath(group.lstrip("/"))
            # A container sees its own group at the top. Version 2 names no controller, and has no folder for one.
            yield from (_CGROUPS / ("cpu" if controllers else "") / part for part in (inner, *inner.parents))


def _quotas() -> Iterator[int]:
    for group in _groups():
        match _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us"):
            case [quota, period] if quota.isdecimal():  # no limit is "max", or -1 in version 1
                yield math.ceil(int(quota) / int(period))


def usable_cores() -> int:
    """How many cores this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])
