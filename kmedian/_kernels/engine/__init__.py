"""The compiled search of the root, on a table of 16-bit costs."""
