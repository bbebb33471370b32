"""Read instances from files: one module for each format, and `text` for tables."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any

from kmedian._arithmetic import standard_arithmetic

if TYPE_CHECKING:
    from kmedian._model.instance import Instance
    from kmedian._readers.reading import Reading


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    metric: str | Callable[..., float] | None = None,
    customer_col: str | None = None,
    center_col: str | None = None,
    cost_col: str | None = None,
    weight_col: str | None = None,
    id_col: str | None = None,
    candidates: str | PathLike[str] | None = None,
) -> Instance:
    """Read an instance from a file, or from standard input if `path` is "-".

    The file is text, Excel, Parquet, .npy or .npz, and may be compressed with gzip. Its `format`
    is recognised from its content: `matrix`, `pairs`, `points`, `osrm`, `pmed`, `tsplib` or `scp`.
    Where two readings are possible, an `InputError` asks for the option that decides. An option
    that does not apply to the format is refused.

    `customer_col`, `center_col` and `cost_col` name the columns of pairs. `id_col` names the IDs
    of points or of a matrix's rows, and `weight_col` the customers' weights. `metric` is the
    distance between points, as in `Instance.from_points`. `candidates` is a second file of
    points, which are then the only possible centers. IDs from a table are text, as written.
    """
    return load(
        path,
        format=format,
        metric=metric,
        customer_col=customer_col,
        center_col=center_col,
        cost_col=cost_col,
        weight_col=weight_col,
        id_col=id_col,
        candidates=candidates,
    ).instance


@standard_arithmetic
def load(path: str | PathLike[str], **options: Any) -> Reading:
    """Read a file as `read` does, and keep what else it tells."""
    # Imported here so that `plot`, which uses `options`, does not load every reader.
    from kmedian._readers.dispatch import load_file
    from kmedian._readers.options import Options

    return load_file(path, Options(**options))
