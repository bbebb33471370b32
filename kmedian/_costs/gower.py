"""Gower's distance between rows of mixed columns, computed as it is needed."""

from dataclasses import dataclass

import numpy as np

from kmedian._costs.base import LARGEST_COMPUTED_LISTS, CostSource, padded
from kmedian._costs.data import PointCosts
from kmedian._kernels.costs.gower import GowerSource
from kmedian._kernels.costs.kdtree import kd_order
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices


@dataclass(eq=False, kw_only=True)
class MixedSource(CostSource):
    """Rows of so many columns."""

    n_columns: int

    def cost_error(self, prices: Floats) -> Floats | float:
        """The rounding of two sums over the columns, and of their terms."""
        return 2.3e-16 * (self.n_columns + 4) * prices


def open_gower(costs: PointCosts, pool: ThreadPool) -> CostSource:
    """Put like rows together, so that whole runs of them are out of a center's reach."""
    scales, caps, weights = (costs.metric_args[name] for name in ("scales", "caps", "w"))

    def arrange(rows: Floats) -> Indices:
        # A gap gets a place of its own, since it would widen any box that it falls in.
        places = (rows - np.fmin.reduce(rows)) * scales
        return kd_order(np.nan_to_num(places, nan=-0.5) * weights, pool)

    same, order = costs.candidates is costs.points, arrange(costs.points)
    center_order = order if same else arrange(costs.candidates)
    order = padded(order)
    both = np.vstack([costs.points, costs.candidates])
    spans = np.nan_to_num(np.fmax.reduce(both) - np.fmin.reduce(both)) * scales
    return MixedSource(
        kernel=GowerSource(costs.points[order], costs.candidates, scales, caps, weights),
        n_customers=len(costs.points),
        order=order,
        center_order=center_order,
        dearest=1.001 * max(1.0, float(np.minimum(spans, caps).max())),
        whole=False,
        floors=np.zeros(len(order)) if same else None,
        cheapest=order if same else None,
        largest_lists=LARGEST_COMPUTED_LISTS / 2,
        n_columns=len(scales),
    )
