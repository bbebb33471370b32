"""The loops over 16-bit costs, for any CPU."""

include "shorts/all.pxi"
