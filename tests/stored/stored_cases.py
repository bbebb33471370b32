"""What users store. Run on a release, this writes that release's files: stored_cases.py FOLDER."""

import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.sparse

import kmedian
from kmedian import Instance

POINTS = np.array([[i * 7 % 23, i * i % 17] for i in range(12)], float)
COSTS = abs(POINTS[:, None] - POINTS[::2]).sum(axis=2)
WEIGHTS = [1, 2, 0, 1.5] * 3


def instances():
    rows, columns = np.nonzero(COSTS < 20)
    ring = scipy.sparse.csr_matrix((POINTS[:, 0] + 1, (range(12), np.roll(range(12), 1))))
    names = [f"home {j}" for j in rows], [("site", int(i)) for i in columns]
    return {
        "matrix": Instance.from_matrix(COSTS.astype(np.float32), weights=WEIGHTS),
        "edges": Instance.from_edges(*names, COSTS[rows, columns]),
        "points": Instance.from_points(POINTS, metric="haversine"),
        "minkowski": Instance.from_points(POINTS, POINTS[::2], metric="minkowski", p=3),
        "graph": Instance.from_graph(ring, candidates=[0, 3, 4, 9], directed=True),
    }


def answers(instance):
    return {
        "solve": kmedian.solve(instance, 3, gap=0),
        "limited": kmedian.solve(instance, 2, fixed=[1], unserved_cost=8),
        "approximate": kmedian.approximate(instance, 2),
        "cover": kmedian.cover(instance, gap=0),
    }


def estimator():
    return kmedian.KMedoids(3, metric="manhattan", random_state=0).fit(POINTS)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, instance in instances().items():
        found = answers(instance)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps((instance, found)))
        lines = "".join(f"{answer.to_json()}\n" for answer in found.values())
        (folder / f"{name}.jsonl").write_text(lines, "utf-8")
    (folder / "estimator.pickle").write_bytes(pickle.dumps(estimator()))
