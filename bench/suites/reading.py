"""Reading large files, as `bench.reading` measures it."""

import tempfile
from pathlib import Path

from bench import reading
from bench.run import Run

_COLUMNS = ("kmedian s", "pandas s", "Time ratio", "kmedian MB", "pandas MB", "Memory ratio")


def pairs(run: Run) -> None:
    """`read` beside `pandas.read_csv` on files of five million pairs.

    The two take turns in fresh processes, up to three times each. Imports are not counted.
    """
    options = run.options
    names = options.thin([name for name in reading.CASES if options.wants(name)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pairs.csv"
        for name in options.size(names, names[:1]) if run.has("pandas") else ():
            n_pairs = options.size(5_000_000, 20_000)
            count, total = reading.write_pairs(path, reading.CASES[name], n_pairs)
            figures = map(float, reading.compare(path, count, total, min(3, options.repeats)))
            heading = {"File": name, "Pairs": count, "MB": path.stat().st_size / 1e6}
            run.table.add(heading | dict(zip(_COLUMNS, figures, strict=True)))
    run.target("time over pandas', worst", max, "Time ratio", "at most", 2)
    run.target("memory over pandas', worst", max, "Memory ratio", "at most", 2)


PARTS = (pairs,)
