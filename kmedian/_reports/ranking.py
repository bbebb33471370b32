"""The figures behind a ranking's table."""

from typing import Any

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking


def by_rank(instance: Instance, ranking: Ranking) -> dict[str, Any]:
    """Return the columns of a table of the centers, in order.

    A center stands for the customers whose cheapest it is among all of the ranking's.
    """
    places = np.zeros(instance.n_centers, np.int64)
    places[ranking.centers] = np.arange(k := len(ranking.centers))
    served = ranking.assignment >= 0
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
