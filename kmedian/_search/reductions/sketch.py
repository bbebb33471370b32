"""Searching a sketch of the costs, and proving its answer with the true ones."""

from kmedian._costs.base import Sketch
from kmedian._costs.problem import Problem, just_above
from kmedian._proof.model import Model
from kmedian._proof.sketched import price_beside_sketch
from kmedian._search.context import Search
from kmedian._search.incumbent import Goal
from kmedian._search.reductions import Reduction
from kmedian._search.root import Start


def _sketched_model(model: Model, sketch: Sketch) -> Model:
    """The model with the sketch's costs."""
    problem = model.problem
    weights = problem.by_customer(problem.weights)
    sketched = Problem(sketch.source, weights, problem.pool, problem.memory)
    return Model(sketched, model.rule, model.caps, model.free, sunk=model.sunk)


class Sketched(Reduction):
    """The same customers and centers, with the sketch's costs."""

    def __init__(self, original: Search, sketch: Sketch) -> None:
        best, goal = original.incumbent.best, original.incumbent.goal
        model = _sketched_model(original.model, sketch).expecting(best.centers)
        # The true bound will be a little lower than the sketch's.
        stopping = original.params.stopping
        gap = max((1 - stopping.progress) * goal.gap, stopping.default_gap)
        first = model.evaluate(best.centers, best.paid + sketch.slack(best.paid))
        self.smaller = original.child("sketch", model, Goal(gap, False, goal.floor_weight), first)
        self._exact, self._slack = original, sketch.slack
        self._lifted_best, self._lifted_certificate = first, self.smaller.incumbent.certificate

    def lift(self) -> None:
        """Offer what is new, at its true cost and with its true bound."""
        model, incumbent = self._exact.model, self._exact.incumbent
        best, certificate = self.smaller.incumbent.best, self.smaller.incumbent.certificate
        if best is not self._lifted_best:
            incumbent.offer(
                model.evaluate(best.centers, just_above(best.paid + self._slack(best.paid)))
            )
            self._lifted_best = best
        if certificate is not self._lifted_certificate:
            evidence = price_beside_sketch(model, self.smaller.model, certificate, self._slack)
            incumbent.offer_certificate(evidence)
            self._lifted_certificate = certificate

    @property
    def suffices(self) -> bool:
        """Whether, after lifting, a search on the true costs would add little."""
        incumbent, stopping = self._exact.incumbent, self._exact.params.stopping
        if incumbent.goal.exhaustive or incumbent.on_target:
            return incumbent.on_target
        expected = (1 + stopping.progress) * self.smaller.incumbent.gap
        return incumbent.gap < expected + stopping.wide_gap / 2

    def start(self) -> Start | None:
        """Where a search on the true costs goes on from. None if the sketch was no guide."""
        model, incumbent = self._exact.model, self._exact.incumbent
        if incumbent.gap > self.smaller.incumbent.gap + self._exact.params.stopping.weak_gap:
            return None
        prices = model.floors + incumbent.certificate.multipliers.prices
        return Start(prices, model.indicator(incumbent.best.centers))
