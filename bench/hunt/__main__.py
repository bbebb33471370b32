"""Draw problems, and report each that falls off a cliff.

The exit status is 1 if a call crashed or overran a limit, or if 1% of the default answers are over
2% dearer than a long run's. Uniformly random costs, on which no bound guides, do not count in that.
"""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench.drawn.warming import warm_up
from bench.hunt.examining import Examined, Finding, examine
from bench.worker import Worker, thread_variables

# A problem whose runs take longer than so many seconds together has hung.
_CUTOFF = 600


def main(arguments: Sequence[str] | None = None) -> int:
    """Print each finding as it comes, and then the totals and the worst answers."""
    parser = argparse.ArgumentParser(prog="python -m bench.hunt", description=__doc__)
    parser.add_argument("first", type=int, help="the number of the first problem")
    parser.add_argument("count", type=int, nargs="?", default=1, help="how many problems")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the largest sizes")
    parser.add_argument("--jobs", type=int, default=1, help="problems at a time, one core each")
    options = parser.parse_args(arguments)
    numbers = iter(range(options.first, options.first + options.count))

    def hunt(_: int) -> list[Examined]:
        with Worker(partial(warm_up, with_dask=False), thread_variables(1)) as worker:
            return [_examine(worker, number, options.scale) for number in numbers]

    with ThreadPoolExecutor(options.jobs) as pool:
        return summarize([one for part in pool.map(hunt, range(options.jobs)) for one in part])


def _examine(worker: Worker, number: int, scale: float) -> Examined:
    try:
        examined: Examined | None = worker.call(examine, number, scale, cutoff=_CUTOFF).value
        fault = f"no end in {_CUTOFF} s"
    except ChildProcessError as error:
        examined, fault = None, str(error)
    examined = examined or Examined(str(number), 0, [Finding("crash", math.inf, fault)])
    for finding in examined.findings:
        print(f"{finding.kind:9} {examined.name}: {finding.text}", flush=True)
    return examined


def summarize(examined: Sequence[Examined]) -> int:
    """Print the totals, the dearest answers and the widest gaps, and return the exit status."""
    counts = Counter(kind for one in examined for kind in {found.kind for found in one.findings})
    guided = [one for one in examined if " random" not in one.name]
    dearer = sum(any(found.kind == "dearer" for found in one.findings) for one in guided)
    kinds = ("crash", "overrun", "dearer", "neighbour", "slower")
    print(f"\n{len(examined)} problems: " + ", ".join(f"{counts[kind]} {kind}" for kind in kinds))
    print("The default answers that are furthest above a long run's:")
    for one in sorted(examined, key=lambda one: -one.excess)[:10]:
        print(f"{one.excess:8.2%}  {one.name}")
    print("The widest gaps, where a long run may share the default's weakness:")
    for one in sorted(guided, key=lambda one: -one.gap)[:10]:
        print(f"{one.gap:8.2%}  {one.name}")
    return int(bool(counts["crash"] or counts["overrun"]) or 100 * dearer >= max(len(guided), 1))


if __name__ == "__main__":
    sys.exit(main())
