"""The vector loops, for every CPU."""

include "loops/table.pxi"
