"""Plain access to an instance's costs, for checks, the linear program and benchmarks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kmedian._costs.data import (
    BitCosts,
    FilledCosts,
    GraphCosts,
    MatrixCosts,
    ObjectCosts,
    ShortfallCosts,
    SparseCosts,
    SparseRowCosts,
)
from kmedian._costs.metric import table_of
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import (
    Block,
    FilledReader,
    MatrixReader,
    Reader,
    ShortfallReader,
    SparseReader,
    is_whole,
)
from kmedian._verify.graph import GraphReader
from kmedian._verify.points import MetricReader, point_reader
from kmedian._verify.sets import BitReader, SparseRowReader


def open_reader(instance: Instance) -> Reader:
    """Return a reader for the instance's kind of costs."""
    costs = instance._costs
    if isinstance(costs, MatrixCosts):
        return MatrixReader(costs)
    if isinstance(costs, SparseCosts):
        return SparseReader(costs)
    if isinstance(costs, FilledCosts):
        return FilledReader(costs)
    if isinstance(costs, ShortfallCosts):
        return ShortfallReader(costs)
    if isinstance(costs, BitCosts):
        return BitReader(costs)
    if isinstance(costs, SparseRowCosts):
        return SparseRowReader(costs)
    if (table := table_of(costs)) is not None:  # it holds nothing but what the function returned
        return MatrixReader(MatrixCosts(table))
    if isinstance(costs, ObjectCosts):
        return MetricReader(costs)
    return GraphReader(costs) if isinstance(costs, GraphCosts) else point_reader(costs)


def rows(
    instance: Instance, customers: Any = None, centers: Any = None, reader: Reader | None = None
) -> Floats:
    """Return a new float64 table of the given customers by centers, by default all of them.

    Passing the instance's `reader` saves opening one.
    """
    row_set, row_order = _distinct(customers, instance.n_customers)
    column_set, column_order = _distinct(centers, instance.n_centers)
    radii = np.full(instance.n_customers, -1.0)
    radii[row_set] = np.inf
    table = np.full((len(row_set), len(column_set)), np.inf)
    for block in (reader or open_reader(instance)).near(radii, column_set):
        j, i, costs = block.edges(radii) if block.costs.ndim == 1 else block
        places = row_set.searchsorted(j), column_set.searchsorted(i)
        table[places if costs.ndim == 1 else np.ix_(*places)] = costs
    in_order: Floats = table[row_order][:, column_order]
    return in_order


def edges(instance: Instance) -> Iterator[Block]:
    """Yield every finite cost once, in flat blocks of customers, centers and costs."""
    radii = np.full(instance.n_customers, np.inf)
    for block in open_reader(instance).near(radii, np.arange(instance.n_centers)):
        yield block.edges(radii)


def cheapest(instance: Instance, centers: Any) -> Floats:
    """Return each customer's cost to the cheapest of `centers`, or infinity."""
    nobody = np.full(instance.n_customers, -1)
    return serving_costs(open_reader(instance), np.unique(centers).astype(np.int64), nobody)[0]


def serving_costs(reader: Reader, centers: Integers, assignment: Integers) -> tuple[Floats, Floats]:
    """Return each customer's cost to its cheapest center, and to its assigned one.

    The second may be overstated where it is not the cheapest, up to infinity.
    """
    least, assigned = np.full((2, reader.n_customers), np.inf)
    if not len(centers):
        return least, assigned
    for j, i, costs in reader.near(reader.reach(centers, assignment), centers):
        if costs.ndim == 1:
            np.minimum.at(least, j, costs)
            chosen = assignment[j] == i
            assigned[j[chosen]] = costs[chosen]
        else:
            least[j] = np.minimum(least[j], costs.min(axis=1))
            row, column = np.nonzero(assignment[j, None] == i)
            assigned[j[row]] = costs[row, column]
    return least, assigned


def assigned_costs(reader: Reader, assignment: Integers) -> Floats:
    """Return each customer's cost to its assigned center, cheapest or not, or else infinity."""
    costs, served = np.full(reader.n_customers, np.inf), assignment >= 0
    if not served.any():
        return costs
    reach = reader.reach(np.unique(assignment[served]), assignment)
    # Few customers go far beyond their cheapest center, and only those are looked for further.
    for widened in (reach, 3 * reach[served].max(), np.inf):
        missing = served & (costs == np.inf)
        if not missing.any():
            break
        radii = np.where(missing, widened, -1.0)
        for block in reader.near(radii, np.unique(assignment[missing])):
            j, i, found = block.edges(radii)
            chosen = assignment[j] == i
            costs[j[chosen]] = found[chosen]
    return costs


def totals_are_whole(instance: Instance, reader: Reader, result: Result) -> bool:
    """Tell whether every choice of centers costs a whole number."""
    if not is_whole(instance._weights):
        return False
    if instance._opening_costs is not None and result.budget is None:
        # With k, centers that are not fixed may all be out of the question.
        paid = (
            result.centers if len(result.fixed) == result.k and not result.chose_k else slice(None)
        )
        if not is_whole(instance._opening_costs[paid]):
            return False
    # The unserved cost does not count if the fixed centers serve everyone for less. With
    # capacities they may have no room to.
    if (cap := result.unserved_cost or 0) % 1 and not (
        instance._capacities is None
        and result.fixed
        and (cheapest(instance, result.fixed) <= cap)[instance._weights > 0].all()
    ):
        return False
    radii = np.where(instance._weights > 0, np.inf, -1.0)
    blocks = reader.near(radii, np.arange(instance.n_centers))
    return reader.is_plainly_whole() or all(
        is_whole(block.costs if block.costs.ndim == 2 else block.edges(radii).costs)
        for block in blocks
    )


def _distinct(indices: Any, count: int) -> tuple[Integers, Any]:
    """Return the distinct indices ascending, and what puts them back in the order given."""
    everything = np.arange(count)
    if indices is None:
        return everything, slice(None)
    return np.unique(everything[indices], return_inverse=True)
