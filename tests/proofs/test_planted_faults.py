"""A fault in the cuts, the fixing or the branching fails the tests, and fails the replay.

Each fault is put into the solver while the optimum is hidden. Enumeration then shows that some
claim has become false, and `verify` must refuse every such claim from its log alone.
"""

import numpy as np
import pytest
from hard_cases import hard_cases
from solve_cases import SLACK

from kmedian import VerificationError, solve, verify
from kmedian._proof import region
from kmedian._proof.cuts import Cut
from kmedian._proof.ledger import Ledger
from kmedian._proof.region import Region
from kmedian._search.incumbent import Incumbent

CUT_OF, IF_FIXED, SPLIT = Cut.of, region.bounds_if_fixed, Region.split


def limit_too_low(*given):
    cut = CUT_OF(*given)
    return cut._replace(limit=cut.limit - 1)


def closes_too_many(evidence):
    if_open, if_closed = IF_FIXED(evidence)
    return evidence.bound + 20 * (if_open - evidence.bound), if_closed


def opens_too_many(evidence):
    if_open, if_closed = IF_FIXED(evidence)
    return if_open, evidence.bound + 20 * (if_closed - evidence.bound)


def hits_only_the_first(self, ball):
    """The second branch should allow any center of the ball."""
    missed, hit = SPLIT(self, ball)
    forced = hit.restriction.forced | (np.arange(len(ball)) == ball.argmax())
    return missed, hit._replace(restriction=hit.restriction._replace(forced=forced))


def gives_up_on_one_branch(self, ball):
    missed, hit = SPLIT(self, ball)
    return missed._replace(bound=np.inf), hit


FAULTS = {
    "a cut's limit": ("cuts", Cut, "of", limit_too_low),
    "closing by reduced cost": ("core", region, "bounds_if_fixed", closes_too_many),
    "opening by reduced cost": ("core", region, "bounds_if_fixed", opens_too_many),
    "closing in a priced tree": ("pricing", region, "bounds_if_fixed", closes_too_many),
    "a branch that is too narrow": ("core", Region, "split", hits_only_the_first),
    "a branch that is dropped": ("core", Region, "split", gives_up_on_one_branch),
    "a priced branch that is dropped": ("pricing", Region, "split", gives_up_on_one_branch),
}


def outcomes(solver, hide, log):
    """For each case: whether its bound is false, and whether the replay refuses."""
    for case, optimum in [*hard_cases("random", 6), *hard_cases("ties", 6)]:
        hide(optimum * SLACK)
        result = solver.solve(case.instance, case.k, gap=0, proof=log, **case.options)
        verify(case.instance, result)
        try:
            verify(case.instance, result, proof=log)
        except VerificationError:
            yield result.lower_bound > optimum * SLACK, True
        else:
            yield result.lower_bound > optimum * SLACK, False


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_gives_false_bounds_and_the_replay_refuses_each(
    name, hide, use_tree, monkeypatch, log, solver
):
    tree, *fault = FAULTS[name]
    use_tree(tree)
    monkeypatch.setattr(*fault)
    # A bound above the best solution is caught at once. Let the false claim out instead.
    monkeypatch.setattr(Incumbent, "_check", cap)
    refusals = [is_refused for is_false, is_refused in outcomes(solver, hide, log) if is_false]
    assert refusals
    assert all(refusals)


def cap(incumbent):
    incumbent.lower_bound = min(incumbent.lower_bound, incumbent.best.cost)


def test_a_bound_above_a_known_solution_raises(monkeypatch):
    monkeypatch.setattr(Ledger, "bound", np.inf)
    case, _ = hard_cases("random", 1)[0]
    with pytest.raises(VerificationError, match="fault in kmedian"):
        solve(case.instance, case.k, gap=0, **case.options)
