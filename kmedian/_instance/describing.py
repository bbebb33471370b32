"""Words for the form of an instance's costs."""

from kmedian._costs.data import (
    Costs,
    FilledCosts,
    GraphCosts,
    MatrixCosts,
    ShortfallCosts,
    SparseCosts,
)


def describe_costs(costs: Costs) -> str:
    """Name the form, for a repr."""
    if isinstance(costs, MatrixCosts):
        return "dense matrix"
    if isinstance(costs, SparseCosts):
        return f"{len(costs.values):,} edges"
    if isinstance(costs, ShortfallCosts):
        return "dense similarities"
    if isinstance(costs, FilledCosts):
        return f"{len(costs.values):,} similarities"
    if isinstance(costs, GraphCosts):
        return f"paths among {len(costs.starts) - 1:,} nodes"
    return f"{costs.metric if isinstance(costs.metric, str) else 'custom'} distances"
