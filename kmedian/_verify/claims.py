"""Check every claim of an answer."""

import math
from os import PathLike
from typing import Any

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._errors import InputError
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.notes import warn_of
from kmedian._instance.options import check_path
from kmedian._instance.ranking import Ranking
from kmedian._instance.reach import Coverage, Minimax
from kmedian._instance.result import Cover, Result
from kmedian._verify.access import open_reader, totals_are_whole
from kmedian._verify.blocks import EPSILON, Reader
from kmedian._verify.capacity.loads import check_loads, check_rents
from kmedian._verify.confirmed import bound_from_prices, unconfirmed
from kmedian._verify.cover import check_cover
from kmedian._verify.rule import rule_of
from kmedian._verify.service import (
    TOLERANCE,
    Checked,
    check_assignment,
    check_fixed,
    check_form,
    check_gap,
    check_opening_cost,
    require,
    require_none,
)
from kmedian._verify.within import limited

# With fewer customers, and after so many pairs of a box and a cell for each, all gains are summed.
_FEWEST_IN_CELLS, _PAIRS_IN_CELLS = 2**16, 400


def verify(
    instance: Any,
    result: Answer | Ranking,
    *,
    proof: str | PathLike[str] | None = None,
) -> None:
    """Check what any solver returned against its instance, or raise `VerificationError`.

    It recomputes the assignment, the cost and the bound that the prices prove, with NumPy and
    SciPy and none of the solvers' kernels. It also checks the centers, their IDs and number, and
    the status. Points and graphs are never turned into a matrix. Only rounding error is forgiven:
    at most 1e-9 of a value, plus the last digits of each cosine or haversine distance.

    Of a `Ranking`, it recomputes the cost and the bound of every prefix.

    With capacities, a customer may be at any open center that it can reach. Every load must fit,
    and `dual_bound` must follow from the prices and the `rents`.

    A search may raise `lower_bound` above `dual_bound` by cuts and branching. Given
    the log that it wrote with `proof=`, this replays the search and confirms `lower_bound`
    itself; a damaged log is an `InputError`. Without one, such a bound, and a status that rests on
    it, is only checked to lie between `dual_bound` and the solution's own value, and a
    `KMedianWarning` says which bound was confirmed.
    `approximate` does no search: its `lower_bound` may only round the prices' bound up, and only
    where all costs and weights are whole numbers.

    >>> costs = [[0, 1], [9, 0]]
    >>> claim = Result(k=1, centers=[1], center_ids=[1], assignment=[1, 1], cost=1, prices=[1, 1],
    ...                dual_bound=1, lower_bound=1, status="optimal", size_bound=1)
    >>> verify(costs, claim)
    """
    if isinstance(result, Ranking):
        check_ranked(instance, result, proof)
        return
    confirmed = check_claims(instance, result, proof)
    warn_of(unconfirmed(result, confirmed))


@standard_arithmetic
def check_ranked(instance: Any, ranking: Ranking, proof: str | PathLike[str] | None) -> None:
    """Check as `verify` does."""
    from kmedian._verify.ranking import check_ranking

    if proof is not None:
        raise InputError("a ranking has no proof log, since its prices prove it; leave out proof")
    check_ranking(as_instance(instance), ranking)


@standard_arithmetic
def check_claims(instance: Any, result: Answer, proof: str | PathLike[str] | None) -> float:
    """Check as `verify` does. Return the tightest bound that this confirms."""
    if not isinstance(result, Answer):
        raise InputError(
            f"result is a {type(result).__name__}; pass a Result or a Cover, Coverage or Minimax "
            "(from_json reads one)"
        )
    instance, path = as_instance(instance), check_path(proof, "proof")
    if instance._dask is not None:
        from kmedian._verify.partitioned import check_partitioned

        require(path is None, "a result for points on Dask has no proof log")
        check_partitioned(instance, result)
        return result._bound
    check_form(instance, result)
    check_fixed(result)
    check_rents(instance, result)
    reader, checked = open_reader(instance), Checked()
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        if isinstance(result, Cover):
            check_cover(instance, reader, result)
        elif isinstance(result, Coverage):
            from kmedian._verify.reach import check_coverage

            check_coverage(instance, reader, result)
        elif isinstance(result, Minimax):
            from kmedian._verify.reach import check_minimax

            check_minimax(instance, reader, result)
        else:
            assert isinstance(result, Result)
            _check_request(instance, result)
            _check_size(instance, result)
            slack = _check_cost(instance, reader, result)
            bound = _check_dual_bound(instance, limited(reader, result.within), result, slack)
            checked = Checked(bound, slack)
            _check_status(instance, result, slack)
        check_gap(result)
        if path is None:
            return bound_from_prices(instance, reader, result)
        from kmedian._verify.proof.log import check_log

        check_log(instance, reader, result, path, checked)
        return result._bound


def _check_request(instance: Instance, result: Result) -> None:
    require(
        (not result.chose_k) <= result.k <= instance.n_centers,
        f"k is {result.k}, and the instance has {instance.n_centers} centers",
    )
    require(
        len(result.fixed) <= result.k, f"fixed must list at most k = {result.k} distinct centers"
    )
    require(result.within is None or result.within >= 0, f"within is {result.within}")
    require(
        result.opening_cost is not None if result.chose_k else result.budget is None,
        "a result has either a k, or opening costs that set the number of centers",
    )
    require(
        result.status != "bicriteria" or result._version == 1,
        "status is bicriteria, which takes no opening costs and no within",
    )
    for name in ("cost", "dual_bound", "lower_bound"):
        require(math.isfinite(getattr(result, name)), f"{name} is {getattr(result, name)}")
    if result.unserved_cost is None:
        unserved = (result.assignment < 0) & (instance._weights > 0)
        require_none(instance, unserved, "assignment is -1 without an unserved_cost")
    else:
        require(result.unserved_cost >= 0, f"unserved_cost is {result.unserved_cost}")
        require_none(instance, result.prices > result.unserved_cost, "prices exceed unserved_cost")


def _check_size(instance: Instance, result: Result) -> None:
    k, size, n = result.k, len(result.centers), int(np.count_nonzero(instance._weights))
    if result.status != "bicriteria":
        require(size == k, f"there are {size} centers, and k is {k}")
    if result.status != "bicriteria" or k == 1:
        promised = k
    elif 2 * k >= n:
        promised = min(n, instance.n_centers)
    else:
        steps = math.ceil(k * math.log(n * n / (2 * k * (2 * k + 1))))
        promised = min(n, instance.n_centers, steps + 2 * k)
    require(result.size_bound == promised, f"size_bound is {result.size_bound}, not {promised}")
    require(size <= promised, f"there are {size} centers, more than size_bound {promised}")


def _check_cost(instance: Instance, reader: Reader, result: Result) -> float:
    """Check the assignment and its cost. Return how far the metric's rounding may move that."""
    limits = {"unserved_cost": result.unserved_cost, "within": result.within}
    limit, name = min(((v, n) for n, v in limits.items() if v is not None), default=(None, ""))
    if instance._capacities is None:
        costs, slacks = check_assignment(instance, reader, result, limit, name)
    else:
        costs, slacks = check_loads(instance, reader, result)
    costs[result.assignment < 0] = result.unserved_cost or 0
    cost, slack = float(np.sum(instance._weights * costs)), float(instance._weights @ slacks)
    opening_cost = check_opening_cost(instance, result, result.opening_cost)
    cost += opening_cost if result.budget is None else 0
    require(
        rule_of(instance, result).affords(result.centers),
        f"the centers cost {opening_cost!r} to open, which is over the budget {result.budget!r}",
    )
    require(
        abs(result.cost - cost) <= _rounding(instance) * result.cost + slack,
        f"cost is {result.cost!r}, but the assignment costs {cost!r}",
    )
    return slack


def _check_dual_bound(instance: Instance, reader: Reader, result: Result, slack: float) -> float:
    """Check `dual_bound`. Return a bound, perhaps just 0, that holds with nothing forgiven."""
    # Imported here because exact arithmetic loads modules that nothing else needs.
    from kmedian._verify.formula import Formula

    weights, dual_bound, lower_bound = instance._weights, result.dual_bound, result.lower_bound
    require(
        math.isfinite(2.0 * (result.k + 1) * float(weights @ np.abs(result.prices))),
        "prices are so large that their weighted sum overflows",
    )
    if instance._capacities is not None:
        from kmedian._verify.capacity.rents import check_rented_bound

        return check_rented_bound(instance, reader, result, slack)
    if instance._opening_costs is not None:
        from kmedian._verify.charged import check_charged_bound

        rule = rule_of(instance, result)
        return check_charged_bound(reader, weights, result.prices, rule, result.centers, dual_bound)
    if result.status != "bicriteria" and _cells_prove(instance, reader, result):
        return 0.0
    fixed = np.array(sorted(result.fixed), np.int64)
    formula = Formula(reader, weights, result.prices, result.k, fixed, result.centers)
    tolerance = 4 * formula.error
    # A bound of 0 or less is true of any instance, so its tolerance needs no limit.
    if dual_bound > 0:
        tolerance = min(tolerance, TOLERANCE * dual_bound)
    require(
        formula.exceeds(dual_bound, tolerance, or_equals=True),
        f"dual_bound is {dual_bound!r}, but the prices prove only {formula.value!r}",
    )
    if result.status == "bicriteria" and lower_bound > dual_bound:
        require(
            formula.exceeds(lower_bound, min(tolerance, TOLERANCE * lower_bound), or_equals=True)
            or (
                formula.exceeds(math.ceil(lower_bound) - 1)
                and totals_are_whole(instance, reader, result)
            ),
            f"lower_bound is {lower_bound!r}, but the prices prove only {formula.value!r}, which "
            "may be rounded up only if all costs and weights are whole numbers",
        )
    return 0.0


def _cells_prove(instance: Instance, reader: Reader, result: Result) -> bool:
    """Whether `dual_bound` follows quickly, because many points share each price."""
    from kmedian._verify import cells
    from kmedian._verify.points import PointReader

    weights, prices, n = instance._weights, result.prices, instance.n_customers
    if not isinstance(reader, PointReader) or n < _FEWEST_IN_CELLS or result.dual_bound <= 0:
        return False
    is_few = reader.geometry.metric in cells.METRICS and reader.width <= cells.MOST_AXES
    if not is_few or 4 * len(np.unique(prices)) > n:
        return False
    found = cells.Cells.of(reader.points, weights, prices)
    places = np.ascontiguousarray(reader.candidates.T)
    level = cells.needed_level(float(weights @ prices), n, result.k, result.dual_bound)
    # Where the points themselves were priced, cells fail, and the open centers show that soonest.
    ceiling, opened = cells.Ceiling(found, reader.geometry), places[:, result.centers]
    if not ceiling.holds((opened, opened), level, _PAIRS_IN_CELLS * n):
        return False
    is_boxed = reader.candidates is reader.points and weights.all()
    boxes = found.around(places, prices) if is_boxed else (places, places)
    return ceiling.holds(boxes, level, _PAIRS_IN_CELLS * n)


def _check_status(instance: Instance, result: Result, slack: float) -> None:
    cost, lower_bound = result.cost, result.lower_bound
    require(
        result.dual_bound - lower_bound <= _rounding(instance) * abs(lower_bound),
        f"lower_bound {lower_bound!r} is below dual_bound {result.dual_bound!r}",
    )
    if result.status == "bicriteria":
        require(
            cost - lower_bound <= TOLERANCE * cost + 2 * slack,
            f"status bicriteria promises a cost of at most lower_bound {lower_bound!r}, but the "
            f"cost is {cost!r}",
        )
    else:
        require(
            lower_bound - cost <= _rounding(instance) * cost + 2 * slack,
            f"lower_bound {lower_bound!r} is above the cost {cost!r} of these k centers",
        )


def _rounding(instance: Instance) -> float:
    """Return the relative error of a sum over all customers, in any order."""
    return min(2 * (instance.n_customers + 8) * EPSILON, TOLERANCE)
