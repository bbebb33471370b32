"""How much of an answer's bound `verify` confirms without a proof log."""

import math

from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution
from kmedian._instance.reach import Coverage
from kmedian._instance.result import Result
from kmedian._verify.access import totals_are_whole
from kmedian._verify.blocks import Reader, is_whole
from kmedian._verify.service import OPTIMAL_GAP, TOLERANCE


def bound_from_prices(instance: Instance, reader: Reader, answer: Answer) -> float:
    """The tightest bound that follows from a `dual_bound` that has been checked."""
    if answer.status == "bicriteria":  # its rounding has been checked too
        return answer._bound
    if isinstance(answer, Coverage) and is_whole(instance._weights):
        return math.floor(answer.dual_bound)
    if not isinstance(answer, Result):
        return answer.dual_bound
    # Costs are never negative, and whole costs have a whole total.
    floor = max(answer.dual_bound, 0.0)
    rounded = math.ceil(floor * (1 - TOLERANCE))
    if floor < rounded <= answer.lower_bound and totals_are_whole(instance, reader, answer):
        return rounded
    return floor


def unconfirmed(answer: Answer, confirmed: float) -> list[Caution]:
    """Say so if the answer claims a bound that is tighter by more than `optimal` overlooks."""
    claimed, name = answer._bound, answer._NAMES[1]
    excess = confirmed - claimed if isinstance(answer, Coverage) else claimed - confirmed
    if excess <= OPTIMAL_GAP * abs(claimed):
        return []
    status = ', and with it the status "optimal",' if answer.status == "optimal" else ""
    return [
        Caution(
            f"verify confirmed a bound of {confirmed:.10g} from the prices; the {name} of "
            f"{claimed:.10g}{status} rests on the solver's search and is not confirmed. To check "
            "that too, pass one file as proof= to both the solver and verify"
        )
    ]
