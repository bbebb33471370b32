"""The bound that prices prove: their weighted sum, less the k largest gains."""

import math
from fractions import Fraction

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, Block, Reader, Screen, pieces


class Gains(Screen):
    """Centers' gains at some prices. One that is proved not to be a leader may be left at 0."""

    def __init__(self, reader: Reader, weights: Floats, prices: Floats, n_leaders: int) -> None:
        super().__init__(weights, floor=0.0)
        self.reader, self.n_leaders = reader, n_leaders
        self.radii = np.where((weights > 0) & (prices > 0), prices, -1.0)
        self.values = np.zeros(reader.n_centers)
        # A gain is a sum of terms of one sign, so its error is relative.
        self.rounding = (reader.n_customers + 8) * EPSILON
        self._leaders = np.empty(0, np.int64)
        self._challengers: list[Integers] = []

    def compute(self, centers: Integers, *, screened: bool = False) -> None:
        """Compute the gains of `centers`. If screened, they compete to be leaders."""
        screen = self if screened and self.reader.screens else None
        for j, i, costs in self.reader.near(self.radii, centers, screen):
            if costs.ndim == 1:
                np.add.at(self.values, i, self.weights[j] * np.maximum(self.radii[j] - costs, 0))
                continue
            np.subtract(self.radii[j, None], costs, out=costs)
            self.values[i] += self.weights[j] @ np.maximum(costs, 0, out=costs)
            if screen is not None:
                self._raise_floor(i)

    def _raise_floor(self, centers: Integers) -> None:
        # A sum that is not finished understates its gain, which only keeps the floor lower.
        above = centers[self.values[centers] > self.floor]
        if not len(above) or not self.n_leaders:
            return
        self._challengers.append(above)
        # Ranking takes time in the number of leaders, so many leaders are ranked less often.
        if len(self._challengers) > self.n_leaders // 256:
            field = np.unique(np.concatenate([self._leaders, *self._challengers]))
            self._leaders = field[np.argsort(self.values[field])[-self.n_leaders :]]
            self._challengers = []
            if len(self._leaders) == self.n_leaders:
                self.floor = self.values[self._leaders[0]] * (1 - 2 * self.rounding)


class Formula:
    """The formula's value, in floats with a bound on their error, and exactly where that matters.

    Large prices make the formula a small difference of large sums. A tolerance that grew with
    those sums would let any bound pass, so a close call is settled in exact arithmetic.
    """

    def __init__(
        self,
        reader: Reader,
        weights: Floats,
        prices: Floats,
        k: int,
        fixed: Integers,
        likely: Integers,
    ) -> None:
        """`likely` are centers that probably have large gains. They only speed the search."""
        self.prices, self.fixed = prices, fixed
        self.gains = gains = Gains(reader, weights, prices, k - len(fixed))
        is_free = np.ones(reader.n_centers, bool)
        is_free[fixed] = False
        self.free = np.flatnonzero(is_free)
        if len(fixed):
            gains.compute(fixed)
        if gains.n_leaders and reader.screens:
            gains.compute(likely[is_free[likely]], screened=True)
            is_free[likely] = False
        if gains.n_leaders:
            gains.compute(np.flatnonzero(is_free), screened=True)
        ranked = self.free[np.argsort(-gains.values[self.free], kind="stable")]
        self.leaders = ranked[: gains.n_leaders]
        drawn = math.fsum(gains.values[fixed]) + math.fsum(gains.values[self.leaders])
        self.value = float(weights @ prices) - drawn
        self.error = gains.rounding * (float(weights @ np.abs(prices)) + drawn)

    def exceeds(
        self, claim: float | Fraction, tolerance: float = 0.0, *, or_equals: bool = False
    ) -> bool:
        """Tell whether the true value plus `tolerance` is above `claim`."""
        if self.value - self.error + tolerance > claim:
            return True
        values, needed = self.gains.values, Fraction(claim) - Fraction(tolerance)
        lowest = values[self.leaders].min(initial=np.inf) * (1 - 2 * self.gains.rounding)
        rivals = self.free[(values[self.free] >= lowest) & (values[self.free] > 0)]
        # The leaders alone overstate the value, which is enough to refute most false claims.
        for field in (self.leaders, rivals) if len(rivals) > len(self.leaders) else (self.leaders,):
            exact = self._exact_value(field)
            if exact < needed or (exact == needed and not or_equals):
                return False
        return True

    def _exact_value(self, field: Integers) -> Fraction:
        """Return the value if the leaders are in `field`, with each cost at its most favourable."""
        reader, weights, radii = self.gains.reader, self.gains.weights, self.gains.radii
        centers = np.union1d(field, self.fixed)
        gains = dict.fromkeys(centers.tolist(), Fraction(0))
        for block in reader.near(radii, centers):
            j, i, costs = _by_center(block.edges(radii))
            prices = radii[j]
            costs = np.minimum(costs + reader.slack(costs), prices)
            terms = np.hstack([_products(weights[j], prices), _products(weights[j], -costs)])
            firsts = np.flatnonzero(np.diff(i, prepend=-1))
            for center, part in zip(i[firsts].tolist(), np.split(terms, firsts)[1:], strict=True):
                gains[center] += _exact_sum(part)
        total = exact_product(weights, self.prices)
        largest = sorted((gains[i] for i in field.tolist()), reverse=True)[: len(self.leaders)]
        return Fraction(total - sum(largest) - sum(gains[i] for i in self.fixed.tolist()))


def exact_product(a: Floats, b: Floats) -> Fraction:
    """Return the inner product of two vectors, with no rounding."""
    small = np.flatnonzero(abs(a * b) < 2.0**-900)  # their halves' products could underflow
    small = small[(a[small] != 0) & (b[small] != 0)]
    total = sum(Fraction(x) * Fraction(y) for x, y in zip(a[small], b[small], strict=True))
    others = pieces(np.delete(np.arange(len(a)), small), 2)
    return Fraction(total + sum(_exact_sum(_products(a[j], b[j])) for j in others))


def _by_center(edges: Block) -> Block:
    order = np.argsort(edges.centers, kind="stable")
    return Block(edges.customers[order], edges.centers[order], edges.costs[order])


def _products(a: Floats, b: Floats) -> Floats:
    """Return rows of two floats that sum exactly to a·b, barring underflow (Dekker, 1971)."""
    (a, a_exponent), (b, b_exponent) = np.frexp(a), np.frexp(b)
    a_high, b_high = (np.round(x * 2**26) / 2**26 for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    rest = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    terms: Floats = np.ldexp(np.stack([product, rest], axis=1), (a_exponent + b_exponent)[:, None])
    return terms


def _exact_sum(terms: Floats) -> Fraction:
    """Sum without error: `fsum` rounds only once, and what it rounded off is summed again."""
    values, total = terms[terms != 0].tolist(), Fraction(0)
    while part := math.fsum(values):
        total += Fraction(part)
        values.append(-part)
    return total
