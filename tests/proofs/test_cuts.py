"""Cuts hold for every solution, and raise the bound past the LP's."""

import itertools

import numpy as np
import pytest
from hard_cases import prove
from scipy.spatial.distance import cdist
from solve_cases import Case, seeds
from strict import NO_WARNINGS

from kmedian import Instance, solve, verify
from kmedian._common.stopping import Stop
from kmedian._proof.cuts import Edges
from kmedian._search.branching import cutting
from kmedian._search.branching.separation import separate
from kmedian._search.params import Params
from kmedian._search.tree import Tree
from kmedian.lp import relax

pytestmark = NO_WARNINGS


def stop_at_the_tree(*_):
    raise Stop("stopped")


def test_cuts_alone_close_most_of_the_gap_that_prices_leave(monkeypatch, log):
    rng = np.random.default_rng(0)
    points = 100 * np.indices((24, 24)).reshape(2, -1).T + rng.integers(40, size=(576, 2))
    instance = Instance.from_points(points, metric="euclidean_floor")
    monkeypatch.setattr(Tree, "run", stop_at_the_tree)
    result, lp_value = solve(instance, 190, gap=0, proof=log), relax_near(points, 190)
    verify(instance, result, proof=log)
    assert result.cost - lp_value > 4
    assert result.lower_bound - lp_value > (result.cost - lp_value) / 2


def relax_near(points, k):
    """The LP's value with only the short edges, which is no lower than with all."""
    costs = np.floor(cdist(points, points))
    return relax(np.where(costs < 250, costs, np.inf), k).value


def test_every_choice_of_centers_meets_every_cut(monkeypatch, use_tree, log, solver):
    made, create = [], cutting.Cuts
    monkeypatch.setattr(cutting, "Cuts", lambda *given: made.append(given) or create(*given))
    use_tree("cuts")
    for seed in seeds(5):
        costs = np.random.default_rng(seed).random((40, 10))
        case = Case(Instance.from_matrix(costs), costs, np.ones(40), 3, {})
        prove(case, case.optimum(), log, solver)
    assert len(made) >= len(seeds(3))
    for cuts, edges in made:
        for cut in cuts[:3]:
            own = edges.take(cut.edges)
            centers = np.unique(own.centers)
            for opened in itertools.product([False, True], repeat=len(centers)):
                at_open = np.isin(own.centers, centers[list(opened)])
                served = np.unique(own.slots[at_open], return_counts=True)[1]
                # A customer may stand in a cut twice, and its edge then counts twice.
                twice = np.unique(cut.edges[at_open], return_counts=True)[1] > 1
                doubled = len(np.unique(edges.slots[np.unique(cut.edges[at_open])[twice]]))
                assert len(served) + doubled <= cut.limit + at_open.sum() / 2


def test_the_search_for_cuts_can_be_stopped():
    def stop():
        raise Stop("time_limit")

    # Three customers, each next to two of three centers that are half open.
    edges = Edges(np.array([0, 1, 1, 2, 2, 0]), np.arange(3).repeat(2), np.zeros(6))
    given = edges, edges.costs, np.full(3, 0.5), np.ones(3), np.zeros(3), Params().tree
    assert [cut.limit for cut in separate(*given, lambda: None)] == [1]
    with pytest.raises(Stop):
        list(separate(*given, stop))
