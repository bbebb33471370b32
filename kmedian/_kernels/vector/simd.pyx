"""Picks the vector loops for this CPU, once, at import."""

import importlib
import os

from cpython.pycapsule cimport PyCapsule_GetPointer

from kmedian._kernels.runtime.machine cimport has_avx2

_available = ("avx2", "baseline") if has_avx2() else ("baseline",)
INSTRUCTION_SET = os.environ.get("KMEDIAN_SIMD") or _available[0]
if INSTRUCTION_SET not in _available:
    raise ImportError(
        f"KMEDIAN_SIMD is {INSTRUCTION_SET!r}, but this CPU runs only "
        f"{' or '.join(map(repr, _available))}; unset it to take the fastest"
    )

cdef const Loops* chosen = <const Loops*>PyCapsule_GetPointer(
    importlib.import_module(f"kmedian._kernels.vector.loops_{INSTRUCTION_SET}").TABLE, "Loops"
)


cdef const Loops* vector_loops() noexcept nogil:
    return chosen
