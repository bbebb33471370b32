"""Read instances from files and frames: one module for each format, and `text` for tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from kmedian._arithmetic import standard_arithmetic

if TYPE_CHECKING:
    from kmedian._instance.instance import Instance
    from kmedian._readers.reading import Reading


def read(
    path: Any = None,
    *,
    format: str | None = None,
    metric: str | Callable[..., float] | None = None,
    customer_col: str | None = None,
    center_col: str | None = None,
    cost_col: str | None = None,
    weight_col: str | None = None,
    id_col: str | None = None,
    candidates: Any = None,
    customers: Any = None,
    centers: Any = None,
    symmetric: bool | None = None,
    network: Any = None,
    network_weight: str | None = None,
    network_nodes: Any = None,
    opening_cost_col: str | None = None,
    capacity_col: str | None = None,
    demand_col: str | None = None,
) -> Instance:
    """Read an instance from a file, from standard input if `path` is "-", or from a frame.

    A file is text, Excel, Parquet, NumPy's or GIS data, and may be compressed with gzip. A frame
    is a pandas, GeoPandas, Polars or Arrow table. Where two readings are possible, an `InputError`
    asks for the option that decides, or a `KMedianWarning` names it. An option that does not apply
    is refused. IDs from a table are text, as written. A folder or pattern of Parquet files is
    read as points on Dask.

    Args:
        path: The costs or the customers. With `network` it may be left out, and the nodes are then
            the customers.
        format: `matrix`, `pairs`, `points`, `network`, `osrm`, `valhalla`, `google`, `pmed`,
            `tsplib`, `scp`, `rail`, `cap` or `ufl`; by default, told from the content.
        metric: The distance between points, as in `Instance.from_points`.
        customer_col, center_col, cost_col: The columns of pairs. On a network, the first two name
            the columns of node IDs among the customers and the candidates.
        weight_col, id_col: The customers' weights, and the IDs of points or of a matrix's rows.
        candidates: A second file or frame of points, which are then the only possible centers.
        customers, centers: Tables that are joined by ID, with the customers' weights, and with
            coordinates for maps.
        symmetric: Whether a cost or an edge that is given in one direction holds in both; by
            default, if all are given so.
        network: GraphML, an edge list or a NetworkX graph. Costs are then its shortest paths.
        network_weight: The edges' attribute or column that is their length.
        network_nodes: A table of the nodes' coordinates.
        opening_cost_col, capacity_col: The opening costs and the capacities: columns of `centers`,
            or else of the points that are the candidates.
        demand_col: The room that each customer takes, if that is not its weight: a column of
            `customers`, or else of the input.
    """
    options = dict(locals())
    from kmedian._instance.notes import warn_of

    reading = load(options.pop("path"), **options)
    warn_of(reading.notes)
    return reading.instance


@standard_arithmetic
def load(given: Any, **options: Any) -> Reading:
    """Read as `read` does, and keep what else the input tells."""
    # Imported here so that `plot`, which uses `options`, does not load every reader.
    from kmedian._readers.dispatch import load_input
    from kmedian._readers.options import Options

    return load_input(given, Options(**options))
