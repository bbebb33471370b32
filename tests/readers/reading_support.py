"""One small problem written in every shape, and ways to look inside an instance."""

import itertools

import numpy as np

from kmedian._costs.data import MatrixCosts

INF = np.inf
CUSTOMERS = ("007", "010.5", "010.50", "0200", "0201")
SITES = ("Alder", "Brücke", "Côte")
COSTS = np.array([[1.5, 8, 20], [6, 2.25, INF], [9, 3, 7], [INF, 11.5, 4], [12, 10, 0.75]])


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def cell(cost, missing):
    return missing if cost == INF else f"{cost:g}"


def pair_rows(missing=None):
    """A row for each pair. Unreachable ones are left out unless `missing` spells their cost."""
    return [
        [customer, site, cell(COSTS[j, i], missing)]
        for j, customer in enumerate(CUSTOMERS)
        for i, site in enumerate(SITES)
        if missing is not None or COSTS[j, i] < INF
    ]


def matrix_rows(missing):
    return [
        [id_, *(cell(c, missing) for c in row)] for id_, row in zip(CUSTOMERS, COSTS, strict=True)
    ]


TABLES = {
    "qgis": [["InputID", "TargetID", "Distance"], *pair_rows()],
    "r5py": [["from_id", "to_id", "travel_time"], *pair_rows("")],
    "r5r": [["from_id", "to_id", "travel_time_p50"], *pair_rows()],
    "qneat3": [
        ["origin_id", "destination_id", "entry_cost", "network_cost", "total_cost"],
        *([a, b, "0.5", "1", cost] for a, b, cost in pair_rows("NULL")),
    ],
    "arcgis": [
        ["Name", "OriginID", "DestinationID", "DestinationRank", "Total_Minutes", "Shape_Length"],
        *([f"{a} - {b}", a, b, "1", cost, "77"] for a, b, cost in pair_rows()),
    ],
    "pandas": [["", *SITES], *matrix_rows("inf")],
    "r": [["", *SITES], *matrix_rows("NA")],
    "two_labels": [
        ["from_name", "from_id", *SITES],
        *([f"Ward {row[0]}", *row] for row in matrix_rows("")),
    ],
}


def dense(instance):
    """The stored costs as a matrix."""
    costs = instance._costs
    if isinstance(costs, MatrixCosts):
        return np.asarray(costs.matrix)
    matrix = np.full(costs.shape, INF)
    matrix[np.repeat(np.arange(len(matrix)), np.diff(costs.starts)), costs.centers] = costs.values
    return matrix


def by_id(instance):
    """The finite costs by (customer, site), whatever their order."""
    return {
        (instance.customer_ids[j], instance.center_ids[i]): cost
        for (j, i), cost in np.ndenumerate(dense(instance))
        if cost < INF
    }


EXPECTED = {(customer, site): float(cost) for customer, site, cost in pair_rows()}


def best(instance, k):
    """The least cost and its centers' IDs, by enumeration."""
    matrix = dense(instance)
    cost, centers = min(
        (instance._weights @ matrix[:, chosen].min(axis=1), chosen)
        for chosen in itertools.combinations(range(instance.n_centers), k)
    )
    return cost, {instance.center_ids[i] for i in centers}
