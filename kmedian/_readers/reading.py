"""What a reader returns."""

from dataclasses import dataclass

import numpy as np

from kmedian._costs.data import MatrixCosts, SparseCosts
from kmedian._instance.arrays import BLOCK_ENTRIES, check_total, read_only
from kmedian._instance.ids import Ids
from kmedian._instance.instance import Instance
from kmedian._instance.weights import check_weights
from kmedian._typing import Floats, Integers
from kmedian._words import counted


@dataclass(frozen=True, eq=False)
class Reading:
    """An instance, and what else its file tells.

    `notes` say how the file was read, a line each. `advice` is for when there is no solution.
    `files` were read without being named.
    """

    instance: Instance
    format: str
    k: int | None = None
    notes: tuple[str, ...] = ()
    advice: str | None = None
    files: tuple[str, ...] = ()


def sparse_instance(
    keys: Integers,
    values: Floats,
    customer_ids: Ids,
    center_ids: Ids,
    weights: Floats | None = None,
) -> Instance:
    """Build an instance from valid costs and their ascending positions in the matrix."""
    row_keys = np.arange(len(customer_ids) + 1, dtype=np.int64) * len(center_ids)
    starts = keys.searchsorted(row_keys).astype(np.int64)
    centers = np.empty(len(keys), np.int32)
    np.subtract(keys, row_keys[:-1].repeat(np.diff(starts)), out=centers, casting="unsafe")
    costs = SparseCosts(read_only(starts), read_only(centers), read_only(values), len(center_ids))
    checked = check_weights(weights, len(customer_ids), customer_ids)
    check_total(float(values.max(initial=0)), checked)
    return Instance._create(costs, checked, customer_ids, center_ids)


def describe_size(instance: Instance) -> str:
    """Count the customers, the centers and, where costs are stored, the unreachable pairs."""
    sizes = [
        counted(instance.n_customers, "customer"),
        counted(instance.n_centers, "candidate center"),
    ]
    costs = instance._costs
    if isinstance(costs, SparseCosts):
        missing = instance.n_customers * instance.n_centers - len(costs.values)
    elif isinstance(costs, MatrixCosts):
        step = max(1, BLOCK_ENTRIES // instance.n_centers)
        blocks = (costs.matrix[j : j + step] for j in range(0, instance.n_customers, step))
        missing = sum(int(np.count_nonzero(block == np.inf)) for block in blocks)
    else:
        return ", ".join(sizes)
    return ", ".join([*sizes, counted(missing, "unreachable pair")])
