"""Bounds on the number of sets in a cover, and on the radius that k centers need."""

import numpy as np

from kmedian._costs.base import CostSource
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._proof.certificate import safe_difference
from kmedian._typing import Floats


def least_sets(problem: Problem, prices: Floats, gains: Floats) -> float:
    """No cover has fewer sets. Gains above 1 are scaled away or taken off, whichever is best."""
    gains = gains * (1 + (problem.n_slots + 8) * ROUNDOFF)
    scaled = safe_difference(problem, prices, 0) / max(float(gains.max()), 1e-300)
    excess = float(np.maximum(gains - 1, 0).sum())
    return max(safe_difference(problem, prices, excess), scaled)


def least_radius(source: CostSource, reach: float) -> float:
    """A bound on the radius by any sound formula, if the pairs under `reach` allow no cover."""
    return max(reach - radius_error(source, reach), 0.0)


def radius_error(source: CostSource, radius: float) -> float:
    """How far a cost up to this one may be from its value by another sound formula."""
    return float(np.max(source.cost_error(np.array([radius]))))
