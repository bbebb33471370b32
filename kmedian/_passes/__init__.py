"""The names by which results on Dask of earlier releases know `_distributed`, in pickles."""
