"""Points in a Dask array or DataFrame: how they are checked, paired with weights, and read."""
