"""How many processors and how much memory this process may use."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

# Assumed where the system does not say how much memory it has.
FALLBACK_MEMORY = 4 << 30


def default_threads() -> int:
    """Return the number of processors that this process may use, at most OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else _unbound_processors()
    count = min(count, _processors_during(int(time.monotonic())))
    # OpenMP allows a list, with one count for each level of nesting.
    with suppress(ValueError):
        asked = int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0])
        if asked > 0:
            count = min(count, asked)
    return count


def available_memory() -> int:
    """Return the bytes of memory in the machine, or any lower limit on this process."""
    return _memory_during(int(time.monotonic()))


@lru_cache(maxsize=1)
def _memory_during(second: int) -> int:
    """Ask once a second at most: the files take a good part of a small solve's time to read."""
    limits = cgroup_limits("/proc/self/cgroup", "/sys/fs/cgroup")
    if sys.platform != "win32":
        import resource

        limits += [cap for cap in resource.getrlimit(resource.RLIMIT_AS)[:1] if cap > 0]
    return min([_physical_memory(), *limits])


@lru_cache(maxsize=1)
def _processors_during(second: int) -> int:
    return min(cgroup_quotas("/proc/self/cgroup", "/sys/fs/cgroup"), default=sys.maxsize)


def cgroup_limits(membership: str, root: str) -> list[int]:
    """Return the memory limits of this process's control groups and of those above them."""
    texts = (
        _read(f"{folder}/{'memory.max' if is_unified else 'memory.limit_in_bytes'}").strip()
        for folder, is_unified in _cgroups(membership, root, "memory")
    )
    return [int(text) for text in texts if text.isdecimal()]


def cgroup_quotas(membership: str, root: str) -> list[int]:
    """Return their processor quotas likewise, rounded up to whole processors."""
    quotas = []
    for folder, is_unified in _cgroups(membership, root, "cpu"):
        names = ["cpu.max"] if is_unified else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        words = " ".join(_read(f"{folder}/{name}") for name in names).split()
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            quotas.append(-(-int(words[0]) // int(words[1])))
    return quotas


def _cgroups(membership: str, root: str, controller: str) -> Iterator[tuple[str, bool]]:
    """Yield each folder that may limit this process, and whether it is of version 2."""
    for line in _read(membership).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top, parts = (
                f"{root}/{controller}" if controllers else root,
                path.rstrip("/").split("/"),
            )
            for depth in range(1, len(parts) + 1):
                yield top + "/".join(parts[:depth]), not controllers


def _read(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _unbound_processors() -> int:
    if sys.platform == "win32":
        import ctypes

        process, system = ctypes.c_size_t(), ctypes.c_size_t()
        this_process = ctypes.c_void_p(-1)
        ask = ctypes.WinDLL("kernel32").GetProcessAffinityMask
        # A mask equal to the system's restricts nothing, and covers only 64 processors.
        known = ask(this_process, ctypes.byref(process), ctypes.byref(system))
        if known and process.value not in (0, system.value):
            return process.value.bit_count()
    return os.cpu_count() or 1


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX is eight 64-bit words: first its own size, then the physical total.
        status = (ctypes.c_uint64 * 8)(64)
        known = ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(ctypes.byref(status))
        return int(status[1]) if known else FALLBACK_MEMORY
    else:
        try:
            total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        except (OSError, ValueError):
            return FALLBACK_MEMORY
        return total if total > 0 else FALLBACK_MEMORY
