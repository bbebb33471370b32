"""The committed file that lists the check's cases, with their figures."""

import json
from pathlib import Path

from bench.regression.judge import Figures

PATH = Path(__file__).with_name("baseline.json")

# The figures of each case, by family and then by seed.
Families = dict[str, dict[int, Figures]]


def load() -> Families:
    """Return the baseline."""
    stored = json.loads(PATH.read_text())
    return {
        family: {int(seed): figures for seed, figures in cases.items()}
        for family, cases in stored.items()
    }


def save(families: Families) -> None:
    """Write one line for each case, so that a diff shows which ones moved."""
    blocks = []
    for family, cases in families.items():
        lines = [f'"{seed}": {json.dumps(figures)}' for seed, figures in cases.items()]
        blocks.append(f'"{family}": {{\n' + ",\n".join(lines) + "\n}")
    PATH.write_text("{\n" + ",\n".join(blocks) + "\n}\n")
