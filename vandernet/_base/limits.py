"""The CPUs and the memory that this process may use."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from .errors import MemoryLimitError


def cpu_count() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory(size: int, subject: str, instead: str) -> None:
    """Refuse to allocate `size` bytes where that could get the process killed."""
    if size > 2**25 and size > (limit := _memory_limit()):
        raise MemoryLimitError(
            f"{subject} needs {size / 2**30:.3g} GiB of memory, over the limit of "
            f"{limit / 2**30:.3g} GiB for this process; {instead}"
        )


def _memory_limit() -> int:
    """The least of the machine's memory and the caps on this process and its control groups."""
    if sys.platform == "win32":  # does not overcommit, so a failed allocation raises
        return 2**40
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(cap)[0] for cap in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    limits += _cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(limit for limit in limits if limit > 0)


def _cgroup_limits(membership: Path, root: Path) -> list[int]:
    limits = []
    for line in _read(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            folder = Path(group.lstrip("/"))
            caps = (_read(root / controllers / part / name) for part in (folder, *folder.parents))
            limits += [int(cap) for cap in caps if cap.isdigit()]
    return limits


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
