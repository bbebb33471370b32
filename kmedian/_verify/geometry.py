"""The built-in metrics, each as a rising function of a norm of the difference of two vectors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kmedian._costs.data import EARTH_RADIUS_KM
from kmedian._typing import Features, Floats
from kmedian._verify.blocks import EPSILON

# For each metric that rounds: its cost from the squared distance, then the slope and intercept
# of a line in the distance that is never above that cost.
ROUNDED: dict[str, tuple[Callable[[Floats], Floats], float, float]] = {
    "euclidean_floor": (lambda squares: np.floor(np.sqrt(squares)), 1.0, -1.0),
    "tsplib_euc_2d": (lambda squares: np.floor(np.sqrt(squares) + 0.5), 1.0, -0.5),
    "tsplib_ceil_2d": (lambda squares: np.ceil(np.sqrt(squares)), 1.0, 0.0),
    "tsplib_att": (lambda squares: np.ceil(np.sqrt(squares / 10)), math.sqrt(0.1), 0.0),
}
# The arc grows infinitely fast as its chord reaches 2, so tangents are taken no further than this.
LONGEST_TANGENT_CHORD = 1.99


class Geometry:
    """One built-in metric. Arrays of `differences` have a row for each coordinate."""

    def __init__(self, metric: str, width: int) -> None:
        self.metric = metric
        self.order = {"manhattan": 1, "chebyshev": math.inf}.get(metric, 2)
        self.rounding = (width + 8) * EPSILON

    def embed(self, given: Features) -> Floats:
        """Return the vectors between which the norm is taken."""
        if self.metric == "cosine":
            units = given.astype(np.float64)
            return np.divide(units, self.norms(units.T)[:, None], out=units)
        points = np.asarray(given, np.float64)
        if self.metric == "haversine":
            latitude, longitude = np.radians(points.T)
            ring = np.cos(latitude)
            axes = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
            return np.stack(axes, axis=1)
        return points

    def table(self, rows: Floats, columns: Floats) -> Floats:
        """Return the costs between two sets of vectors."""
        from scipy.spatial.distance import cdist

        if self.metric in ROUNDED:
            # Rounding can turn the last bit into a whole unit, so the order of the sum is fixed.
            squares = np.zeros((len(rows), len(columns)))
            for axis in range(rows.shape[1]):
                difference = rows[:, axis, None] - columns[:, axis]
                squares += np.square(difference, out=difference)
            return ROUNDED[self.metric][0](squares)
        name = {"manhattan": "cityblock", "cosine": "sqeuclidean", "haversine": "euclidean"}
        costs: Floats = cdist(rows, columns, name.get(self.metric, self.metric))
        if self.metric == "cosine":
            costs *= 0.5
        return self.cost(costs) if self.metric == "haversine" else costs

    def norms(self, differences: Floats) -> Floats:
        """Return the length of each column."""
        if self.order == 2:
            return np.asarray(np.sqrt(np.einsum("ij,ij->j", differences, differences)))
        return np.asarray(np.linalg.norm(differences, self.order, axis=0))

    def gradients(self, differences: Floats, lengths: Floats) -> Floats:
        """Return a subgradient of the norm at each column."""
        if self.order == 2:
            # Squares of smaller lengths underflow. Zero is then a subgradient, all but exactly.
            units: Floats = differences / np.where(lengths > 1e-150, lengths, np.inf)
            return units
        if self.order == 1:
            return np.sign(differences)
        longest = np.abs(differences).argmax(axis=0)
        return np.where(np.arange(len(differences))[:, None] == longest, np.sign(differences), 0)

    def cost(self, lengths: Floats) -> Floats:
        """Return the cost at each length."""
        if self.metric in ROUNDED:
            return ROUNDED[self.metric][0](lengths * lengths)
        if self.metric == "haversine":
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(0.5 * lengths, 1))
        return self.tangent(lengths)[0]

    def tangent(self, lengths: Floats) -> tuple[Floats, Any]:
        """Return the value and slope, at each length, of a line that is never above the cost."""
        if self.metric in ROUNDED:
            _, slope, intercept = ROUNDED[self.metric]
            return slope * lengths + intercept, slope
        if self.metric == "haversine":
            chords = np.minimum(lengths, LONGEST_TANGENT_CHORD)
            slopes = EARTH_RADIUS_KM / np.sqrt(1 - 0.25 * chords * chords)
            return self.cost(chords) + slopes * (lengths - chords), slopes
        if self.metric == "sqeuclidean":
            return lengths * lengths, 2 * lengths
        if self.metric == "cosine":
            return 0.5 * lengths * lengths, lengths
        return lengths, 1.0

    def slack(self, costs: Floats) -> Floats:
        """Return how far rounding error can move each cost."""
        if self.metric in ROUNDED:
            return np.zeros_like(costs)
        if self.metric == "cosine":
            return np.full_like(costs, 2 * self.rounding)
        if self.metric == "haversine":
            # The chord's error is absolute, and the arc magnifies it near the antipode.
            flatness = np.cos(np.minimum(costs / (2 * EARTH_RADIUS_KM), math.pi / 2))
            error = 2 * EARTH_RADIUS_KM * self.rounding
            return error / np.maximum(flatness, math.sqrt(self.rounding) / 2)
        return self.rounding * costs
