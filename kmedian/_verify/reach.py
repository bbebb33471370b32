"""Check a `Coverage` or a `Minimax`."""

import math
from fractions import Fraction

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._instance.reach import Coverage, Minimax
from kmedian._verify.blocks import EPSILON, Reader
from kmedian._verify.formula import Formula, exact_product
from kmedian._verify.service import check_assignment, require, require_none
from kmedian._verify.within import WithinReader, below


def check_coverage(instance: Instance, reader: Reader, found: Coverage) -> None:
    """Check the weight that is covered, and that the prices prove `dual_bound`."""
    _check_shared(instance, found)
    weights, prices = instance._weights, found.prices
    require(found.within is None or found.within >= 0, f"within is {found.within}, not at least 0")
    check_assignment(instance, reader, found, found.within, "within")
    covered = math.fsum(weights[found.assignment >= 0].tolist())
    require(
        abs(found.covered - covered) <= 4 * EPSILON * covered,
        f"covered is {found.covered!r}, but the assignment covers {covered!r}",
    )
    require(
        found.covered <= found.upper_bound <= found.dual_bound,
        f"upper_bound is {found.upper_bound!r}, not between covered {found.covered!r} and "
        f"dual_bound {found.dual_bound!r}",
    )
    require_none(instance, prices > 1, "prices must be at most 1")
    fixed, total = np.array(sorted(found.fixed), np.int64), total_weight(instance)
    sets = WithinReader(reader, found.within)
    formula = Formula(sets, weights, prices, found.k, fixed, found.centers)
    require(
        found.dual_bound >= total
        or formula.exceeds(total - Fraction(found.dual_bound), or_equals=True),
        f"dual_bound is {found.dual_bound!r}, but the prices allow {total - formula.value!r}",
    )


def check_minimax(instance: Instance, reader: Reader, found: Minimax) -> None:
    """Check the radius, and that the prices prove `dual_bound`."""
    _check_shared(instance, found)
    counts = instance._weights > 0
    require_none(instance, counts & (found.assignment < 0), "assignment leaves unserved")
    costs, slacks = (part[counts] for part in check_assignment(instance, reader, found, None, ""))
    require(
        (costs - slacks).max() <= found.radius <= (costs + slacks).max(),
        f"radius is {found.radius!r}, but the farthest customer is at {float(costs.max())!r}",
    )
    require(
        found.dual_bound <= found.lower_bound <= found.radius,
        f"lower_bound is {found.lower_bound!r}, not between dual_bound {found.dual_bound!r} and "
        f"radius {found.radius!r}",
    )
    if found.dual_bound > 0:
        fixed, sets = np.array(sorted(found.fixed), np.int64), below(reader, found.dual_bound)
        require(
            math.isfinite(2.0 * (found.k + 1) * float(found.prices.sum()))
            and Formula(
                sets, np.sign(instance._weights), found.prices, found.k, fixed, found.centers
            ).exceeds(0),
            f"the prices do not prove that no radius is under dual_bound {found.dual_bound!r}",
        )


def total_weight(instance: Instance) -> Fraction:
    """Return the sum of the weights, with no rounding."""
    return exact_product(instance._weights, np.ones(instance.n_customers))


def _check_shared(instance: Instance, found: Coverage | Minimax) -> None:
    require(
        len(found.centers) == found.k, f"there are {len(found.centers)} centers, and k is {found.k}"
    )
    require(
        instance._opening_costs is None, "the instance has opening costs, and this ignores them"
    )
    require(found.status != "bicriteria", "status is bicriteria, which only approximate gives")
    require(math.isfinite(found.dual_bound), f"dual_bound is {found.dual_bound}")
    require_none(instance, found.prices < 0, "prices must be at least 0")
