"""What one set of prices proves for every number of centers at once."""

import numpy as np

from kmedian._costs.problem import ROUNDOFF
from kmedian._proof.certificate import underflow
from kmedian._proof.model import Model
from kmedian._proof.reported import with_floors
from kmedian._typing import Floats


def bounds_by_count(
    model: Model, excess: Floats, gains: Floats, most: int
) -> tuple[Floats, Floats]:
    """Return the prices as the user sees them, and a bound for each count from 0 to `most`.

    `excess` counts from the floors and is within the caps. `gains` go with the free centers, and
    are never too low but for rounding. The counts leave out the fixed centers.
    """
    problem = model.problem
    prices = with_floors(model, excess)
    prices = np.maximum(prices - problem.source.cost_error(prices), 0)
    paid = model.total(prices)
    drawn = np.append([0], np.sort(gains)[::-1][:most].cumsum())
    # This is the margin of `_error` in bounds.py, which says why it is enough.
    terms = problem.n_slots + np.arange(len(drawn)) + problem.n_centers - len(gains) + 16
    bounds = paid - drawn - 16 * terms * ROUNDOFF * (paid + drawn) - 8 * underflow(problem)
    if not np.isfinite(bounds).all():
        return np.zeros_like(prices), np.zeros_like(bounds)
    return prices, np.maximum(bounds, 0)
