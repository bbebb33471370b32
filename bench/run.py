"""What every part of the benchmark is handed: the options, a stopwatch, a table and a summary."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bench.report import Row, Table, judge
from bench.worker import Timed, timed

T = TypeVar("T")

# A contender that has run this long in all is not run again. More is steadier and slower.
ENOUGH_SECONDS = 0.3


@dataclass(frozen=True)
class Options:
    """The command line's options, which `bench.cli` describes, and the folder of public data."""

    quick: bool
    only: str
    rows: int | None
    repeats: int
    threads: int
    peer_layout: str
    peer_memory: float
    cutoff: float
    time_limit: float
    long_time_limit: float
    patience: float
    data: Path | None

    def size(self, full: T, quick: T) -> T:
        """Choose between a real size and the one for `--quick`."""
        return quick if self.quick else full

    def pick(self, name: str, ks: Sequence[int]) -> list[int]:
        """The values of k for this instance that `--only` and `--rows` leave."""
        return self.thin([k for k in ks if self.wants(f"{name} k={k} ")])

    def wants(self, label: str) -> bool:
        """Whether `--only` leaves the case with this label."""
        return any(text in label for text in self.only.split(","))

    def thin(self, cases: Sequence[T]) -> list[T]:
        """At most `--rows` of the cases, evenly spread from the first to the last."""
        places = np.linspace(0, len(cases) - 1, min(self.rows or len(cases), len(cases)))
        return [cases[round(place)] for place in places]


@dataclass
class Run:
    """One part's table, its lines for the summary, and the notes that go under the table."""

    options: Options
    table: Table = field(default_factory=Table)
    summary: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Say something under the table, once."""
        if text not in self.notes:
            self.notes.append(text)

    def has(self, *modules: str) -> bool:
        """Whether these are installed. What is not is reported as skipped."""
        missing = [module for module in modules if find_spec(module) is None]
        for module in missing:
            self.note(f"Skipped: `{module}` is not installed; the `bench` extra has it.")
        return not missing

    def race(self, contenders: Mapping[str, Callable[[], Any]]) -> dict[str, Timed]:
        """Let the contenders take turns. Return each one's last answer and median time.

        A contender that returns a `Timed` has kept its own time.
        """
        laps: dict[str, list[Timed]] = {name: [] for name in contenders}
        for _ in range(self.options.repeats):
            for name, contender in contenders.items():
                if sum(lap.seconds for lap in laps[name]) < ENOUGH_SECONDS:
                    lap = timed(contender)
                    laps[name].append(lap.value if isinstance(lap.value, Timed) else lap)
        return {
            name: Timed(each[-1].value, statistics.median(lap.seconds for lap in each))
            for name, each in laps.items()
        }

    def target(
        self,
        label: str,
        combine: Callable[[Any], float],
        values: str | Sequence[Any],
        relation: str,
        limit: float,
    ) -> None:
        """Set a figure beside its target. `values` may be the name of a column of the table."""
        figures = self.table.column(values) if isinstance(values, str) else values
        self.summary.append(judge(label, combine, figures, relation, limit))
