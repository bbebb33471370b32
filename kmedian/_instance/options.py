"""Check the arguments of the solvers. Each is obeyed or refused."""

import math
import os
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.machine import default_threads
from kmedian._typing import Indices


def check_k(k: Any, n_centers: int | None) -> int:
    """Return k, a whole number from 1 to the number of candidates, if that is known yet."""
    number, most = as_whole(k), "" if n_centers is None else f"{n_centers}, "
    if number is None or not 1 <= number <= (2**31 - 1 if n_centers is None else n_centers):
        raise InputError(
            f"k is {_show(k)}; it must be a whole number from 1 to {most}the number of "
            "candidate centers"
        )
    return number


def check_indices(value: Any, name: str, count: int, things: str) -> Indices:
    """Return indices into `count` things in the order given, from indices or a boolean mask."""
    rule = f"indices from 0 to {count - 1}, or a boolean mask over the {count} {things}"
    flat = isinstance(value, Iterable) and getattr(value, "ndim", 1) == 1
    if not flat or isinstance(value, str | bytes | dict) or np.ma.is_masked(value):
        raise InputError(f"{name} is {_show(value)}; it must be a list of {rule}")
    array = np.asarray(value) if hasattr(value, "dtype") else np.fromiter(value, object)
    if array.dtype.kind not in "biu":
        if len(array) and all(isinstance(item, bool | np.bool_) for item in array):
            array = array.astype(bool)
        else:
            numbers = [as_whole(item) for item in array]
            if None in numbers:
                position = numbers.index(None)
                raise InputError(
                    f"{name}[{position}] is {_show(array[position])}; it takes no IDs, but {rule}"
                )
            array = np.array(numbers, object)
    if array.dtype == bool:
        if len(array) != count:
            raise InputError(f"{name} is a mask of length {len(array)}; it takes {rule}")
        return np.flatnonzero(array).astype(np.int32)
    if len(array) and (int(array.min()) < 0 or int(array.max()) >= count):
        position = next(p for p, item in enumerate(array.tolist()) if not 0 <= item < count)
        raise InputError(f"{name}[{position}] is {array[position]}; {name} takes {rule}")
    return array.astype(np.int32)


def check_threads(threads: Any) -> int:
    """Return the number of threads. The default obeys CPU affinity and OMP_NUM_THREADS."""
    if threads is None:
        return default_threads()
    return _at_least(threads, 1, "threads", ", or None for every processor")


def check_memory_limit(limit: Any) -> int | None:
    """Return a limit in whole bytes, or None if none was given."""
    if limit is None:
        return None
    if not _is_number(limit) or not 1 <= limit < math.inf:
        raise InputError(
            f"memory_limit is {_show(limit)}; it must be a positive number of bytes such as "
            "4 * 2**30, or None to fit the machine"
        )
    return int(limit)


def check_number(value: Any, name: str) -> float | None:
    """Return a number that is at least 0, or None. Infinity passes."""
    if value is None:
        return None
    if not _is_number(value) or not value >= 0:
        raise InputError(f"{name} is {_show(value)}; it must be a number of at least 0, or None")
    try:
        return abs(float(value))
    except OverflowError:
        return math.inf


def check_path(value: Any, name: str) -> str | None:
    """Return the path of a file as text, or None."""
    if value is None:
        return None
    path = os.fsdecode(value) if isinstance(value, str | bytes | os.PathLike) else ""
    if not path or "\0" in path:
        raise InputError(f"{name} is {_show(value)}; it must be the path of a file, or None")
    return path


def check_seed(seed: Any) -> int:
    """Return the seed, a whole number that is at least 0."""
    return _at_least(seed, 0, "seed", "")


def check_progress(progress: Any) -> bool | Callable[..., Any]:
    """Return True, False or the user's function."""
    if isinstance(progress, bool | np.bool_):
        return bool(progress)
    if not callable(progress):
        raise InputError(
            f"progress is {_show(progress)}; it must be True, False or a function of a Result"
        )
    function: Callable[..., Any] = progress
    return function


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def as_whole(value: Any) -> int | None:
    """Return a whole number of any type as an int, and None for anything else."""
    if type(value) is int:  # the usual case, which the abstract classes are slow to tell
        return value
    if _is_number(value) and (isinstance(value, Integral) or float(value).is_integer()):
        return int(value)
    return None


def _at_least(value: Any, least: int, name: str, otherwise: str) -> int:
    number = as_whole(value)
    if number is None or number < least:
        raise InputError(
            f"{name} is {_show(value)}; it must be a whole number of at least {least}{otherwise}"
        )
    return number


def _show(value: Any) -> str:
    return f"{value.item() if isinstance(value, np.generic) else value!r:.60}"
