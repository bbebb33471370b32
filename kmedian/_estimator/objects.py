"""Samples that are not rows of numbers, such as strings or series, under a user's function."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from kmedian._instance.instance import Instance
from kmedian._instance.objects import object_items
from kmedian._typing import Floats, Integers
from kmedian._verify.access import rows


def are_objects(X: Any) -> bool:
    """Whether the samples are no table of numbers, nor a flat array of them."""
    if issparse(X):
        return False
    try:
        numbers = np.asarray(X, np.float64)
    except (TypeError, ValueError, OverflowError):
        return True
    shape = numbers.shape
    if (abs(numbers) >= 2**53).any() and not isinstance(np.asarray(X, object).flat[0], float):
        return True  # such as hashes, which float64 would round
    is_text = len(shape) == 1 and np.asarray(X).dtype.kind in "OUS"
    return len(shape) > 2 or is_text or (len(shape) == 1 and isinstance(X, list | tuple))


def as_objects(X: Any) -> NDArray[np.object_]:
    """Return a flat array with each sample as it is."""
    items = object_items(X, "X")
    return np.fromiter(items, object, len(items))


class ObjectDistances:
    """A symmetric function of two objects."""

    unit = 1.0

    def __init__(self, metric: Any, arguments: dict[str, Any]) -> None:
        self.metric = partial(metric, **arguments) if arguments else metric

    def instance(self, X: Any, weights: Floats | None) -> Instance:
        """Return the samples as customers and candidates."""
        return Instance.from_objects(X, self.metric, weights=weights)

    def between(self, X: Any, Y: Any) -> Floats:
        """Return the distance from each of `X` to each of `Y`."""
        return rows(Instance.from_objects(X, self.metric, candidates=list(Y)))

    def copies(self, X: Any) -> tuple[Integers, Integers]:
        """Objects need not be comparable, so none is taken for a copy."""
        return np.arange(len(X)), np.arange(len(X))
