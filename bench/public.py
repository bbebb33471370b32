"""Public instances from the folder in KMEDIAN_DATA, or generated ones of the same sizes.

The files are read here, not by kmedian, so that a fault in its readers cannot hide in a figure.
"""

import csv
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from bench import instances
from bench.product import Problem
from bench.report import Cost, Row
from bench.run import Options
from kmedian._typing import Floats

ORLIB = tuple(f"pmed{number}" for number in range(1, 41))
SMALL_TSPLIB = ("rl1304", "fl1400", "pcb3038")
LARGE_TSPLIB = ("rl5934", "usa13509")
TSPLIB = SMALL_TSPLIB + LARGE_TSPLIB
TIMED_TSPLIB = TSPLIB[2:]  # those with at least 3,000 points
SET_COVER = ("scpe1", "scpe2", "scpclr10", "scpcyc06", "scpcyc07")

_ORLIB_SIZES = [
    (n, k)
    for n, count in zip(range(100, 1000, 100), (5, 5, 5, 5, 5, 5, 4, 3, 3), strict=True)
    for k in (5, 10, n // 10, n // 5, n // 3)[:count]
]


@dataclass(frozen=True)
class Case:
    """An instance and a k, with the best known cost and the published time where there are any."""

    source: str
    n: int
    k: int
    folder: Path | None
    best: Cost | None = None
    published_seconds: float | None = None

    @property
    def name(self) -> str:
        """The public instance's name, marked if a generated one stands in for it."""
        return self.source if self.folder else f"generated for {self.source}"

    @property
    def heading(self) -> Row:
        """The first cells of this case's row."""
        return {"Instance": self.name, "n": self.n, "k": self.k}

    @property
    def problem(self) -> Problem:
        """The symmetric float32 matrix. It is built once in a run."""
        return _matrix(self.source, self.n, self.folder)

    @property
    def points(self) -> Problem:
        """A TSPLIB instance as points, with no matrix."""
        return Problem(_points(self.source, self.n, self.folder), "euclidean_floor")


def cases(
    options: Options, names: Iterable[str], keep: Callable[[int], bool] = bool
) -> Iterator[Case]:
    """The cases of these instances whose k passes `keep`, less those that the options drop."""
    names = list(names)
    if options.quick:
        names = sorted({names[0], names[-1]}, key=names.index)
    for name in names:
        known = _published(options.data, name) if options.data and not options.quick else None
        by_k = {case.k: case for case in known or _generated(name, options.quick) if keep(case.k)}
        yield from (by_k[k] for k in options.pick(name, list(by_k)))


def set_cover(options: Options, name: str) -> tuple[str, sparse.csr_array]:
    """A name to show, and a matrix with a one where a column covers a row."""
    if options.quick or not options.data:
        sets = instances.set_cover(*options.size((50, 500), (12, 20)), seed=SET_COVER.index(name))
        return f"generated for {name}", sets
    words = map(int, (options.data / "scp" / f"{name}.txt").read_text().split())
    covers = np.zeros((next(words), next(words)))
    if len({next(words) for _ in covers.T}) > 1:
        raise ValueError(f"{name} has sets of unequal cost")
    for row in covers:
        row[[next(words) - 1 for _ in range(next(words))]] = 1
    return name, sparse.csr_array(covers)


def _published(folder: Path, name: str) -> list[Case]:
    with (folder / "optima.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] == name]
    return [
        Case(
            name,
            int(row["n"]),
            int(row["k"]),
            folder,
            Cost(row["best_cost"]),
            float(row["published_seconds"]) if row["published_seconds"] else None,
        )
        for row in rows
    ]


def _generated(name: str, quick: bool) -> list[Case]:
    if name in ORLIB:
        return [Case(name, *((24, 3) if quick else _ORLIB_SIZES[ORLIB.index(name)]), None)]
    if quick:
        return [Case(name, 120, 20, None)]
    n = int("".join(filter(str.isdigit, name)))  # TSPLIB's names end in their sizes
    ks = (10_000, 20_000) if n > 50_000 else (5, 10, 20, 50, 100, 200, 500, 1000, 1500)
    return [Case(name, n, k, None) for k in ks if 2 * k < n]


@functools.cache
def _matrix(name: str, n: int, folder: Path | None) -> Problem:
    if name not in ORLIB:
        return Problem(instances.matrix(_points(name, n, folder), metric="euclidean_floor"))
    if folder is None:
        return Problem(instances.path_matrix(instances.random_graph(n, ORLIB.index(name))))
    graph = np.zeros((n, n))
    for u, v, length in np.loadtxt(folder / "orlib" / f"{name}.txt", int, skiprows=1).tolist():
        graph[min(u, v) - 1, max(u, v) - 1] = length  # of repeated edges the last counts
    return Problem(instances.path_matrix(sparse.csr_array(graph)))


def _points(name: str, n: int, folder: Path | None) -> Floats:
    if folder is None:
        return np.round(10_000 * instances.clustered(n, seed=len(name)))
    text = (folder / "tsplib" / f"{name}.tsp").read_text().partition("NODE_COORD_SECTION")[2]
    return np.array(text.split()[: 3 * n], float).reshape(n, 3)[:, 1:].copy()
