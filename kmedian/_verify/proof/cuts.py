"""Checks that cuts hold for every solution, and applies their multipliers."""

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._typing import Floats
from kmedian._verify.proof.gains import Pricer, Question
from kmedian._verify.service import require


class CheckedCuts:
    """Cuts of the form: edges used <= limit + half the edges at open centers.

    An edge counts as often as the cut lists it. A solution uses one edge of a customer at most, so
    the left side is at most m, the sum of each customer's largest count. It is also at most the
    number of edges at open centers. So twice the left side is at most m plus that number, and if
    each center has an even number, m may be rounded down to an even one.
    """

    def __init__(self, question: Question, pricer: Pricer, record: records.Cuts) -> None:
        limits, counts = record.limits, record.counts
        customers, centers, owners = (
            part.astype(np.int64) for part in (record.customers, record.centers, record.owners)
        )
        n, n_centers = question.reader.n_customers, question.reader.n_centers
        require(
            0 < len(customers) == len(centers) == len(counts)
            and counts.min() > 0
            and counts.sum(dtype=np.int64) == len(owners)
            and all(
                0 <= part.min() <= part.max() < size
                for part, size in ((customers, n), (centers, n_centers), (owners, len(limits)))
            )
            and len(np.unique(customers * n_centers + centers)) == len(customers),
            "the cuts do not list distinct edges of this instance",
        )
        self._edges, self._owners = np.arange(len(counts)).repeat(counts), owners
        at_centers = np.unique(owners * n_centers + centers[self._edges], return_counts=True)
        odd = at_centers[0][at_centers[1] % 2 == 1]
        for cut, center in (divmod(int(key), n_centers) for key in odd[:1]):
            require(
                False, f"cut {cut} is not valid: it has an odd number of edges at center {center}"
            )
        entries, repeats = np.unique(owners * len(counts) + self._edges, return_counts=True)
        rows = entries // len(counts) * n + customers[entries % len(counts)]
        rows, places = np.unique(rows, return_inverse=True)
        largest = np.zeros(len(rows), np.int64)
        np.maximum.at(largest, places, repeats)
        needed = np.bincount(rows // n, largest, len(limits)) // 2
        for cut in np.flatnonzero(~(limits >= needed))[:1]:
            require(
                False, f"cut {cut} is not valid: its limit is {limits[cut]:g}, not {needed[cut]:g}"
            )
        self.limits, self.size = limits, len(owners)
        self._question, self._customers, self._centers = question, customers, centers
        self._costs = pricer.costs(customers, centers)

    def changes(self, prices: Floats, multipliers: Floats) -> Floats:
        """What the multipliers add to each center's gain.

        They raise the cost of each of their edges, and give half of that to its center.
        """
        added = np.bincount(self._edges, multipliers[self._owners], len(self._costs))
        over = np.maximum(prices[self._customers] - self._costs, 0)
        over *= self._question.weights[self._customers]
        changes = added / 2 - np.minimum(over, added)
        n_centers = self._question.reader.n_centers
        return np.asarray(np.bincount(self._centers, changes, n_centers), np.float64)
