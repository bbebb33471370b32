"""Who is served by whom, and at what cost: the figures behind summaries and exports."""

import numpy as np

from kmedian._model.result import Cover, Result
from kmedian._readers.reading import Reading
from kmedian._verify.access import open_reader, serving_costs


class Service:
    """A solution by customer (`served`, `weights`, `costs`) and by open center (the rest).

    An unserved customer's cost is 0 here. Means are weighted, and the worst cost is among
    customers of positive weight; both are NaN for a center that has none.
    """

    def __init__(self, reading: Reading, solution: Result | Cover) -> None:
        self.reading, self.solution = reading, solution
        self.weights, self.served = reading.instance._weights, solution.assignment >= 0
        paid = serving_costs(open_reader(reading.instance), solution.centers, solution.assignment)
        self.costs = np.where(self.served, paid[0], 0.0)

        size = len(solution.centers)
        owners = solution.centers.searchsorted(solution.assignment[self.served])
        weights, costs = self.weights[self.served], self.costs[self.served]
        self.counts = np.bincount(owners, minlength=size)
        self.loads = np.bincount(owners, weights, size)
        self.totals = np.bincount(owners, weights * costs, size)
        self.means = self.totals / np.where(self.loads > 0, self.loads, np.nan)
        self.worsts = np.full(size, np.nan)
        np.fmax.at(self.worsts, owners[weights > 0], costs[weights > 0])
