"""`python -m bench.regression`: compare with the committed baseline, or renew it."""

import argparse
import json
import os
import sys
from pathlib import Path

from bench.regression.against import compare
from bench.regression.cases import cases, measure
from bench.regression.judge import Families, judge

BASELINE = Path(__file__).with_name("baseline.json")
ALGORITHMS = ("solve", "approximate")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.regression", description=__doc__)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--renew", action="store_true", help="make today's figures the baseline")
    action.add_argument(
        "--against",
        type=Path,
        metavar="DIR",
        help="compare instructions and time with another checkout, built in place",
    )
    options = parser.parse_args()
    if options.renew:
        text = json.dumps(measure_all(), separators=(",", ":"))
        BASELINE.write_text(text.replace('{"cost"', '\n{"cost"') + "\n")
        print(f"wrote {BASELINE}")
        return 0
    lines, failed = compare(options.against, BASELINE) if options.against else check()
    report = "\n".join(lines) + "\n"
    print(report)
    if summary := os.environ.get("GITHUB_STEP_SUMMARY"):
        with open(summary, "a", encoding="utf-8") as file:
            print(report, file=file)
    if failed:
        print("Slower or worse. If that is meant, run: make baseline", file=sys.stderr)
    return int(failed)


def measure_all() -> dict[str, Families]:
    measured: dict[str, Families] = {algorithm: {} for algorithm in ALGORITHMS}
    for family, instance, k in cases():
        for algorithm in ALGORITHMS:
            measured[algorithm].setdefault(family, []).append(measure(algorithm, instance, k))
    return measured


def check() -> tuple[list[str], bool]:
    """A table of changes from the baseline, and whether any is a regression."""
    baseline, measured = json.loads(BASELINE.read_text()), measure_all()
    if _counts(baseline) != _counts(measured):
        sys.exit("The baseline is of other instances. Run: make baseline")
    lines = ["| Call | Figure | Worse than the baseline by | Verdict |", "|---|---|--:|---|"]
    failed = False
    for algorithm, families in measured.items():
        for figure in next(iter(families.values()))[0]:
            verdict = judge(figure, baseline[algorithm], families)
            word = ", ".join(["FAILED", *verdict.families]) if verdict.failed else "ok"
            lines.append(f"| {algorithm} | {figure} | {verdict.change} | {word} |")
            failed |= verdict.failed
    return lines, failed


def _counts(figures: dict[str, Families]) -> dict[tuple[str, str], int]:
    return {(call, name): len(rows) for call in figures for name, rows in figures[call].items()}


sys.exit(main())
