"""Writes a search down for `verify`, in the user's numbering of customers and centers."""

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._proof.bounds import Evidence
from kmedian._proof.cuts import Cuts
from kmedian._proof.model import Model
from kmedian._proof.region import AssignmentBranch, CountBranch, Inference
from kmedian._typing import Floats, Indices

if TYPE_CHECKING:
    from kmedian._proof.knapsacks import Edges


class ProofLog:
    """`order` is the customer in each slot. Every model that is logged has the same slots."""

    def __init__(self, writer: records.Writer, order: Indices, n_customers: int) -> None:
        self._writer, self._order = writer, order
        self._slots = np.empty(n_customers, np.intp)
        self._slots[order[:n_customers]] = np.arange(n_customers)
        self._cuts: Cuts | None = None
        self._reach = np.inf

    def begin(self, model: Model) -> None:
        """Start a search whose region 0 holds all of the model's solutions."""
        self._cuts, count = None, model.rule.count
        if count is not None and model.limits is not None:
            count -= int(np.count_nonzero(model.limits.fixed))
        bases = self._by_customer(model.floors)
        self._writer.write(records.Search(-1 if count is None else count, bases, self._reach))

    def reaching(self, reach: float) -> "ProofLog":
        """The same log, for searches in which the pairs under this cost are the edges."""
        log = copy(self)
        log._reach = reach
        return log

    def certify(self, model: Model, evidence: Evidence) -> None:
        """Note, as a search of one step, prices that bound all solutions at once."""
        self.begin(model)
        multipliers = evidence.multipliers
        if model.limits is not None:  # a log then has weighted prices
            multipliers = multipliers._replace(prices=multipliers.prices * model.weights)
        self.infer(0, Inference(multipliers))

    def infer(self, region: int, inference: Inference) -> None:
        """Note multipliers that bound a region, and the centers that they fix in it."""
        prices, of_balls, of_cuts, cuts, of_budget = inference.multipliers
        if cuts is not None and cuts is not self._cuts:
            self._cuts, counts = cuts, np.diff(cuts.starts)
            customers, centers = self._order[cuts.edges.slots], cuts.edges.centers
            self._writer.write(records.Cuts(cuts.limits, customers, centers, counts, cuts.owners))
        prices, (_, closed, opened, edges) = self._by_customer(prices), inference
        if edges is None:
            record = records.Bound(region, prices, of_balls, of_cuts, of_budget, closed, opened)
            self._writer.write(record)
        else:
            barred = np.setdiff1d(*edges, assume_unique=True)
            self._writer.write(records.Packing(region, prices, of_balls, closed, opened, barred))

    def list_edges(self, edges: "Edges") -> None:
        """Note the edges by whose numbers the rest of the search goes."""
        centers = np.where(edges.centers == edges.outside, -1, edges.centers)
        reach = self._by_customer(edges.reach)
        self._writer.write(records.Edges(reach, self._order[edges.slots], centers))

    def branch(self, region: int, ball: Indices, children: tuple[int, int]) -> None:
        """Note that a region is split into those without and with a center of the ball."""
        self._writer.write(records.Branch(region, *children, ball))

    def branch_on_count(self, region: int, branch: CountBranch, children: tuple[int, int]) -> None:
        """Note that a region is split by how many of some centers are open."""
        self._writer.write(records.Count(region, *children, branch.most, branch.centers))

    def branch_on_assignment(
        self, region: int, branch: AssignmentBranch, children: tuple[int, int]
    ) -> None:
        """Note that a region is split by whether an edge is used."""
        self._writer.write(records.Use(region, *children, branch.edge))

    def close(self, region: int) -> None:
        """Note that nothing more will be proved of a region."""
        self._writer.write(records.Leaf(region))

    def _by_customer(self, values: Floats) -> Floats:
        return values.take(self._slots)
