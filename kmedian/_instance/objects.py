"""Check objects of any kind, and the function that gives their costs."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from kmedian._costs.data import ObjectCosts
from kmedian._errors import InputError
from kmedian._instance.frames import is_frame
from kmedian._instance.ids import Ids, as_ids, is_pandas, row_labels
from kmedian._instance.lazy import is_lazy, refuse_dask


def object_costs(objects: Any, metric: Any, candidates: Any, symmetric: Any) -> ObjectCosts:
    """Return the costs without computing any."""
    if not callable(metric):
        raise InputError(
            f"metric is {metric!r:.60}; from_objects needs a function of two objects. For a "
            "metric's name, pass rows of numbers to Instance.from_points"
        )
    if not isinstance(symmetric, bool | np.bool_):
        raise InputError(f"symmetric is {symmetric!r:.60}; it must be True or False")
    ours = object_items(objects, "objects")
    theirs = ours if candidates is None else object_items(candidates, "candidates")
    return ObjectCosts(ours, theirs, metric, bool(symmetric) and theirs is ours)


def object_ids(objects: Any, name: str) -> Ids | None:
    """Return the keys of a mapping, or the index of a pandas table."""
    return (
        as_ids(list(objects), name) if isinstance(objects, Mapping) else row_labels(objects, name)
    )


def object_items(objects: Any, name: str) -> tuple[Any, ...]:
    """Return the objects of a sequence, a mapping or a pandas table."""
    if is_lazy(objects):
        refuse_dask()
    if isinstance(objects, Mapping):
        objects = objects.values()
    elif is_pandas(objects, "DataFrame"):
        objects = [row for _, row in objects.iterrows()]
    elif is_frame(objects):  # which would give its columns
        raise InputError(f"{name} is a {type(objects).__name__}; pass a list of its rows")
    elif isinstance(objects, str | bytes | Set) or not isinstance(objects, Iterable):
        raise InputError(
            f"{name} is a {type(objects).__name__}; pass a list of them, since each is known by "
            "its position"
        )
    if not (items := tuple(objects)):
        raise InputError(f"{name} is empty; give at least one")
    return items
