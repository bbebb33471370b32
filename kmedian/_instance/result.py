"""What `solve`, `approximate` and `cover` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from kmedian._instance.answer import ASKED, FOUND, SERVED, Answer, above_best
from kmedian._instance.documents import (
    FLAG,
    INTEGER,
    INTEGERS,
    NUMBER,
    NUMBERS,
    OPTIONAL_NUMBER,
    STATUS,
)
from kmedian._typing import Floats, Integers
from kmedian._words import bound, number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Answer):
    """Open centers, their cost, and a proof of how little any k centers can cost.

    Attributes:
        k, fixed, unserved_cost, within, budget: What was asked for.
        chose_k: Whether no k was asked for. It is then the number of centers that were chosen, and
            the bounds hold for any number.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer the column that serves it, or -1 if it is unserved. With
            capacities that need not be the cheapest open one.
        cost: The weighted total, with `opening_cost` unless there is a budget.
        opening_cost: The sum of the open centers' opening costs, or None if there are none.
        prices: One for each customer. They prove `dual_bound`.
        rents: With capacities, what a unit of room is worth at each candidate center; else None.
            A center's gain is then `rent * capacity` plus the sum over the customers of
            `maximum(weight * (price - cost) - rent * demand, 0)`. No limit means a rent of 0.
        dual_bound: The weighted sum of the prices less the k largest gains, where a center's gain
            is `weights @ maximum(prices - costs[:, center], 0)`. Fixed centers count among the k.
            docs/method.md has the formula with opening costs.
        gap: The share of the cost that the best choice might save: 0 if that is proved none.
        lower_bound: No allowed choice costs less. It is `dual_bound`, or more by integrality or
            search.
        status: `optimal`, `within_gap`, `converged`, `time_limit` or `stopped`; `bicriteria` from
            `approximate`, which may open more than k centers.
        size_bound: The most centers promised.
    """

    _KINDS: ClassVar[dict[str, str]] = {
        **ASKED,
        "unserved_cost": OPTIONAL_NUMBER,
        "size_bound": INTEGER,
        "cost": NUMBER,
        "lower_bound": NUMBER,
        **FOUND,
    }

    _LATER: ClassVar[dict[str, str]] = {
        "chose_k": FLAG,
        "within": OPTIONAL_NUMBER,
        "budget": OPTIONAL_NUMBER,
        "opening_cost": OPTIONAL_NUMBER,
    }

    k: int
    unserved_cost: float | None = None
    cost: float
    lower_bound: float
    size_bound: int
    chose_k: bool = False
    within: float | None = None
    budget: float | None = None
    opening_cost: float | None = None
    rents: Floats | None = None

    @property
    def _version(self) -> int:
        if self.rents is not None:
            return 3
        later = self.within, self.budget, self.opening_cost
        return 2 if self.chose_k or later != (None, None, None) else 1

    @classmethod
    def _kinds(cls, values: Mapping[str, Any], version: int) -> dict[str, str]:
        return super()._kinds(values, version) | ({"rents": NUMBERS} if version > 2 else {})

    def _verdict(self) -> str:
        if self.status == "bicriteria":
            return f"no dearer than the best possible with {self.k:,}"
        if self._has_no_bound:
            return "no bound is proved"
        return above_best(self.cost, self.lower_bound, self.status)

    @property
    def _has_no_bound(self) -> bool:
        return self.status != "bicriteria" and self.lower_bound <= 0 < self.cost

    def __repr__(self) -> str:
        if self._has_no_bound:
            return self._described(f"k={self.k}", f"cost={self.cost:.10g}", self._verdict())
        return super().__repr__()

    def _by_center(self, centers: Integers) -> dict[str, list[str]]:
        return {} if self.rents is None else {"rent": [*map(number, self.rents[centers])]}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cover(Answer):
    """Centers that serve every customer of positive weight, and a proof of how few can.

    Attributes:
        within: The most that serving a customer may cost, or None for any finite cost.
        fixed: The centers that had to be open.
        weighted: Whether the centers have opening costs.
        cost: The sum of those or, without any, the number of centers. The bounds are on this.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer the column that serves it. Only weight 0 allows -1.
        prices: At least 0 for each customer. A center's load is the sum over those it may serve.
        dual_bound: What the prices prove: the larger of `sum(prices) / max(loads)` and
            `sum(prices) - sum(maximum(loads - 1, 0))`, rounded up. With opening costs it is
            `sum(prices) - sum(maximum(loads - opening_costs, 0))`. Fixed centers add their cost.
        lower_bound: No cover costs less. It is `dual_bound`, or more by search.
        status: `optimal` if `cost` is proved the least; otherwise why the work ended.
    """

    _KINDS: ClassVar[dict[str, str]] = {
        "status": STATUS,
        "within": OPTIONAL_NUMBER,
        "lower_bound": INTEGER,
        "dual_bound": INTEGER,
        **SERVED,
    }

    _LATER: ClassVar[dict[str, str]] = {"fixed": INTEGERS, "weighted": FLAG, "cost": NUMBER}

    within: float | None = None
    lower_bound: float
    weighted: bool = False
    cost: float = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.weighted:
            vars(self)["cost"] = len(self.centers)

    @property
    def _version(self) -> int:
        return 2 if self.fixed or self.weighted else 1

    @classmethod
    def _kinds(cls, values: Mapping[str, Any], version: int) -> dict[str, str]:
        bounds = dict.fromkeys(("lower_bound", "dual_bound"), NUMBER)
        is_weighted = version > 1 and values.get("weighted")
        return super()._kinds(values, version) | (bounds if is_weighted else {})

    def _verdict(self) -> str:
        if self.weighted:
            return above_best(self.cost, self.lower_bound, self.status, "cheapest")
        if self.status == "optimal":
            return "the fewest possible"
        return f"at most {len(self.centers) - self.lower_bound:,} above the fewest possible"

    def _figures(self) -> dict[str, str]:
        reach = {} if self.within is None else {"within": number(self.within)}
        cost = {"cost": number(self.cost)} if self.weighted else {}
        return reach | cost | {"lower bound": bound(self.lower_bound), "status": self.status}

    def __repr__(self) -> str:
        cost = [f"cost={self.cost:.10g}"] * self.weighted
        size, floor = f"size={len(self.centers)}", f"lower_bound={self.lower_bound:.10g}"
        return self._described(size, *cost, floor)


# Set afterwards, because `dataclass` looks a class's module up while the package is still loading.
Result.__module__ = Cover.__module__ = "kmedian"
