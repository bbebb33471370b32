"""Tells Dask's collections from other values, without importing Dask."""

from typing import Any


def is_lazy(value: Any) -> bool:
    """Whether it is a Dask array, DataFrame or Series."""
    return hasattr(type(value), "__dask_graph__") and hasattr(value, "npartitions")
