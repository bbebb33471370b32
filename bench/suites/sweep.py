"""Many values of k at once."""

from functools import partial
from operator import truediv

from bench import product, public
from bench.checks import checked_cost
from bench.report import Percent
from bench.run import Run
from bench.suites.shared import times


def twenty(run: Run) -> None:
    """`sweep` over 20 values of k, beside 20 calls of `solve` on one `Instance`."""
    product.warm_up("solve")
    for case in public.cases(run.options, ["pcb3038"], lambda k: k == 20):
        problem = case.problem
        for ks in run.options.size((range(2, 22), range(10, 201, 10)), (range(2, 6),)):
            laps = run.race(
                {
                    "kmedian": partial(product.call, "sweep", problem, ks),
                    "Separate": partial(product.solve_each, problem, ks),
                }
            )
            swept, separate = (
                [checked_cost(problem, *pair) for pair in zip(lap.value, ks, strict=True)]
                for lap in laps.values()
            )
            gaps = [Percent(max(result.gap for result in lap.value)) for lap in laps.values()]
            run.table.add(
                {"Instance": case.name, "n": case.n, "k": f"{ks[0]}, {ks[1]}, ... {ks[-1]}"}
                | {"Above separate, worst": Percent(max(map(truediv, swept, separate)) - 1)}
                | {"Worst gap": gaps[0], "Worst gap, separate": gaps[1]}
                | times(laps, "Separate")
            )
    run.target("time over separate solves', worst", max, "Ratio", "at most", 0.6)


PARTS = (twenty,)
