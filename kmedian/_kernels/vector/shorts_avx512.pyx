"""The loops over 16-bit costs, for x86-64 CPUs with AVX-512."""

include "shorts/all.pxi"
