"""Memory is given back, and running out of it is an exception."""

import ctypes
import json
import sys

import pytest
from hosting import KINDS, host
from sanitizing import SANITIZED

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of a process"),
    pytest.mark.skipif(SANITIZED, reason="the sanitizer replaces the allocator"),
]
# glibc then maps each block of a page or more on its own, and keeps no spare room.
EXACT_MALLOC = {"MALLOC_MMAP_THRESHOLD_": "4096", "MALLOC_TOP_PAD_": "0"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_failed_allocation_is_a_memory_error(kind):
    """Raise the limit step by step, so that one allocation after another is the first to fail."""
    code = f"""
        import json, resource, traceback
        from hosting import CALLS, make, outcome

        def size():
            with open("/proc/self/statm") as file:
                return int(file.read().split()[0]) * resource.getpagesize()

        instance, failures = make({kind!r}, 800), []
        limits = resource.getrlimit(resource.RLIMIT_AS)
        for call in CALLS:
            expected, result, room = outcome(call(instance, 40, threads=1)), None, 0
            failures.append(0)
            while result is None:
                resource.setrlimit(resource.RLIMIT_AS, (size() + room, limits[1]))
                try:
                    result = call(instance, 40, threads=2)
                except MemoryError:
                    failures[-1] += 1
                except SystemError as error:  # NumPy's iterators fail without saying why
                    resource.setrlimit(resource.RLIMIT_AS, limits)
                    assert traceback.extract_tb(error.__traceback__)[-1].filename.endswith(".py")
                finally:
                    resource.setrlimit(resource.RLIMIT_AS, limits)
                room += room // 8 + 8192
            assert outcome(result) == expected
        print(json.dumps(failures))
    """
    assert sum(json.loads(host(code, **EXACT_MALLOC))) > 0


@pytest.mark.slow
@pytest.mark.parametrize("count", [2000, pytest.param(10_000, marks=pytest.mark.exhaustive)])
def test_thousands_of_solves_do_not_grow_memory(count):
    """Counts what is in use. Resident memory would move with the heap's layout as well."""
    if not hasattr(ctypes.CDLL(None), "mallinfo2"):
        pytest.skip("needs glibc 2.33 to ask malloc what is in use")
    code = f"""
        import ctypes, gc, sys
        import kmedian
        from hosting import KINDS, make

        class Heap(ctypes.Structure):
            names = "arena ordblks smblks hblks mapped usmblks fsmblks used fordblks keepcost"
            _fields_ = [(name, ctypes.c_size_t) for name in names.split()]

        ask = ctypes.CDLL(None).mallinfo2
        ask.restype = Heap
        instances = [make(kind, 24) for kind in KINDS]

        def in_use_after(seeds):
            for seed in seeds:
                kmedian.solve(instances[seed % 4], 8 + seed % 3, seed=seed)
            gc.collect()
            heap = ask()
            return heap.used + heap.mapped, sys.getallocatedblocks()

        before = in_use_after(range(1500))
        print(*(new - old for new, old in zip(in_use_after(range({count})), before)))
    """
    size, objects = map(int, host(code).split())
    # malloc's least block has 32 bytes, so one block or object lost in a kind of solve shows.
    assert size < count / 4 * 32
    assert objects < count / 4
