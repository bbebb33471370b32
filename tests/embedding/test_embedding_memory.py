"""Memory is given back, and running out of it is an exception."""

import json
import sys

import pytest
from hosting import KINDS, SANITIZED, host

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of a process"),
    pytest.mark.skipif(SANITIZED, reason="the sanitizer replaces the allocator"),
]
# glibc then maps each block of a page or more on its own, and keeps no spare room.
EXACT_MALLOC = {"MALLOC_MMAP_THRESHOLD_": "4096", "MALLOC_TOP_PAD_": "0"}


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


def growth(solves):
    """The bytes by which resident memory grows over these solves, after a warm-up."""
    code = f"""
        import gc, resource
        import kmedian
        from hosting import KINDS, make

        instances = [make(kind, 24) for kind in KINDS]

        def resident_after(count):
            for seed in range(count):
                kmedian.solve(instances[seed % 4], 8 + seed % 3, seed=seed)
            gc.collect()
            with open("/proc/self/statm") as file:
                return int(file.read().split()[1]) * resource.getpagesize()

        before = resident_after(500)
        print(resident_after({solves}) - before)
    """
    return int(host(code))


@pytest.mark.slow
def test_ten_thousand_solves_do_not_grow_memory():
    """The least block that malloc gives is 32 bytes, so one lost in each solve would show."""
    assert growth(10_000) < 10_000 * 30
