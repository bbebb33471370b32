"""Solving a sketch of the costs, and proving its answer with the true ones."""

from kmedian._costs.base import Sketch
from kmedian._costs.problem import Problem, just_above
from kmedian._proof.model import Model
from kmedian._proof.sketched import price_beside_sketch
from kmedian._search.heuristics.root import Start
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.params import Params


def rough_model(model: Model, sketch: Sketch) -> Model:
    """The model with the sketch's costs."""
    problem = model.problem
    weights = problem.by_customer(problem.weights)
    rough = Problem(sketch.source, weights, problem.pool, problem.memory)
    return Model(rough, model.selection, model.caps, model.free, sunk=model.sunk)


class Draft:
    """A search improves `incumbent`, which is the sketch's. `settle` passes on what it found."""

    def __init__(self, exact: Incumbent, sketch: Sketch, params: Params) -> None:
        self._exact, self._sketch, self._params = exact, sketch, params
        goal, part = exact.goal, rough_model(exact.model, sketch).expecting(exact.best.centers)
        first = part.evaluate(exact.best.centers, exact.best.paid + sketch.slack(exact.best.paid))
        gap = max((1 - params.stopping.progress) * goal.gap, params.stopping.default_gap)
        self.incumbent = Incumbent(part, Goal(gap, floors=goal.floors), first)
        self._best, self._certificate = first, self.incumbent.certificate

    def settle(self) -> None:
        """Offer the exact incumbent what is new, at its true cost and with its true bound."""
        exact, rough, slack = self._exact, self.incumbent, self._sketch.slack
        model, source = exact.model, rough.model.problem.source
        if self._sketch.refine is not None:
            model.problem.source = self._sketch.refine(source)
        if rough.best is not self._best:
            guess = just_above(rough.best.paid + slack(rough.best.paid))
            exact.offer(model.evaluate(rough.best.centers, guess))
            self._best = rough.best
        if rough.certificate is not self._certificate:
            evidence = price_beside_sketch(model, rough.model, rough.certificate, slack)
            exact.offer_certificate(evidence)
            self._certificate = rough.certificate

    @property
    def suffices(self) -> bool:
        """Whether, once settled, a search on the true costs would add little."""
        exact, stopping = self._exact, self._params.stopping
        if exact.goal.exhaustive or exact.on_target:
            return exact.on_target
        return exact.gap < (1 + stopping.progress) * self.incumbent.gap + stopping.wide_gap / 2

    def start(self) -> Start | None:
        """Where such a search goes on from. None if the sketch was no guide."""
        exact, model = self._exact, self._exact.model
        if exact.gap > self.incumbent.gap + self._params.heuristics.blind_gap:
            return None
        prices = model.floors + exact.certificate.multipliers.prices
        model.problem.memory = self.incumbent.model.problem.memory  # less the table
        values = model.indicator(exact.best.centers)
        return Start(prices, values, self._params.ascent.warm)
