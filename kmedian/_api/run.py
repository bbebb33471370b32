"""One run of `solve` in memory: from the problem to the search, and from there to the result."""

import math
from dataclasses import dataclass

import numpy as np

from kmedian._api.harness import Run
from kmedian._api.status import status_of
from kmedian._common.call import require_servable
from kmedian._common.stopping import lift_deadline
from kmedian._costs.problem import Problem
from kmedian._costs.within import restrict
from kmedian._errors import InputError
from kmedian._instance.arrays import SMALLEST_TOTAL
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._proof.certificate import Certificate
from kmedian._proof.log import ProofLog
from kmedian._proof.reported import certificate_of
from kmedian._search.context import Steps
from kmedian._search.modelling import stated_budget
from kmedian._search.request import Request
from kmedian._search.service import Service
from kmedian._search.solve import begin
from kmedian._typing import Floats


def begin_solve(
    instance: Instance, request: Request, problem: Problem, log: ProofLog | None
) -> "SolveRun":
    """Drop the pairs beyond `within`, check that everyone can be served, and begin the search."""
    # Only capacities can make a search use a pair that is dearer than being left out.
    dearest_used = request.unserved_cost if request.capacities is None else np.inf
    is_limited = request.within < min(dearest_used, problem.source.dearest)
    limited = restrict(problem, request.within) if is_limited else problem
    if request.unserved_cost == np.inf:
        require_servable(instance, limited, request.within)
    service, steps = begin(limited, request, log, problem)
    return SolveRun(instance, request, service, steps, log)


@dataclass(eq=False)
class SolveRun(Run[Result]):
    """A search that has begun, as the harness needs it."""

    instance: Instance
    request: Request
    service: Service
    steps: Steps
    log: ProofLog | None

    def totals(self) -> tuple[float, float]:
        """The cost and the bound so far."""
        with lift_deadline(self.service.search.pool):
            self.service.search.incumbent.catch_up()
        return self.service.search.totals()

    def has_answer(self) -> bool:
        """With capacities, the first solution may have left someone out."""
        return self.service.search.incumbent.best.cost < math.inf

    def end(self, cut_short: str | None) -> None:
        """Log the certificate, and raise if there is no solution."""
        incumbent = self.service.search.incumbent
        incumbent.catch_up()
        self.service.require_solution(cut_short)
        if self.log is not None:
            self.log.certify(incumbent.model, incumbent.certificate)

    def result(self, cut_short: str | None) -> Result:
        """The best solution so far."""
        request, incumbent = self.request, self.service.search.incumbent
        incumbent.catch_up()
        problem, centers = incumbent.model.problem, incumbent.best.centers
        if len(request.fixed):
            centers = np.union1d(centers, request.fixed)
        assignment = self.service.assign(centers, request.unserved_cost)
        if request.k is None:  # a center that serves nobody is not worth opening, even for nothing
            counts = self.instance._weights > 0
            counts = counts if request.demands is None else counts | (request.demands > 0)
            used = centers[np.isin(centers, np.append(assignment.centers[counts], request.fixed))]
            if len(used) < len(centers):
                centers, assignment = used, self.service.assign(used, request.unserved_cost)
        cost, opening_cost = assignment.cost, None
        if request.opening_costs is not None:
            opening_cost = math.fsum(request.opening_costs[centers].tolist())
            cost += opening_cost if request.budget == math.inf else 0
        certificate = self.certificate()
        lower_bound = max(incumbent.totals()[1], certificate.bound)
        status = status_of(cost, lower_bound, incumbent.optimal, incumbent.goal.gap, cut_short)
        is_tiny = cost < SMALLEST_TOTAL and not request.covers
        if is_tiny and status == "converged" and request.gap is not None:
            raise InputError(
                f"the best centers cost only {cost:.3g}, where totals lose their digits, so the "
                "gap cannot be proved; use a smaller unit, or a weight of 0 for the lightest "
                "customers"
            )
        return Result(
            k=len(centers),
            chose_k=request.k is None,
            within=request.within,
            budget=request.budget,
            opening_cost=opening_cost,
            fixed=tuple(request.fixed.tolist()),
            unserved_cost=request.unserved_cost,
            centers=centers.astype(np.int64),
            center_ids=tuple(map(self.instance.center_ids.__getitem__, centers.tolist())),
            assignment=assignment.centers,
            cost=cost,
            prices=problem.by_customer(certificate.prices),
            rents=None if request.capacities is None else self._rents(certificate),
            dual_bound=certificate.bound,
            lower_bound=lower_bound,
            status=status,
            size_bound=len(centers),
        )

    def certificate(self) -> Certificate:
        """The best prices as the user sees them."""
        incumbent = self.service.search.incumbent
        return certificate_of(incumbent.model, incumbent.certificate, stated_budget(self.request))

    def _rents(self, certificate: Certificate) -> Floats:
        evidence, rents = (
            self.service.search.incumbent.certificate,
            np.zeros(self.instance.n_centers),
        )
        if evidence.rents is not None and certificate.bound:
            rents[evidence.restriction.centers] = evidence.rents
        return rents
