"""What the embedding tests share: one instance of each kind, and a fresh host process."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

import kmedian
from kmedian import Instance

KINDS = ("matrix", "points", "sparse", "graph")
CALLS = (kmedian.solve, kmedian.approximate)
# The sanitizer holds freed memory back and reserves terabytes of addresses.


def whole_costs(n, n_centers):
    """Distances in the plane, as whole numbers under 128 that every type holds exactly."""
    rng = np.random.default_rng(n)
    customers, centers = rng.random((n, 1, 2)), rng.random((n_centers, 2))
    return np.floor(80 * np.linalg.norm(customers - centers, axis=2))


def make(kind, n=600):
    rng = np.random.default_rng(n)
    points, weights = rng.random((n, 2)), rng.uniform(1, 3, n)
    if kind == "points":
        return Instance.from_points(points, weights=weights)
    costs = np.hypot(*(axis[:, None] - axis for axis in points.T))
    if kind == "matrix":
        return Instance.from_matrix(costs.astype(np.float32), weights=weights)
    from scipy.sparse import csr_array

    if kind == "sparse":
        return Instance.from_matrix(csr_array(costs * (costs < 0.4)), weights=weights)
    return Instance.from_graph(csr_array(costs * (costs < 3 / n**0.5)), weights=weights)


def outcome(result):
    """All that two runs must agree on, to the last bit."""
    return [result.centers.tolist(), result.assignment.tolist(), result.cost, result.lower_bound]


def host(code, **environment):
    """Run a program that uses this same kmedian. It must exit with 0 and leave stderr empty."""
    folders = [Path(kmedian.__file__).parents[1], Path(__file__).parent]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))} | environment
    done = subprocess.run(
        [sys.executable, "-P", "-c", textwrap.dedent(code)],
        env={name: value for name, value in settings.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert (done.returncode, done.stderr) == (0, ""), f"exit {done.returncode}\n{done.stderr}"
    return done.stdout
