"""Compare this checkout's time, cost and gap with another's, on the same drawn problems."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench.drawn.arguments import add_choice_of_problems, chosen_cases
from bench.drawn.cache import Cache
from bench.drawn.changes import (
    Mean,
    Pair,
    by_family,
    cost_change,
    gap_change,
    mean_change,
    time_change,
)
from bench.drawn.checkout import run_drawn, worker_for
from bench.drawn.running import Outcome
from bench.worker import Worker

THIS_CHECKOUT = Path(__file__).resolve().parents[2]
# A call that has not ended after so many seconds is killed, and counts as a fault.
CUTOFF_SECONDS = 120.0
_HEADER = (
    "| Family | Cases | Time ratio | Ratio of totals | Total, s | Cost | Gap, other | Gap, this "
    "| Gap change | Missed, other / this |"
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Print the comparison. The exit status is 1 if this checkout had a fault."""
    parser = argparse.ArgumentParser(prog="python -m bench.drawn.versus", description=__doc__)
    parser.add_argument("other", type=Path, help="another checkout, built in place")
    add_choice_of_problems(parser)
    parser.add_argument("--worst", type=int, default=3, metavar="N", help="cases to list")
    parser.add_argument("--cache", type=Path, metavar="FILE", help="keeps the other's outcomes")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="least time of N runs")
    parser.add_argument("--no-verify", action="store_true", help="do not verify the answers")
    parser.add_argument("-v", "--verbose", action="store_true", help="show each case on stderr")
    options = parser.parse_args(arguments)
    if not (options.other / "kmedian").is_dir():
        parser.error(f"{options.other} has no folder kmedian; give the top of a checkout")
    if min(options.repeats, options.seeds[1]) < 1:
        parser.error("--repeats and the count of seeds must be at least 1")
    pairs = []
    for pair in compare(options):
        pairs.append(pair)
        if options.verbose:
            print(_case_line(pair), file=sys.stderr)
    print("\n".join([*table(pairs), *worst_cases(pairs, options.worst)]))
    return int(any(pair.after.fault for pair in pairs))


def compare(options: argparse.Namespace) -> Iterator[Pair]:
    """Run each problem in both checkouts. They take turns, and each goes first half the time."""
    cache = Cache(options.cache, (str(options.other.resolve()), options.scale, options.repeats))
    with worker_for(options.other) as other, worker_for(THIS_CHECKOUT) as this:
        for family, seed in chosen_cases(options):
            cached = cache.get(family, seed)
            runs: dict[Worker, list[Outcome]] = {this: []} if cached else {other: [], this: []}
            for turn in range(options.repeats):
                verify = turn == 0 and not options.no_verify
                for worker in reversed(runs) if (seed + turn) % 2 else runs:
                    runs[worker].append(_run_in(worker, family, seed, options.scale, verify))
            before = cached or _first_at_least_time(runs[other])
            if cached is None:
                cache.put(family, seed, before)
            yield Pair(family, seed, before, _first_at_least_time(runs[this]))


def table(pairs: Sequence[Pair]) -> list[str]:
    """Return a row for each family and one for all. Means are of the cases that both answered."""
    lines = [_HEADER, "|---|" + "--:|" * 9]
    for family, own in (by_family(pairs) | {"all": list(pairs)}).items():
        answered = [pair for pair in own if pair.is_answered]
        other_seconds = sum(pair.before.seconds for pair in own)
        this_seconds = sum(pair.after.seconds for pair in own)
        other_missed = sum(pair.before.cost is None for pair in own)
        this_missed = sum(pair.after.cost is None for pair in own)
        cells = [
            family,
            str(len(own)),
            mean_change(time_change, own).as_ratio(),
            f"{this_seconds / other_seconds:.3f}" if other_seconds else "–",
            f"{this_seconds:.1f}",
            mean_change(cost_change, own).as_percent(),
            Mean.of(pair.before.gap for pair in answered).as_percent().lstrip("+"),
            Mean.of(pair.after.gap for pair in answered).as_percent().lstrip("+"),
            mean_change(gap_change, own).as_percent(),
            f"{other_missed} / {this_missed}",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return [*lines, "", "Ratios above 1 and positive changes mean that this checkout is worse."]


def worst_cases(pairs: Sequence[Pair], count: int) -> list[str]:
    """List the cases that lost most by each figure, and all that lack an answer."""
    answered = [pair for pair in pairs if pair.is_answered]
    lists = {}
    for figure, change in {"time": time_change, "cost": cost_change, "gap": gap_change}.items():
        worse = [pair for pair in answered if change(pair) > 1e-9]
        lists[f"Worst by {figure}"] = sorted(worse, key=change, reverse=True)[:count]
    lists["Without an answer"] = [pair for pair in pairs if not pair.is_answered]
    lines = []
    for title, listed in lists.items():
        if listed:
            lines += ["", f"{title}:", *map(_case_line, listed)]
    return lines


def _case_line(pair: Pair) -> str:
    before = pair.before
    after = pair.after
    if pair.is_answered:
        quality = f"cost {cost_change(pair):+.3%}, gap {before.gap:.3%} -> {after.gap:.3%}"
    else:
        quality = f"{before.fault or before.status} -> {after.fault or after.status}"
    times = f"{before.seconds:.3f} -> {after.seconds:.3f} s"
    return f"- {pair.family} {pair.seed}: {times}, {quality} ({after.name or before.name})"


def _run_in(worker: Worker, family: str, seed: int, scale: float, verify: bool) -> Outcome:
    try:
        timed = worker.call(run_drawn, family, seed, scale, verify, cutoff=CUTOFF_SECONDS)
    except ChildProcessError as error:
        return Outcome("", 0.0, "died", fault=str(error))
    return timed.value or Outcome("", CUTOFF_SECONDS, "cut off", fault="it did not end in time")


def _first_at_least_time(runs: Sequence[Outcome]) -> Outcome:
    """The first run is the verified one. The least time is the least disturbed one."""
    return replace(runs[0], seconds=min(run.seconds for run in runs))


if __name__ == "__main__":
    sys.exit(main())
