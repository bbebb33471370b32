"""The other kinds of thing that users pickle. To write the files: stored_kinds.py FOLDER.

The files in `kinds` were written by commit dd088bb.
"""

import io
import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
from stored_cases import COSTS, POINTS, WEIGHTS

import kmedian
from kmedian import Instance

MIXED = [[float(x), "abc"[int(y) % 3]] for x, y in POINTS]
# Enough coordinates that a bound on Dask comes from the candidates, and not from cells.
WIDE = np.hstack([POINTS, COSTS])


def ring():
    import networkx

    graph = networkx.cycle_graph(12)
    graph.graph["crs"] = "EPSG:4326"
    networkx.set_node_attributes(graph, {i: {"x": x, "y": y} for i, (x, y) in enumerate(POINTS)})
    return graph


def places():
    import geopandas

    return geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*POINTS.T), crs=4326)


def lazy(values):
    import dask.array

    return dask.array.from_array(np.asarray(values), chunks=6)


# For each kind of instance, the package that building it needs, and how to build it.
INSTANCES = {
    "sparse": ("scipy", lambda: Instance.from_matrix(scipy.sparse.csr_matrix(COSTS + 1))),
    "gower": ("numpy", lambda: Instance.from_points(MIXED, metric="gower")),
    "networkx": ("networkx", lambda: Instance.from_graph(ring())),
    "places": ("geopandas", lambda: Instance.from_points(places())),
}


def on_dask():
    """Instances whose results hold each kind of lazy prices."""
    return [
        Instance.from_points(lazy(POINTS), weights=lazy(WEIGHTS)),
        Instance.from_points(lazy(WIDE), WIDE[::2]),
    ]


def estimator():
    return kmedian.KMedoids(3, metric="gower", max_size=5, random_state=0).fit(MIXED)


def names_in(pickled):
    """The modules of kmedian that a pickle names, each with the name that it takes from there."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}:{name}")
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickled)).load()
    return sorted(name for name in names if name.startswith("kmedian"))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    # These come first, since after Dask is imported an error's pickle needs the tblib package.
    errors = [getattr(kmedian, name)(name) for name in kmedian.__all__ if name.endswith("Error")]
    (folder / "errors.pickle").write_bytes(pickle.dumps(errors))
    import dask

    for name, (_, build) in INSTANCES.items():
        instance = build()
        stored = instance, kmedian.sweep(instance, [2, 3], gap=0), kmedian.lp.relax(instance, 2)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored))
    (folder / "estimator.pickle").write_bytes(pickle.dumps(estimator()))
    pickled = pickle.dumps([(instance, kmedian.solve(instance, 3)) for instance in on_dask()])
    (folder / f"dask-{dask.__version__}.pickle").write_bytes(pickled)
    (folder / "dask-names.txt").write_text("\n".join(names_in(pickled)) + "\n", "utf-8")
