"""Ways to leave the finding of the optimum to the tree, and to choose the kind of tree."""

import numpy as np
import pytest

from kmedian._search.branching import search
from kmedian._search.branching.tree import Tree
from kmedian._search.covers.sets import Sets
from kmedian._search.heuristics import seeding
from kmedian._search.incumbent import Incumbent


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def hide(monkeypatch):
    """Give a function that makes the heuristics miss every solution of up to some total cost.

    On small instances they find the optimum first, which would cover up any wrong pruning. Then
    only a node that holds nothing else can hand it over.
    """
    offer, enumerate_, hidden = Incumbent.offer, Tree._enumerate, [-np.inf]

    def offer_unless_hidden(self, found, **options):
        return self.model.offset + found.cost > hidden[-1] and offer(self, found, **options)

    def enumerate_in_sight(self, node):
        hidden.append(-np.inf)
        try:
            return enumerate_(self, node)
        finally:
            hidden.pop()

    monkeypatch.setattr(Incumbent, "offer", offer_unless_hidden)
    monkeypatch.setattr(Tree, "_enumerate", enumerate_in_sight)
    # The quick first try would have its solution before there is an incumbent to hide it from.
    monkeypatch.setattr("kmedian._api.run.is_small", lambda *_: False)
    monkeypatch.setattr(seeding, "_first_of_any_number", seeding._grow)
    return hidden.append


@pytest.fixture
def use_tree(monkeypatch, tune):
    """Give a function that makes every search one of "core", "cuts" or "pricing"."""

    def use(kind):
        monkeypatch.setattr(search, "fits_core", lambda *_: kind != "pricing")
        if kind == "cuts":
            tune("heuristics", few_centers=0)
            tune("cutting", worthwhile=0)

    return use


@pytest.fixture(params=["core", "cuts", "pricing"])
def any_tree(request, use_tree):
    use_tree(request.param)


@pytest.fixture
def greedy_covers(monkeypatch):
    """Leave the local search for covers out, so that the tree has to improve on the greedy."""
    monkeypatch.setattr(Sets, "search", lambda *_: None)
