"""Run one drawn problem, with its trace on stderr."""

import argparse
import logging

from bench.drawn.families import FAMILIES, draw
from bench.drawn.running import run
from bench.drawn.warming import warm_up


def main() -> None:
    """Print the problem's name and its outcome. A fault ends in a traceback."""
    parser = argparse.ArgumentParser(prog="python -m bench.drawn", description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("seed", type=int)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the largest sizes")
    options = parser.parse_args()
    problem = draw(options.family, options.seed, options.scale)
    print(problem.name, flush=True)
    warm_up(with_dask=problem.costs.partitions > 0)
    logger = logging.getLogger("kmedian")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.DEBUG)
    outcome = run(problem, reraise=True)
    print(
        f"{outcome.status} in {outcome.seconds:.3f} s: cost {outcome.cost}, "
        f"bound {outcome.bound}, gap {outcome.gap:.4%}"
    )


main()
