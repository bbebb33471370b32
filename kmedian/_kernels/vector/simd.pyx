"""Picks the vector loops for this CPU, once, at import."""

import importlib
import os

from cpython.pycapsule cimport PyCapsule_GetPointer

from kmedian._kernels.runtime.machine cimport vector_level

_available = ("avx512", "avx2", "baseline")[2 - vector_level():]
INSTRUCTION_SET = os.environ.get("KMEDIAN_SIMD") or _available[0]
if INSTRUCTION_SET not in _available:
    raise ImportError(
        f"KMEDIAN_SIMD is {INSTRUCTION_SET!r}, but this CPU runs only "
        f"{' or '.join(map(repr, _available))}; unset it to take the fastest"
    )


cdef const void* load(name) except NULL:
    module = importlib.import_module(f"kmedian._kernels.vector.{name}")
    return PyCapsule_GetPointer(module.TABLE, "Loops")


# Only the loops over 16-bit costs gain from AVX-512.
cdef const void* chosen = load("loops_baseline" if INSTRUCTION_SET == "baseline" else "loops_avx2")
cdef const void* chosen_shorts = load(f"shorts_{INSTRUCTION_SET}")


cdef const Loops* vector_loops() noexcept nogil:
    return <const Loops*>chosen


cdef const ShortLoops* short_loops() noexcept nogil:
    return <const ShortLoops*>chosen_shorts
