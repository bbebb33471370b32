"""What all kernels stand on: threads, the clock, columns, heaps and random draws."""
