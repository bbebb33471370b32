"""Ways to leave the finding of the optimum to the tree, and to choose the kind of tree."""

import numpy as np
import pytest

from kmedian._search.heuristics import seeding
from kmedian._search.incumbent import Incumbent
from kmedian._search.service.capacities.improving import Improver
from kmedian._search.service.capacities.plan import Plan, patch_of
from kmedian._search.tree import Tree


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def hide(monkeypatch, solver):
    """Give a function that makes the heuristics miss every solution of up to some total cost.

    On small instances they find the optimum first, which would cover up any wrong pruning. Then
    only a node of the tree can hand it over: one that holds nothing else or, with capacities, one
    whose knapsacks serve everyone once.
    """
    offer, hidden, expanding = Incumbent.offer, [-np.inf], []
    enumerate_, expand = Tree._enumerate, Tree._expand

    def offer_unless_hidden(self, found, **options):
        return self.model.offset + found.cost > hidden[-1] and offer(self, found, **options)

    def enumerate_in_sight(self, node):
        hidden.append(-np.inf)
        try:
            return enumerate_(self, node)
        finally:
            hidden.pop()

    def expand_in_sight(self):
        expanding.append(self)
        try:
            return expand(self)
        finally:
            expanding.pop()

    def take_only_from_the_tree(self, edges, used):
        if expanding:
            offer(self._search.incumbent, Plan(edges.model, patch_of(edges, used)).solution())

    monkeypatch.setattr(Incumbent, "offer", offer_unless_hidden)
    monkeypatch.setattr(Tree, "_enumerate", enumerate_in_sight)
    monkeypatch.setattr(Tree, "_expand", expand_in_sight)
    monkeypatch.setattr(Improver, "take", take_only_from_the_tree)
    # These would have their solution before there is an incumbent to hide it from.
    solver.switch_off("engine")
    monkeypatch.setattr(seeding, "_first_of_any_number", seeding.grow)
    return hidden.append


@pytest.fixture
def use_tree(solver):
    """Give a function that makes each tree of the `solver` one of "core", "cuts" or "pricing"."""

    def use(kind):
        solver.switch_off("fixed core" if kind == "pricing" else "priced tree")
        if kind == "cuts":
            solver.tune("local", few_centers=1)
            solver.tune("stopping", progress=0.05)

    return use


@pytest.fixture(params=["core", "cuts", "pricing"])
def any_tree(request, use_tree):
    use_tree(request.param)
