"""What `max_cover` and `k_center` return."""

from dataclasses import dataclass
from decimal import ROUND_CEILING
from typing import ClassVar

from kmedian._instance.answer import ASKED, FOUND, Answer, above_best, shortfall
from kmedian._instance.documents import NUMBER, OPTIONAL_NUMBER, parse_document
from kmedian._instance.result import Cover, Result
from kmedian._words import counted, number, percent


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Coverage(Answer):
    """k centers, the weight that they have within reach, and a proof of how much any k can.

    Attributes:
        k, fixed, within: What was asked for.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer its cheapest open column, or -1 if none is within reach.
        covered: The total weight of the customers that are assigned.
        prices: From 0 to 1 for each customer. A center's gain is `weights @ prices` over the
            customers within its reach.
        dual_bound: What the prices prove: `weights @ (1 - prices)` plus the k largest gains. Fixed
            centers count among the k.
        upper_bound: No k centers cover more. It is `dual_bound`, or less by integrality or search.
        status: As for a `Result`.
    """

    _KINDS: ClassVar[dict[str, str]] = (
        ASKED | {"within": OPTIONAL_NUMBER, "covered": NUMBER, "upper_bound": NUMBER} | FOUND
    )

    _NAMES = "covered", "upper_bound"
    _ROUNDING = ROUND_CEILING

    k: int
    within: float | None
    covered: float
    upper_bound: float

    @property
    def gap(self) -> float:
        """The share of `upper_bound` that is not covered."""
        return shortfall(self.upper_bound, self.covered)

    def _headline(self) -> str:
        return f"{counted(self.k, 'center')}, covering {number(self.covered)}: {self._verdict()}"

    def _verdict(self) -> str:
        if self.status == "optimal" or not self.gap:
            return "the most possible"
        return f"at most {percent(self.gap)} below the most possible"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Minimax(Answer):
    """k centers, the most that any customer pays, and a proof of how little that can be.

    Attributes:
        k, fixed: What was asked for.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer its cheapest open column. Only weight 0 allows -1.
        radius: The largest cost of a customer of positive weight. Weights do not scale it.
        prices: At least 0 for each customer. A center's load is their sum over the customers that
            it serves for less than `dual_bound`.
        dual_bound: What the prices prove: their sum is above the k largest loads, so any k centers
            leave someone at this cost or more. Fixed centers count among the k.
        lower_bound: No k centers have a smaller radius. It is `dual_bound`, or more by search.
        status: As for a `Result`.
    """

    _KINDS: ClassVar[dict[str, str]] = ASKED | {"radius": NUMBER, "lower_bound": NUMBER} | FOUND

    _NAMES = "radius", "lower_bound"

    k: int
    radius: float
    lower_bound: float

    def _headline(self) -> str:
        return f"{counted(self.k, 'center')}, radius {number(self.radius)}: {self._verdict()}"

    def _verdict(self) -> str:
        return above_best(self.radius, self.lower_bound, self.status, "smallest")


Coverage.__module__ = Minimax.__module__ = "kmedian"


def solution_from_json(text: str | bytes) -> Answer:
    """Read the JSON of any kind of answer."""
    document = parse_document(text)
    if "within" in document and "k" not in document:
        return Cover._from_document(document)
    kind = Coverage if "covered" in document else Minimax if "radius" in document else Result
    return kind._from_document(document)
