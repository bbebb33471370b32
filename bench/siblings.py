"""The public instances of facility location, capacities, coverage, k-center and weighted cover.

As in `public`, the files are read here. Without them, small generated instances stand in.
"""

import csv
import gzip
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import kmedian
from bench import instances, public
from bench.checks import WrongAnswerError
from bench.report import Cost, Row
from bench.run import Options
from bench.worker import Timed, timed
from kmedian._costs.data import EARTH_RADIUS_KM
from kmedian._instance.answer import Answer
from kmedian._typing import Floats

# The sphere on which the coverage instances measure, in metres.
_THEIR_RADIUS = 6_378_100
# Published values have two decimals.
_PRINTED = 0.00501


@dataclass(frozen=True, eq=False)
class Case:
    """`data` is a matrix, or points if there is a `metric`."""

    name: str
    data: Any
    metric: str | None = None
    weights: Floats | None = None
    opening_costs: Floats | None = None
    k: int | None = None
    within: float | None = None
    best: Cost | None = None
    capacities: Floats | None = None
    demands: Floats | None = None

    @property
    def heading(self) -> Row:
        """The first cells of this case's row."""
        return {"Instance": self.name} | ({} if self.k is None else {"k": self.k})

    def build(self) -> kmedian.Instance:
        """Make a new instance."""
        if self.metric is None:
            instance = kmedian.Instance.from_matrix(self.data, weights=self.weights)
        else:
            instance = kmedian.Instance.from_points(
                self.data, metric=self.metric, weights=self.weights
            )
        return instance.replace(
            opening_costs=self.opening_costs, capacities=self.capacities, demands=self.demands
        )

    def costs(self, centers: Any) -> Floats:
        """The costs to these centers, by NumPy and SciPy."""
        if self.metric is None:
            return np.asarray(self.data[:, centers], np.float64)
        return instances.distances(self.data, self.data[centers], self.metric)


def is_best(case: Case, value: float) -> bool | None:
    """Whether the value is the best known, as far as that was published."""
    return None if case.best is None else value <= case.best + _PRINTED


def until_best(case: Case) -> dict[str, Any]:
    """Options that end a search at the best known value."""
    return {"progress": lambda found: is_best(case, found._value)}


def call(function: Callable[..., Answer], case: Case, **options: Any) -> Timed:
    """On one thread. Building the instance is timed too."""
    ks = [] if case.k is None else [case.k]
    return timed(lambda: function(case.build(), *ks, threads=1, **options))


def checked(found: Answer, value: float) -> Cost:
    """The value that the benchmark worked out itself, which the answer must claim."""
    if not np.isclose(found._value, value, rtol=1e-9):
        raise WrongAnswerError(f"the answer claims {found._value}, and its centers give {value}")
    return Cost(value)


def cases(options: Options, problem: str, *prefixes: str) -> Iterator[Case]:
    """The rows of `siblings.csv` for a problem whose names start so, unless they are dropped."""
    if options.quick or not options.data:
        yield _generated(problem, options.size(200, 24))
        return
    with (options.data / "siblings.csv").open(newline="") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["problem"] == problem
            and row["instance"].startswith(prefixes or "")
            and options.wants(f"{row['instance']} k={row['k']} ")
        ]
    for row in options.thin(rows):
        case = _READERS[problem](options, options.data / problem, row["instance"])
        within = float(row["within"]) * EARTH_RADIUS_KM / _THEIR_RADIUS if row["within"] else None
        yield replace(case, k=int(row["k"] or 0) or None, within=within, best=Cost(row["best"]))


def _text(path: Path) -> str:
    return gzip.decompress(path.read_bytes()).decode()


def _ufl(options: Options, folder: Path, name: str) -> Case:
    text = _text(folder / f"{name}.txt.gz")
    if text.lstrip().startswith("FILE"):
        words = np.array(text.lstrip().partition("\n")[2].split(), float)
        table = words[3:].reshape(int(words[0]), -1)
        return Case(name, table[:, 2:].T.copy(), opening_costs=table[:, 1])
    words = np.array(text.replace("capacity", "0").split(), float)
    end = 2 + 2 * int(words[0])
    costs = words[end:].reshape(int(words[1]), -1)[:, 1:].copy()
    return Case(name, costs, opening_costs=words[3:end:2])


def _cpmp(options: Options, folder: Path, name: str) -> Case:
    table = np.array(_text(folder / f"{name}.txt.gz").split()[2:], float).reshape(-1, 4)
    points = table[:, :2].copy()
    case = Case(name, points, "euclidean", capacities=table[:, 2], demands=table[:, 3])
    if name.startswith("cpmp"):
        return replace(case, data=np.floor(case.costs(slice(None))), metric=None)
    return case


def _cflp(options: Options, folder: Path, name: str) -> Case:
    words = np.array(_text(folder / f"{name}.txt.gz").split(), float)
    m, n = int(words[0]), int(words[1])
    capacities, opening_costs, demands, costs = np.split(words[2:], [m, 2 * m, 2 * m + n])
    return Case(
        name,
        costs.reshape(n, m),
        opening_costs=opening_costs,
        capacities=capacities,
        demands=demands,
    )


def _mclp(options: Options, folder: Path, name: str) -> Case:
    places, _, weights = _text(folder / f"{name}.txt.gz").partition("DEMAND_SECTION")
    points = np.array(places.partition("NODE_COORD_SECTION")[2].split(), float).reshape(-1, 2)
    demands = np.array(weights.split()[: len(points)], float)
    return Case(name, points, "haversine", demands)


def _pcenter(options: Options, folder: Path, name: str) -> Case:
    if name in public.ORLIB:
        return Case(name, next(public.cases(replace(options, only=""), [name])).problem.data)
    text = _text(folder / f"{name}.tsp.gz").partition("NODE_COORD_SECTION")[2].replace("EOF", "")
    return Case(name, np.array(text.split(), float).reshape(-1, 3)[:, 1:].copy(), "euclidean")


def _weighted_scp(options: Options, folder: Path, name: str) -> Case:
    path = folder / f"{name}.txt.gz"
    text = _text(path) if path.exists() else (folder.parent / "scp" / path.stem).read_text()
    words = map(int, text.split())
    shape, pairs = (next(words), next(words)), list[tuple[int, int]]()
    if name.startswith("rail"):
        costs = []
        for i in range(shape[1]):
            costs.append(next(words))
            pairs += [(next(words) - 1, i) for _ in range(next(words))]
    else:
        costs = [next(words) for _ in range(shape[1])]
        for j in range(shape[0]):
            pairs += [(j, next(words) - 1) for _ in range(next(words))]
    sets = sparse.csr_array((np.zeros(len(pairs)), tuple(np.array(pairs).T)), shape)
    return Case(name, sets, opening_costs=np.array(costs, float))


def _generated(problem: str, n: int) -> Case:
    name, points, rng = f"generated for {problem}", instances.uniform(n), np.random.default_rng(0)
    if problem == "weighted_scp":
        sets = instances.set_cover(n, 2 * n, seed=0) * 0.0
        return Case(name, sets, opening_costs=rng.integers(1, 100, 2 * n).astype(float))
    case = Case(name, points, "euclidean", k=4, within=0.2 if problem == "mclp" else None)
    if problem in ("ufl", "cflp"):
        case = Case(name, case.costs(slice(None)), opening_costs=rng.random(n))
    if problem in ("cpmp", "cflp"):
        demands = rng.integers(1, 20, n).astype(float)
        return replace(case, demands=demands, capacities=np.full(n, 0.3 * demands.sum()))
    return case


_READERS = {
    "ufl": _ufl,
    "cpmp": _cpmp,
    "cflp": _cflp,
    "mclp": _mclp,
    "pcenter": _pcenter,
    "weighted_scp": _weighted_scp,
}
