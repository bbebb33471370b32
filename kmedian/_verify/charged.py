"""The bound that prices prove where centers have opening costs or capacities."""

import math
from collections.abc import Callable

import numpy as np

from kmedian._errors import VerificationError
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import Reader
from kmedian._verify.formula import Gains
from kmedian._verify.rule import Rule
from kmedian._verify.service import TOLERANCE

# Gains under this share of the open centers' least are first taken for that much. Where all centers
# are charged alike, those under all of it are.
_SCREENED = 0.8


def check_charged_bound(
    reader: Reader,
    weights: Floats,
    prices: Floats,
    rule: Rule,
    likely: Integers,
    claim: float,
    *,
    new_gains: Callable[[], Gains] | None = None,
    slack: float = 0.0,
) -> float:
    """Require the prices to prove the claim, or all but `slack` of it.

    Return a bound that holds with nothing forgiven. `likely` centers only speed the check.
    """
    everyone, proved = np.arange(reader.n_centers), -math.inf
    forced, paid = np.isin(everyone, rule.fixed), float(weights @ prices)
    for is_screened in (True, False)[not reader.screens :]:
        gains = Gains(reader, weights, prices, 0) if new_gains is None else new_gains()
        if is_screened:
            gains.compute(likely)
            share = 1.0 if rule.costs is None else _SCREENED
            gains.floor = share * min(gains.values[likely[~forced[likely]]], default=0)
        gains.compute(
            np.setdiff1d(everyone, likely) if is_screened else everyone, screened=is_screened
        )
        values = np.where(forced, gains.values, np.maximum(gains.values, gains.floor))
        values = values * (1 + gains.rounding)
        best = rule.rank(values, everyone, forced, rule.best_rate(values))
        assert best is not None
        size = float(weights @ abs(prices)) + best.size + float(rule.sunk)
        error = gains.rounding * (1 + best.n_terms / (len(weights) + 8)) * size
        proved = paid - best.gain + float(rule.sunk)
        if claim <= max(proved - error + min(4 * error, TOLERANCE * claim) + slack, 0):
            return max(proved - error, 0)
    raise VerificationError(f"dual_bound is {claim!r}, but the prices prove only {proved!r}")
