"""What Dask's plan for a collection says about the order of its rows.

Dask has no public way to ask, so steps are known by their names. One that is misjudged costs no
true claim: a pass that sees other rows than the first is refused in any case.
"""

import os
import re
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any

import numpy as np

# The steps that put a partition together from pieces, in the order in which those arrive.
_SHUFFLE = re.compile(r"(?:diskshuffle|p2pshuffle|hashjoinp2p)-[0-9a-f]{32}")


def untuned() -> AbstractContextManager[object]:
    """Keeps Dask from merging small partitions, so that results have a chunk for each."""
    from dask import config

    return config.set({"optimization.tune.active": False})


def shuffles_in_graph(array: Any) -> set[str]:
    """The names of the shuffles that a Dask array's rows went through."""
    names = {key[0] if isinstance(key, tuple) else key for key in array.__dask_graph__()}
    return {found for name in names for found in _SHUFFLE.findall(str(name))}


def goes_row_by_row(frame: Any) -> bool:
    """Whether each step only changes or drops single rows, which no plan can do differently."""
    return _has_only(frame, {"Elemwise", "Filter"})


def tuned(frame: Any) -> Any:
    """The Dask DataFrame with the plan that its user's own `compute()` gets."""
    return frame.optimize(fuse=False)


def merges_partitions(frame: Any) -> bool:
    """Whether a tuned Dask DataFrame reads several partitions as one."""
    return any("Fused" in type(step).__name__ for step in frame.expr.walk())


def reshuffled(frame: Any) -> Any | None:
    """A tuned Dask DataFrame with each shuffle's rows in another order. None if it has none."""
    collection, plan = import_module("dask.dataframe.dask_expr").new_collection, frame.expr
    shuffles = [step for step in plan.walk() if _SHUFFLE.fullmatch(step._name)]
    # Replacing a step renames all that depend on it, so those are replaced first.
    shuffles.sort(key=lambda step: -len(list(step.walk())))
    for number, step in enumerate(shuffles):
        turned = collection(step).map_partitions(
            _reversed, number, meta=step._meta, enforce_metadata=False
        )
        plan = plan.substitute(step, turned.expr)
    return collection(plan) if shuffles else None


def parquet_files(frame: Any) -> tuple[str, ...]:
    """The local files that a Dask DataFrame's rows come from in order, if that is plain."""
    try:
        readers = [step for step in frame.expr.walk() if "ReadParquet" in type(step).__name__]
        is_plain = len(readers) == 1 and _has_only(frame, {"Elemwise"})
        files = readers[0]._dataset_info["ds"].files if is_plain else ()
        return tuple(files) if all(map(os.path.isfile, files)) else ()
    except (AttributeError, KeyError):
        return ()


def _has_only(frame: Any, kinds: set[str]) -> bool:
    """Whether each step after the reading is of one of these classes of Dask's."""
    return all(
        kinds.intersection(base.__name__ for base in type(step).__mro__)
        for step in frame.expr.walk()
        if step.dependencies()
    )


def _reversed(part: Any, shift: int) -> Any:
    """Reverse a partition's rows. With a `shift` of its own, no two shuffles come out alike."""
    turned = part.iloc[np.roll(np.arange(len(part))[::-1], shift)]
    # An index that counts the rows was made after the shuffle, and does not travel with them.
    counts_rows = isinstance(part.index, import_module("pandas").RangeIndex)
    return turned.set_axis(part.index) if counts_rows else turned
