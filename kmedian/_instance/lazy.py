"""Tells Dask's collections from other values, without importing Dask."""

from typing import Any, NoReturn

from kmedian._errors import InputError


def is_lazy(value: Any) -> bool:
    """Whether it is a Dask array, DataFrame or Series."""
    return hasattr(type(value), "__dask_graph__") and hasattr(value, "npartitions")


def refuse_dask() -> NoReturn:
    """Raise for a use of points on Dask that needs them in memory."""
    raise InputError(
        "the points are a Dask collection, which only solve, sweep and verify take, and only with "
        "weights given to from_points; for anything else, compute the points or a sample first"
    )


class _OnlyInMemory:
    def __get__(self, instance: object, owner: type) -> Any:
        return self if instance is None else refuse_dask()


# The default of an attribute that only an instance in memory sets. Reading the default is refused.
ONLY_IN_MEMORY: Any = _OnlyInMemory()
