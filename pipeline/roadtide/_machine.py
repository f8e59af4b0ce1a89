"""What this process may use, within a container's limits too."""

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, (_CGROUP / "cpu.max").read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


def available_memory() -> int:
    """Bytes that can be allocated without swapping."""
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError, KeyError):
        available = _figures(Path("/proc/meminfo"))["MemAvailable:"] * 1024
    with suppress(OSError, ValueError, KeyError):
        used = _figures(_CGROUP / "memory.stat")
        limit = int((_CGROUP / "memory.max").read_text())
        available = min(available, limit - used["anon"] - used["shmem"])
    return available


def _figures(path: Path) -> dict[str, int]:
    return {words[0]: int(words[1]) for words in map(str.split, path.read_text().splitlines())}


def megabytes(size: int) -> str:
    return f"{math.ceil(size / 1e6):,} MB"
