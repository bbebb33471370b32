from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from kmedian._kernels.runtime.column cimport real
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.vector.lanes cimport *
from kmedian._kernels.vector.loops cimport PANEL, STRIP, Rounded, Rows
from kmedian._kernels.vector.short_lanes cimport *
from kmedian._kernels.vector.shorts cimport *

# Sums over so many rows fit in 32 bits for each lane.
cdef Py_ssize_t RUN = 64 * S_WIDTH

include "filling.pxi"
include "finding.pxi"
include "gains.pxi"
include "products.pxi"
include "swaps.pxi"

s_prepare()
cdef ShortLoops table = ShortLoops(
    fill_rows, fill_columns, finish_index, fill_across, fill_down, gains, capped_gains, rows_below,
    limits, between, least_row, to_shorts, bands_below, smooth_gains, draw, withdraw, serve,
    served_by, savings, sum_pairs,
)
TABLE = PyCapsule_New(&table, "Loops", NULL)
