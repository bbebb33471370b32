# The vector loops over 16-bit costs and coordinates. Like those of loops.pxd, they are compiled
# once for each instruction set. Each is described where it is written, in shorts/.

from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.vector.loops cimport Matrix, Rounded, Rows


cdef enum:
    TOP = 32766            # the largest entry, so that a limit above all still has 15 bits
    LARGEST_UNIT = 1024    # with this, 64 registers of products add up within 32 bits
    BAND = 32              # rows that fill one line of the cache in each column
    SLAB = 128             # rows of a matrix in C order that are converted at a time
    PIECE = 1024           # and columns
    NARROWEST = 2          # the least width of a corner
    ALL_SERVED = 8192      # stands for an LP value of 1 in a sum of them


cdef struct Columns:
    uint16_t* entries
    const uint16_t* units  # what 1 in each row's entries is worth; 0 in the padding
    Py_ssize_t n           # rows, padded to whole bands
    Py_ssize_t stride, n_centers
    uint16_t* index        # for each column, the least entry of each band
    Py_ssize_t bands       # the index's stride, which is padded with TOP + 1 to whole bands


cdef struct Limits:        # for each row, an entry; only those under it matter
    const uint16_t* by_row
    const uint16_t* by_band  # the highest of each band, or NULL to do without the index


cdef struct Scaling:       # an entry is (cost - floor) * scale, rounded down and at most TOP
    Matrix matrix
    Py_ssize_t n
    const int32_t* rows       # of the matrix, for each row of the table
    const int32_t* places     # the `place_in_tile` of each of those
    const double* floors      # these go by row of the matrix
    const double* scales
    const float* single_floors
    const float* single_scales
    bint streams           # whether the table is too large to stay in the cache


cdef struct ShortCorners:  # `Corners` in the rows' own units
    uint16_t* prices
    uint16_t* widths
    uint16_t* inverses     # 2**15 / width


cdef struct Tiles:         # for some centers, the bands of their columns that matter
    const int32_t* centers
    Py_ssize_t* starts
    Py_ssize_t* ends
    int32_t* bands


cdef struct TwoNearest:    # for each row, its two least entries among the open centers
    uint16_t* first
    uint16_t* second
    uint16_t* owner        # the place of the first one's center, or 0 for none
    uint16_t* runner_up


cdef struct ShortLoops:
    void (*fill_rows)(const Columns*, const Scaling*, Py_ssize_t, uint16_t*) noexcept nogil
    void (*fill_columns)(const Columns*, const Scaling*, Py_ssize_t, uint16_t*) noexcept nogil
    void (*finish_index)(const Columns*, Py_ssize_t, uint16_t*) noexcept nogil
    void (*fill_across)(const Columns*, const float*, const float*, const float*, Py_ssize_t,
                        const int32_t*, Py_ssize_t) noexcept nogil
    void (*fill_down)(const Columns*, const float*, const float*, const float*, Py_ssize_t,
                      Py_ssize_t, const int32_t*, Py_ssize_t) noexcept nogil
    void (*gains)(const Columns*, const int32_t*, Py_ssize_t, Limits, double*) noexcept nogil
    void (*capped_gains)(const Columns*, const int32_t*, Py_ssize_t, Limits, int, double*,
                         double*) noexcept nogil
    Py_ssize_t (*rows_below)(const Columns*, Py_ssize_t, Limits, int32_t*) noexcept nogil
    Limits (*limits)(const Columns*, const uint16_t*, uint16_t*) noexcept nogil
    Py_ssize_t (*between)(const uint16_t*, Py_ssize_t, int, int, int32_t*) noexcept nogil
    Py_ssize_t (*least_row)(const uint16_t*, Py_ssize_t) noexcept nogil
    void (*to_shorts)(const float*, const float*, Py_ssize_t, uint16_t*) noexcept nogil
    Py_ssize_t (*bands_below)(const Columns*, Py_ssize_t, Limits, int32_t*) noexcept nogil
    void (*smooth_gains)(const Columns*, const Tiles*, Py_ssize_t, Py_ssize_t, const ShortCorners*,
                         double*) noexcept nogil
    void (*draw)(const Columns*, const Tiles*, Py_ssize_t, const ShortCorners*, double,
                 uint16_t*) noexcept nogil
    void (*withdraw)(const uint16_t*, uint16_t*, Py_ssize_t) noexcept nogil
    void (*serve)(const uint16_t*, int, const TwoNearest*, Py_ssize_t) noexcept nogil
    Py_ssize_t (*served_by)(int, const TwoNearest*, Py_ssize_t, int32_t*) noexcept nogil
    double (*savings)(const Columns*, const uint16_t*, const TwoNearest*, int,
                      double*) noexcept nogil
    void (*sum_pairs)(const Rounded*, Py_ssize_t, const Rounded*, Py_ssize_t, bint, int32_t*,
                      const Rows*, const int32_t*, Py_ssize_t) noexcept nogil


cdef inline const uint16_t* column_of(const Columns* table, Py_ssize_t center) noexcept nogil:
    return table.entries + center * table.stride


cdef inline float set_width(const ShortCorners* corners, Py_ssize_t j, float wanted) noexcept nogil:
    """Give a row a whole width near the wanted one, whose whole inverse is nearly exact."""
    cdef float width = min(max(wanted, <float><int>NARROWEST), <float>4096)
    cdef float inverse = <int>(<float>32768 / <int>(width + <float>0.5))
    width = <int>(32768 / inverse)
    corners.widths[j], corners.inverses[j] = <int>width, <int>inverse
    return width


cdef inline Py_ssize_t piece_stride(Py_ssize_t n_centers) noexcept nogil:
    """The entries from one row of a slab to the next, while it is converted."""
    return (min(<Py_ssize_t>PIECE, n_centers) + BAND) & -BAND


cdef inline Py_ssize_t place_in_tile(size_t row) noexcept nogil:
    """Where a row's entries lie while 8 columns are filled, in 8 * BAND entries for each band."""
    return row // BAND * 8 * BAND + row % 8 * BAND + row % BAND // 8 * 8


cdef inline double cost_of(const Matrix* matrix, Py_ssize_t row, Py_ssize_t center) noexcept nogil:
    cdef const char* at = matrix.data + row * matrix.row_stride + center * matrix.column_stride
    return (<const float*>at)[0] if matrix.itemsize == 4 else (<const double*>at)[0]
