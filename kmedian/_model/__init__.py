"""The names by which pickles of earlier releases know `_instance`. Only unpickling loads it."""
