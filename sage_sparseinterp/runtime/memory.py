"""How much memory this process may still take. It changes nothing."""

import os
import resource
from contextlib import suppress
from pathlib import Path


def free_bytes() -> int:
    """Return the least of what the machine, the control group and ``ulimit -v`` leave."""
    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    mapped = 0
    resident = 0
    with suppress(OSError):
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    free = min(limits) - resident
    ceiling = resource.getrlimit(resource.RLIMIT_AS)[0]
    if ceiling != resource.RLIM_INFINITY:
        free = min(free, ceiling - mapped)
    return free
