"""Points in Parquet, on a Dask cluster of two worker processes with 1 GB each."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import kmedian
from bench import instances
from bench.report import Percent, Row, share
from bench.run import Run
from bench.worker import Worker, thread_variables, timed
from kmedian._costs.points import embed

_FILE_ROWS, _K, _GAP = 2_000_000, 100, 0.005


def plane(run: Run) -> None:
    """Clustered points in the plane at k = 100, beside labelling them with SciPy's `KDTree`."""
    for n in run.options.size((20_000_000, 200_000_000), (3000, 30_000)):
        if run.has("distributed", "pyarrow"):
            run.table.add(_row(run, n, is_global=False))
    _targets(run, slice(1, None))
    for column, most in (("Seconds", 11), ("Client MB", 1.1)):
        figures = run.table.column(column)
        run.target(
            f"growth of {column}", max, [b / figures[0] for b in figures[1:]], "at most", most
        )


def sphere(run: Run) -> None:
    """The same clusters as weighted latitudes and longitudes, over a quarter of the globe."""
    if run.has("distributed", "pyarrow"):
        run.table.add(_row(run, run.options.size(50_000_000, 3000), is_global=True))
    _targets(run, slice(None))


def _targets(run: Run, rows: slice) -> None:
    run.target("proved gap", max, "Gap", "at most", Percent(_GAP))
    run.target("client's peak MB", max, "Client MB", "at most", 1000)
    run.target("time over KDTree's", max, run.table.column("Ratio")[rows], "at most", 4)
    run.target("accepted by verify", share, "Verified", "at least", Percent(1))


def _row(run: Run, n: int, is_global: bool) -> Row:
    with tempfile.TemporaryDirectory() as folder, Worker(_nothing, thread_variables(1)) as client:
        _write(Path(folder), n, is_global)
        row: Row = client.call(_measure, folder, run.options.size(_K, 3), cutoff=3600).value
    run.note("The client is a fresh process, which also holds the scheduler.")
    return {"Points": n} | row


def _nothing() -> None:
    pass


def _write(folder: Path, n: int, is_global: bool) -> None:
    """Each file is a new draw from the same clusters."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    size = min(_FILE_ROWS, n // 3)
    for number in range(n // size):
        x, y = instances.clustered(size, draw=number + 1).T
        columns = {"x": x, "y": y}
        if is_global:
            weights = np.random.default_rng(number).lognormal(size=size)
            columns = {"lat": 90 * y - 30, "lon": 140 * x - 20, "weight": weights}
        write_table(pa.table(columns), folder / f"part.{number}.parquet", use_dictionary=False)


def _measure(folder: str, k: int) -> Row:
    import dask.dataframe
    import psutil
    from distributed import Client

    frames: Any = dask.dataframe
    connect: Any = Client
    with connect(
        n_workers=2, threads_per_worker=1, memory_limit="1GB", dashboard_address=None
    ) as c:
        workers = [psutil.Process(pid) for pid in c.run(lambda: psutil.Process().pid).values()]
        c.run(lambda: kmedian.solve([[0]], 1).cost)
        with _peaks([psutil.Process(), *workers]) as peaks:
            result, seconds = timed(lambda: kmedian.solve(kmedian.read(folder), k, gap=_GAP))
        instance: Any = kmedian.read(folder)
        frame = frames.read_parquet(folder)
        metric = "haversine" if "lat" in frame.columns else "euclidean"
        places, frame = instance._dask._places_of(result.centers), frame[list(frame.columns[:2])]
        labelling = frame.map_partitions(_label, places, metric, meta=(None, int))
        peer, checking = timed(labelling.compute).seconds, timed(kmedian.verify, instance, result)
    return {
        "Gap": Percent(result.gap), "Seconds": seconds, "KDTree s": peer, "Ratio": seconds / peer,
        "Client MB": peaks[0], "Worker MB": max(peaks[1:]), "Verified": checking.value is None,
        "verify s": checking.seconds,
    }  # fmt: skip


def _label(part: Any, places: Any, metric: str) -> Any:
    """Only the counts come back."""
    import pandas as pd
    from scipy.spatial import KDTree

    labels = KDTree(embed(places, metric)).query(embed(part.to_numpy(), metric))[1]
    return pd.Series(np.bincount(labels))


@contextmanager
def _peaks(processes: list[Any]) -> Iterator[list[float]]:
    """The most megabytes that each was seen to hold."""
    peaks, done = [0.0] * len(processes), threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            for at, process in enumerate(processes):
                peaks[at] = max(peaks[at], process.memory_info().rss / 1e6)

    (thread := threading.Thread(target=watch)).start()
    try:
        yield peaks
    finally:
        done.set()
        thread.join()


PARTS = (plane, sphere)
