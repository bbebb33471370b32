"""The paper's algorithms beside the three that came before."""

from bench import earlier, product, public
from bench.checks import checked_cost, cost_of, no_higher
from bench.report import Cost, Percent, share
from bench.run import Run
from kmedian.lp import relax

_INSTANCES = ("pmed1", "pmed2", "pmed4", "pmed5", "pmed7", "pmed9")
_EARLIER = {
    "Lin and Vitter": earlier.lin_vitter,
    "Young 2000": earlier.young_2000,
    "Chrobak et al.": earlier.chrobak,
}


def sizes(run: Run) -> None:
    """Centers opened, and in brackets the cost as a multiple of the LP's, on OR-Library.

    Lin and Vitter run with ε = 1 and Young (2000) with ε = 0.1, and promise (1 + ε) LP. The others
    promise the LP's cost. All but `fast` need the LP solved first.
    """
    kept = []
    for case in public.cases(run.options, _INSTANCES):
        problem, k = case.problem, case.k
        relaxation, opened = relax(problem.data, k), {}
        for method in ("fast", "lp"):
            result = product.call("approximate", problem, k, method=method)
            kept.append(no_higher(checked_cost(problem, result, k, case.best), relaxation.value))
            opened[f"kmedian {method}"] = result.centers
        opened |= {name: choose(problem.data, relaxation) for name, choose in _EARLIER.items()}
        row = case.heading | {"Optimum": case.best, "LP": Cost(round(relaxation.value, 2))}
        for name, centers in opened.items():
            row[name] = f"{len(set(centers))} ({cost_of(problem, centers) / relaxation.value:.2f})"
        run.table.add(row)
    run.target("kmedian's cost is at most the LP's", share, kept, "at least", Percent(1))


PARTS = (sizes,)
