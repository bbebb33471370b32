"""The compiled loops. Each releases the GIL, and keeps its state in the objects of one call."""
