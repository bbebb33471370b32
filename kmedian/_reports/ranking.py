"""The figures behind a ranking's table."""

from typing import Any

import numpy as np

from kmedian._common.call import start
from kmedian._costs.data import BitCosts, FilledCosts, SparseRowCosts
from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking
from kmedian._typing import Mask


def by_rank(instance: Instance, ranking: Ranking) -> dict[str, Any]:
    """Return the columns of a table of the centers, in order.

    A center stands for the customers whose cheapest it is among all of the ranking's. A customer
    that shares nothing with any of them counts for none.
    """
    places = np.zeros(instance.n_centers, np.int64)
    places[ranking.centers] = np.arange(k := len(ranking.centers))
    served = (ranking.assignment >= 0) & ~_are_unrelated(instance, ranking)
    owners = places[ranking.assignment[served]]
    return {
        "id": list(ranking.center_ids),
        "rank": np.arange(1, k + 1),
        "gain": ranking.gains,
        "customers": np.bincount(owners, minlength=k),
        "weight": np.bincount(owners, instance._weights[served], k).astype(np.float64),
        "cost": ranking.costs,
        "lower_bound": ranking.lower_bounds,
        "gap": ranking.gaps,
    }


def _are_unrelated(instance: Instance, ranking: Ranking) -> Mask:
    """Which customers pay what a center without a common bit, word or similarity costs them."""
    unrelated = np.zeros(instance.n_customers, bool)
    if isinstance(instance._costs, BitCosts | FilledCosts | SparseRowCosts):
        with start(instance, 1, None) as problem:
            if (worst := problem.source.worst) is not None:
                centers = np.sort(ranking.centers).astype(np.int32)
                paid = problem.nearest(centers, np.ones(problem.n_slots, bool)).first
                unrelated = problem.by_customer(paid == worst)
    return unrelated
