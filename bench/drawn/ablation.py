"""Switch off each part of the search in turn, and print what it was worth on drawn problems."""

import argparse
import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import kmedian
from bench.drawn.arguments import add_choice_of_problems, chosen_cases, names_among
from bench.drawn.changes import Pair, by_family, cost_change, gap_change, mean_change, time_change
from bench.drawn.families import draw
from bench.drawn.problem import Problem
from bench.drawn.running import Outcome, run, with_safety_limit
from bench.drawn.tracing import own_name, traced
from bench.drawn.warming import warm_up
from bench.tuned import PARTS, with_params
from kmedian._search.params import Params

# In naming the family where a part matters most, these changes count alike: a time longer by
# about a tenth, a cost higher by 0.01%, and a gap wider by 0.05%.
_NOTABLE: dict[str, tuple[Callable[[Pair], float], float]] = {
    "time": (time_change, 0.1),
    "cost": (cost_change, 1e-4),
    "gap": (gap_change, 5e-4),
}
_HEADER = (
    "| Part | What it does | Cases | Cost without it | Gap without it | Time ratio without it "
    "| Cut short | Answers lost | Matters most in |"
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Print the table. The exit status is 1 if any call had a fault."""
    parser = argparse.ArgumentParser(prog="python -m bench.drawn.ablation", description=__doc__)
    parser.add_argument("--parts", type=names_among(PARTS), default=list(PARTS), metavar="A,B")
    add_choice_of_problems(parser)
    parser.add_argument(
        "--limit",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="the time limit of calls that have none of their own (default: 10)",
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="show each run on stderr")
    options = parser.parse_args(arguments)
    pairs: dict[str, list[Pair]] = {part: [] for part in options.parts}
    has_faults = False
    for family, seed in chosen_cases(options):
        problem = draw(family, seed, options.scale)
        for part, pair in ablate(family, seed, problem, options.parts, options.limit):
            if part is not None:
                pairs[part].append(pair)
            has_faults |= pair.after.fault is not None
            if options.verbose or pair.after.fault:
                print(_run_line(part, pair), file=sys.stderr)
    print(_HEADER)
    print("|---|---|" + "--:|" * 6 + "---|")
    for part, own in pairs.items():
        print(row(part, own))
    return int(has_faults)


def ablate(
    family: str, seed: int, problem: Problem, parts: Sequence[str], limit: float
) -> Iterator[tuple[str | None, Pair]]:
    """Run a problem with everything, and then without each of the `parts` that ran.

    Each run is yielded beside the one with everything. For that one itself the part is None.
    """
    if problem.call == "approximate":  # It takes no tuning values.
        return
    # A time limit can change what the solver does first, so both sides get the same one.
    problem = with_safety_limit(problem, limit)
    warm_up(with_dask=problem.costs.partitions > 0)
    whole, ran = _run_without(problem, None)
    ran_here = [part for part in parts if part in ran]
    if ran_here:
        # A first run pays for fresh memory, which would flatter each of the later ones.
        again, _ = _run_without(problem, None)
        whole = replace(whole, seconds=again.seconds)
    yield None, Pair(family, seed, whole, whole)
    for part in ran_here:
        outcome, _ = _run_without(problem, part)
        yield part, Pair(family, seed, whole, outcome)


def row(part: str, pairs: Sequence[Pair]) -> str:
    """Return a part's line of the table. Positive changes and ratios above 1 mean that it pays."""
    cut_short = sum(
        pair.after.status == "time_limit" and pair.before.status != "time_limit" for pair in pairs
    )
    lost = sum(pair.after.cost is None and pair.before.cost is not None for pair in pairs)
    cells = [
        f"`{part}`",
        PARTS[part],
        str(len(pairs)),
        mean_change(cost_change, pairs).as_percent(),
        mean_change(gap_change, pairs).as_percent(),
        mean_change(time_change, pairs).as_ratio(),
        str(cut_short),
        str(lost),
        _where_it_matters(pairs),
    ]
    return f"| {' | '.join(cells)} |"


def _where_it_matters(pairs: Sequence[Pair]) -> str:
    """Name the family and the figure with the largest loss, after taking off its standard error."""
    largest = 0.0
    words = "–"
    for family, own in by_family(pair for pair in pairs if pair.is_answered).items():
        for figure, (change, notable) in _NOTABLE.items():
            mean = mean_change(change, own)
            # One case has no standard error, so half of its change is put down to chance.
            doubt = mean.error if len(own) > 1 else abs(mean.value) / 2
            loss = (mean.value - doubt) / notable
            if loss > largest:
                largest = loss
                shown = mean.as_ratio() if figure == "time" else mean.as_percent()
                words = f"{family}: {figure} {shown}"
    return words


def _run_without(problem: Problem, part: str | None) -> tuple[Outcome, set[str]]:
    """Return the outcome, and the names of the phases that ran."""
    params = Params(without=frozenset([] if part is None else [part]))
    call = with_params(getattr(kmedian, problem.call), params)
    gc.collect()
    with traced() as records:
        outcome = run(problem, verify=False, call=call)
    names = {own_name(record) for record in records}
    return outcome, names | ({"engine"} if "table" in names else set())


def _run_line(part: str | None, pair: Pair) -> str:
    outcome = pair.after
    parts = "with everything" if part is None else f"without {part}"
    figures = outcome.fault or f"{outcome.status}, cost {outcome.cost}, gap {outcome.gap:.3%}"
    return f"{pair.family} {pair.seed} {parts}: {outcome.seconds:.3f} s, {figures}"


if __name__ == "__main__":
    sys.exit(main())
