"""Cuts hold for every solution, raise the bound past the LP's, and never past the optimum."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from solve_cases import KINDS, SLACK, Case, check, draw, seeds

from kmedian import Instance, solve
from kmedian._common.stopping import Stop
from kmedian._exact_k import cutting, proof
from kmedian._exact_k.record import Record
from kmedian.lp import relax

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def made(monkeypatch):
    """Have cuts tried at any k, and give the list of all sets of cuts that are made."""
    sets, create = [], cutting.Cuts

    def note(cuts, edges):
        sets.append((cuts, edges))
        return create(cuts, edges)

    monkeypatch.setattr(cutting, "LEAST_CENTERS", 0)
    monkeypatch.setattr(cutting, "Cuts", note)
    monkeypatch.setattr(proof, "MOST_ALIKE", 0)
    return sets


def stop_at_the_tree(*_):
    raise Stop("stopped")


def test_cuts_alone_close_most_of_the_gap_that_prices_leave(monkeypatch):
    rng = np.random.default_rng(0)
    points = 100 * np.indices((24, 24)).reshape(2, -1).T + rng.integers(40, size=(576, 2))
    instance = Instance.from_points(points, metric="euclidean_floor")
    monkeypatch.setattr(proof, "Tree", stop_at_the_tree)
    result, lp_value = solve(instance, 190, gap=0), relax_near(points, 190)
    assert result.cost - lp_value > 4
    assert result.lower_bound - lp_value > (result.cost - lp_value) / 2


def relax_near(points, k):
    """The LP's value with only the short edges, which is no lower than with all."""
    costs = np.floor(cdist(points, points))
    return relax(np.where(costs < 250, costs, np.inf), k).value


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("points", "graph")])
def test_no_cut_lifts_the_bound_past_an_optimum_that_the_search_has_not_seen(
    kind, made, monkeypatch
):
    offer, hidden = Record.offer, [-np.inf]
    monkeypatch.setattr(
        Record, "offer", lambda self, found, **_: found.cost > hidden[0] and offer(self, found)
    )
    for seed in seeds(12):
        case = draw(kind, seed, customers=(20, 60), centers=(9, 13))
        if case.k > 1 and (optimum := case.optimum()) < np.inf:
            hidden[0] = optimum * SLACK
            with monkeypatch.context() as patch:
                # A leaf of the tree could not hand over the hidden optimum.
                patch.setattr(proof, "Tree", stop_at_the_tree)
                patch.setattr(cutting.Relaxation, "offer", stop_at_the_tree)
                result = solve(case.instance, case.k, gap=0, **case.options)
            check(case, result, optimum)


def test_every_choice_of_centers_meets_every_cut(made):
    for seed in seeds(5):
        costs = np.random.default_rng(seed).random((40, 10))
        case = Case(Instance.from_matrix(costs), costs, np.ones(40), 3, {})
        result = solve(costs, 3, gap=0)
        check(case, result, case.optimum())
        assert result.status == "optimal"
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
