"""The vector loops, for x86-64 CPUs with AVX2."""

include "loops/table.pxi"
