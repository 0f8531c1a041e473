"""How much memory and how many cores this process may take. It changes nothing.

A batch job or a container sets its limits on a control group, or on any group above it. psutil
reads none of those.
"""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path

import psutil

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _settings(controller: str, *files: str) -> Iterator[list[str]]:
    """Yield the words in these files, for each group that holds this process and has them."""
    memberships = []
    with suppress(OSError):
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    for _, controllers, path in memberships:
        # The second version of control groups names no controllers.
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for folder in group, *group.parents:
            with suppress(OSError):
                texts = [(_GROUPS / controllers / folder / name).read_text() for name in files]
                yield " ".join(texts).split()


def resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def free_bytes() -> int:
    """Return the least of what the machine, the control groups and ``ulimit -v`` leave."""
    used = psutil.Process().memory_info()
    stated = [*_settings("memory", "memory.max"), *_settings("memory", "memory.limit_in_bytes")]
    limits = [int(limit) for (limit,) in stated if limit.isdigit()]
    free = min([psutil.virtual_memory().total, *limits]) - used.rss
    ceiling = resource.getrlimit(resource.RLIMIT_AS)[0]
    if ceiling != resource.RLIM_INFINITY:
        free = min(free, ceiling - used.vms)
    return int(free)


@cache
def _cores_by_quota() -> list[int]:
    stated = [
        *_settings("cpu", "cpu.max"),
        *_settings("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    return [ceil(int(quota) / int(period)) for quota, period in stated if quota.isdigit()]


def usable_cores() -> int:
    """Return how many cores the process may run on, and has the time for."""
    if hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *_cores_by_quota()])
    return os.cpu_count() or 1
