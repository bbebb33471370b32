"""`python -m bench.regression`: compare with the committed baseline, or renew it."""

import argparse
import os
import sys
from pathlib import Path

from bench.drawn.arguments import names_among
from bench.drawn.families import UNTIMED
from bench.regression import baseline
from bench.regression.against import compare
from bench.regression.cases import NoAnswer, measure_family, runnable_families
from bench.regression.choosing import choose
from bench.regression.report import report


def main() -> int:
    """Return 1 if any family is slower or worse."""
    parser = argparse.ArgumentParser(prog="python -m bench.regression", description=__doc__)
    parser.add_argument(
        "--families", type=names_among(runnable_families()), metavar="A,B", help="by default all"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--renew", action="store_true", help="make today's figures the baseline")
    action.add_argument("--choose", action="store_true", help="choose the cases anew, and renew")
    action.add_argument(
        "--solver-seed",
        type=int,
        default=0,
        metavar="N",
        help="send the searches down other paths, as another CPU might",
    )
    action.add_argument(
        "--against",
        type=Path,
        metavar="DIR",
        help="compare instructions and time with another checkout, built in place",
    )
    options = parser.parse_args()
    families = options.families or runnable_families()
    if options.renew or options.choose:
        renew(families, options.choose)
        return 0
    if options.against:
        lines, failed = compare(options.against, baseline.PATH)
    else:
        lines, failed = check(families, options.solver_seed)
    text = "\n".join(lines) + "\n"
    print(text)
    if summary := os.environ.get("GITHUB_STEP_SUMMARY"):
        with open(summary, "a", encoding="utf-8") as file:
            print(text, file=file)
    if failed:
        print("Slower or worse. If that is meant, run: make baseline", file=sys.stderr)
    return int(failed)


def check(families: list[str], solver_seed: int) -> tuple[list[str], bool]:
    """Return a table of changes from the baseline, and whether any is a regression."""
    stored = baseline.load()
    if missing := [family for family in families if family not in stored]:
        sys.exit(f"The baseline lacks {', '.join(missing)}. Run: make baseline")
    measured = {}
    errors = []
    for family in families:
        try:
            measured[family] = measure_family(family, list(stored[family]), solver_seed)
        except NoAnswer as error:
            errors.append(f"FAILED: {family} has a case without a right answer: {error}")
    lines, failures = report(stored, measured)
    if skipped := [family for family in UNTIMED if family not in families]:
        lines.append(f"Not run: {', '.join(skipped)}.")
    return lines + errors, bool(failures or errors)


def renew(families: list[str], chooses: bool) -> None:
    """Measure these families again. One that the baseline lacks has its cases chosen."""
    stored = baseline.load()
    for family in families:
        seeds = choose(family) if chooses or family not in stored else list(stored[family])
        stored[family] = measure_family(family, seeds)
        baseline.save({name: stored[name] for name in UNTIMED if name in stored})
        print(f"{family}: {len(seeds)} cases", flush=True)
    print(f"wrote {baseline.PATH}")


sys.exit(main())
