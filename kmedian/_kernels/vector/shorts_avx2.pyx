"""The loops over 16-bit costs, for x86-64 CPUs with AVX2."""

include "shorts/all.pxi"
