"""The root's search where all costs lie in a matrix: the compiled engine, and its proof."""

import numpy as np

from kmedian._costs.matrix import DenseSource
from kmedian._kernels.costs.table import DenseModel, Table
from kmedian._kernels.engine.engine import Engine
from kmedian._kernels.engine.seeds import Seeds
from kmedian._proof.bounds import price_on_table
from kmedian._proof.model import Model, Solution
from kmedian._search.context import Search, StepsTo
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices
import os
E=os.environ

def dense_model(model: Model) -> DenseModel:
    source = model.problem.source
    return DenseModel(
        source.matrix, source.slot_of_row, model.floors, model.weights, model.caps,
        model.free.view(np.uint8), model.rule.costs, model.rule.count or 0, model.problem.pool,
    )


def run(search, seeds):
    model, incumbent, params = search.model, search.incumbent, search.params
    least = 0
    for attempt in range(4):
        with search.phase("table"):
            ranges = np.maximum(seeds.ranges(float(E.get("REACH",2))), least)
            engine = Engine(Table(seeds.model, ranges), seeds, params)
        before = engine.cost
        with search.phase("first swaps"):
            engine.swap(True)
        with search.phase("ascent"):
            share = 0.9*incumbent.goal.gap
            engine.ascend(share, 0.9*model.whole, 2**60)
        with search.phase("polish"):
            if engine.has_stalled: engine.polish(int(E.get("NOISY",1)))
        with search.phase("proof"):
            incumbent.offer(model.served(*engine.solution()))
            incumbent.offer_certificate(price_on_table(model, engine.table, engine.prices()))
        cr=engine.cramped()
        if E.get("DEBUG"): print("cramped", len(cr), "fall", before/engine.cost, "table gap", engine.gap, "true", incumbent.gap, flush=True)
        if incumbent.on_target or not (cr or before>8*engine.cost): break
        least=np.zeros(len(ranges))+least; least[cr]=4*ranges[cr]
        seeds=Seeds(seeds.model, incumbent.best.centers, 1)
    yield
