from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from kmedian._kernels.runtime.column cimport Column, real, reserve
from kmedian._kernels.vector.lanes cimport *
from kmedian._kernels.vector.loops cimport *
from kmedian._kernels.runtime.machine cimport count_bits, lowest_bit, prefetch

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
include "vectors.pxi"
include "strips.pxi"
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
    fetch=fetch,
    widen=widen,
    extremes=extremes,
    sizes=sizes,
    round_offsets=round_offsets,
    rounding=rounding,
    spread=spread,
    rough_costs=rough_costs,
    least=least,
    below=below,
    smaller=smaller,
    gains_down=gains_down,
    gain_across=gain_across,
    add_rows=add_rows,
    scale_roots=scale_roots,
    common_bits=common_bits,
    set_costs=set_costs,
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
