from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

from kmedian._kernels.runtime.column cimport Column, real, reserve
from kmedian._kernels.vector.lanes cimport *
from kmedian._kernels.vector.loops cimport *
from kmedian._kernels.runtime.machine cimport lowest_bit, prefetch

cdef double WHOLE_FROM = 2.0 ** 52  # every float64 from here on is a whole number


cdef inline d8 load(const real* costs) noexcept nogil:
    if real is float:
        return d8_widen(costs)
    else:
        return d8_load(costs)


cdef inline d8 positive(d8 value) noexcept nogil:
    return d8_max(value, d8_set(0))


include "rows.pxi"
include "dense.pxi"
include "sweeps.pxi"
include "quantized.pxi"
include "distances.pxi"
include "groups.pxi"
include "singles.pxi"
include "gains.pxi"
include "core.pxi"
include "rents.pxi"

cdef Loops table = Loops(
    scan_rows=scan_rows,
    read_rows=read_rows,
    read_column=read_column,
    sift_rows=sift_rows,
    sift_column=sift_column,
    row_gains=row_gains,
    column_gains=column_gains,
    read_paths=read_paths,
    rough_costs=rough_costs,
    keep_tiles=keep_tiles,
    read_points=read_points,
    four_tiles=four_tiles,
    gain_plane=gain_plane,
    single_gains=single_gains,
    gain=gain,
    capped_gain=capped_gain,
    keep_within=keep_within,
    normalize=normalize,
    smooth_gain=smooth_gain,
    draw=draw,
    rented_gain=rented_gain,
    charge_caps=charge_caps,
    products=products,
    combine=combine,
    clip=clip,
    swap_gain=swap_gain,
)
TABLE = PyCapsule_New(&table, "Loops", NULL)
