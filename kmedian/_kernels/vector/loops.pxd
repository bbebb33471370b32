# The vector loops, as a table: they are compiled once for each instruction set, and `simd`
# picks a table at import. Each is described where it is written, in loops/.

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from kmedian._kernels.runtime.column cimport Column


cdef enum Metric:
    EUCLIDEAN, SQEUCLIDEAN, MANHATTAN, CHEBYSHEV, COSINE, HAVERSINE, FLOOR, NEAREST, CEILING, ATT


cdef struct Matrix:
    const char* data
    Py_ssize_t row_stride, column_stride, n_centers
    int itemsize
    int32_t code_offset


cdef struct Survey:
    double dearest         # the largest finite cost
    bint valid             # no cost is negative or NaN
    bint whole             # every finite cost is a whole number


cdef struct Tree:
    const double* points   # for each block and dimension, 8 coordinates
    const double* boxes    # for each node in preorder, the lows and then the highs
    Py_ssize_t n_blocks, dimensions
    Metric metric


cdef enum:
    PANEL = 256            # centers whose computed costs are bounded together
    STRIP = 64             # and customers


cdef enum Kind:
    DOUBLE, SINGLE, HALF, SIGNED_BYTE, BYTE


cdef struct Rows:          # an array of features, as the user has it
    const char* data
    Py_ssize_t stride, width, padded, row_bytes
    Kind kind


cdef struct Rounded:       # vectors as scale * coordinates; see `Vector` in pairs/vectors.pyx
    int16_t* coordinates   # by vector or, in a panel, by block of 16, pair and vector
    float* scales
    float* squares
    float* errors
    Py_ssize_t stride      # the coordinates' room for each vector
    Py_ssize_t pairs       # of coordinates in a vector


cdef enum:
    SOURCES = 32           # centers in one sweep of a hierarchy
    SPARE_ARCS = 16        # after a ladder's last, to look ahead to


cdef struct Ladder:        # the arcs of a hierarchy that climb, or those that descend
    const int64_t* starts
    const int32_t* ends
    const float* lengths


cdef struct Hierarchy:
    Ladder up, down
    const int32_t* slot_nodes
    const int32_t* blocks  # for each node, the first and last block of its slots
    Py_ssize_t n_nodes, n_blocks


cdef struct Sweep:
    const float* radii
    const float* limits    # for each node, a label at which no customer is within radius
    float* labels          # SOURCES for each node; infinite between sweeps
    int32_t* reached
    uint32_t* pending      # a bit for each node
    uint8_t* marks         # one for each block


cdef struct Offers:        # what customers offer to a group of candidate points
    const double* reaches  # for each node, a straight distance beyond which it offers nothing
    const double* prices
    const double* weights
    const double* records  # if not NULL, prices and weights come from these and `radius`
    double radius
    double heaviest        # no weight is larger


cdef struct Capped:
    double gain
    double slope           # of a line that bounds the gain up to the lists' radius


cdef struct Corners:       # max(0, price - cost) with its corner rounded, for each slot
    float* prices          # where the rounding starts
    float* widths
    float* inverses        # 1 / width


cdef struct Service:       # for each slot, its two cheapest open centers
    double* first
    double* second
    int32_t* owner         # of `first`, as a position in the core
    int32_t* block_owner   # the owner that all of a block shares, else -1


cdef struct Savings:       # for each open center, what a newcomer takes off its loss
    double* amounts
    uint8_t* seen
    int32_t* owners         # those seen
    Py_ssize_t count
    bint untracked         # the caller will look at every open center, seen or not


cdef struct Loops:
    void (*scan_rows)(const Matrix*, const char**, double*, Survey*, uint8_t*, char*) noexcept nogil
    int (*read_rows)(const Matrix*, const char**, const double*, int32_t, const int32_t*,
                     const int32_t*, Py_ssize_t, Column*) noexcept nogil
    void (*read_column)(const char*, const int32_t*, const double*, const int32_t*, Py_ssize_t,
                        Column*) noexcept nogil
    Py_ssize_t (*sift_rows)(const Matrix*, const char**, const double*, Py_ssize_t, Py_ssize_t,
                            int32_t*) noexcept nogil
    void (*sift_column)(const Matrix*, const char*, const double*, const int32_t*, int32_t*,
                        uint8_t*) noexcept nogil
    void (*row_gains)(const Matrix*, Py_ssize_t, const double*, const double*, Py_ssize_t,
                      Py_ssize_t, double*) noexcept nogil
    void (*column_gains)(const Matrix*, const char**, const double*, const double*,
                         double*) noexcept nogil
    int (*read_paths)(const Hierarchy*, const Sweep*, const int32_t*, int, Column*) noexcept nogil
    void (*fetch)(const Rows*, Py_ssize_t) noexcept nogil
    void (*widen)(const Rows*, Py_ssize_t, double, double*) noexcept nogil
    double (*extremes)(const double*, Py_ssize_t, double*, double*) noexcept nogil
    void (*sizes)(const double*, const double*, Py_ssize_t, double*) noexcept nogil
    void (*round_offsets)(const double*, const double*, double, Py_ssize_t, int16_t*) noexcept nogil
    void (*rounding)(const double*, const double*, double, Py_ssize_t, const int16_t*,
                     double*) noexcept nogil
    double (*spread)(const double*, const double*, Py_ssize_t, bint) noexcept nogil
    void (*rough_costs)(const Rounded*, Py_ssize_t, const Rounded*, Py_ssize_t, Metric,
                        const int32_t*, float*) noexcept nogil
    Py_ssize_t (*least)(const float*, Py_ssize_t) noexcept nogil
    Py_ssize_t (*below)(const float*, Py_ssize_t, float, const float*, int32_t*) noexcept nogil
    Py_ssize_t (*smaller)(const double*, const double*, Py_ssize_t, int32_t*) noexcept nogil
    void (*gains_down)(const float*, Py_ssize_t, Py_ssize_t, const float*, const float*,
                       float*) noexcept nogil
    double (*gain_across)(const float*, Py_ssize_t, const float*, const float*) noexcept nogil
    void (*add_rows)(const float**, const float*, Py_ssize_t, Py_ssize_t, float*) noexcept nogil
    void (*scale_roots)(float*, float, bint, Py_ssize_t) noexcept nogil
    void (*common_bits)(const uint64_t*, const uint64_t*, Py_ssize_t, Py_ssize_t,
                        float*) noexcept nogil
    void (*set_costs)(float*, float, const float*, Py_ssize_t, Py_ssize_t) noexcept nogil
    int (*read_points)(const Tree*, const double*, const double*, const double*, int,
                       Column*) noexcept nogil
    void (*four_tiles)(const Tree*, Py_ssize_t, const double**, double*) noexcept nogil
    void (*gain_plane)(const Tree*, const Offers*, const double*, double, double*) noexcept nogil
    void (*single_gains)(const Tree*, const Offers*, const double*, double, const double*,
                         Py_ssize_t, float*, double*) noexcept nogil
    double (*gain)(const Column*, const double*, const double*, const double*) noexcept nogil
    Capped (*capped_gain)(const Column*, const double*, double, double, bint) noexcept nogil
    Py_ssize_t (*keep_within)(Column*, const double*, const uint8_t*) noexcept nogil
    void (*normalize)(const Column*, const double*, const double*, const double*,
                      Column*) noexcept nogil
    double (*smooth_gain)(const Column*, const Corners*) noexcept nogil
    void (*draw)(const Column*, const Corners*, const float*, float, float, Py_ssize_t, Py_ssize_t,
                 float*) noexcept nogil
    double (*rented_gain)(const Column*, const Corners*, const float*, double, double*,
                          double) noexcept nogil
    double (*charge_caps)(const Corners*, const float*, Py_ssize_t, Py_ssize_t,
                          float*) noexcept nogil
    void (*products)(const float*, const float**, int, Py_ssize_t, double*) noexcept nogil
    void (*combine)(const float**, const float*, int, Py_ssize_t, float*) noexcept nogil
    double (*clip)(const double*, const double*, const double*, double, double, double, Py_ssize_t,
                   double*, double*) noexcept nogil
    double (*swap_gain)(const Column*, const Service*, Savings*) noexcept nogil


cdef inline Matrix describe(array):
    return Matrix(
        <const char*><size_t>array.__array_interface__["data"][0],
        array.strides[0], array.strides[1], array.shape[1], array.itemsize, 0,
    )


cdef inline uint8_t cost_code(float cost, int32_t offset) noexcept nogil:
    """A byte that never falls as the cost rises: eight steps to each doubling."""
    return <uint8_t>min(max((float_bits(cost) >> 20) - offset, 0), 255)


cdef inline float float_above(double value) noexcept nogil:
    """A float32 that is a little above a value that is not negative."""
    return <float>(value * (1 + 2e-7) + 1e-37) if value < 1e38 else <float>INFINITY


cdef inline double set_cost(
    double common, double size, double other, Py_ssize_t width
) noexcept nogil:
    """The Hamming distance of two sets among `width` members or, if that is 0, Jaccard's."""
    cdef double either = size + other - common
    return (either - common) / (width if width else max(either, 1.0))


cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <string.h>
    static inline int32_t float_bits(float x) { int32_t b; memcpy(&b, &x, 4); return b; }
    """
    int32_t float_bits(float)


cdef inline Py_ssize_t left_blocks(Py_ssize_t count) noexcept nogil:
    """Of a tree node's blocks, the left child's: the largest power of two that leaves some."""
    cdef Py_ssize_t rest = count - 1
    rest |= rest >> 1
    rest |= rest >> 2
    rest |= rest >> 4
    rest |= rest >> 8
    rest |= rest >> 16
    return (rest >> 1) + 1
