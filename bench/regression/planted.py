"""Plant a slowdown and a loss of quality in each family in turn, and require the check to fail."""

import argparse
import sys

from bench.drawn.arguments import names_among
from bench.regression import baseline, faults
from bench.regression.cases import measure_family, runnable_families
from bench.regression.judge import QUALITY
from bench.regression.report import report

# Each fault, and the figures of which it must fail at least one.
FAULTS = {
    "slowdown": (faults.slowdown, {"work"}),
    "loss of quality": (faults.loss_of_quality, set(QUALITY)),
}


def main() -> int:
    """Return 1 if the check missed a fault."""
    parser = argparse.ArgumentParser(prog="python -m bench.regression.planted", description=__doc__)
    known = runnable_families()
    parser.add_argument("--families", type=names_among(known), default=known, metavar="A,B")
    stored = baseline.load()
    missed = []
    for position, family in enumerate(parser.parse_args().families):
        for name, (plant, figures) in FAULTS.items():
            with plant(family):
                measured = measure_family(family, list(stored[family]))
            lines, failures = report(stored, {family: measured})
            if position == 0 and plant is faults.slowdown:
                print(f"| Fault {lines[0]}\n|---{lines[1]}")
            print(f"| {name} {lines[2]}", flush=True)
            if not figures.intersection(failures.get(family, ())):
                missed.append(f"a {name} in {family}")
    print(
        f"\nThe check missed {', '.join(missed)}." if missed else "\nThe check caught each fault."
    )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
