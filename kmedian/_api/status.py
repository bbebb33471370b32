"""The one rule for the status of an answer."""

from kmedian._proof.certificate import OPTIMAL_GAP


def status_of(
    upper: float, lower: float, is_proved: bool, gap: float | None, cut_short: str | None
) -> str:
    """The status of an answer whose value and bound are, in either order, these two numbers.

    Args:
        is_proved: Whether the search found nothing left to prove. A shortfall may remain, since a
            reported bound is rounded down.
        gap: The gap that the search aimed for, if any.
        cut_short: Why it was stopped, if it was.
    """
    shortfall = upper - lower
    if shortfall <= (OPTIMAL_GAP * upper if is_proved else 0):
        return "optimal"
    if cut_short is None and shortfall <= (gap or 0) * upper:
        return "within_gap"
    return cut_short or "converged"
