"""The passes over points on Dask. Each task sees one block, and returns little."""
