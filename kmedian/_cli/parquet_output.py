"""Writes the assignment of points in Parquet files, as a folder with a file for each partition."""

import os
import shutil
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.dask import partitions
from kmedian._instance.result import Result
from kmedian._readers.dataset import Dataset, import_dask
from kmedian._readers.parquet import import_arrow
from kmedian._readers.row_groups import Layout, Part
from kmedian._typing import Integers


class _Output(NamedTuple):
    """What all files share. `columns` are those to copy, each with any type to convert it to."""

    layout: Layout
    columns: dict[str, Any]
    centers: Integers
    center_ids: Any


def write_assignment(dataset: Dataset, result: Result, name: str) -> None:
    """The folder gets its name once all files are there."""
    assert dataset.instance._dask is not None
    folder, chunks = os.path.abspath(name), result.assignment.to_delayed()  # type: ignore[attr-defined]
    draft = os.path.join(os.path.dirname(folder), f".kmedian-{os.urandom(8).hex()}.part")
    delayed, digests = import_dask("dask").delayed, dataset.instance._dask._first_survey.digests
    output = _Output(dataset.layout, _columns(dataset), result.centers, np.array(result.center_ids))
    shared = delayed(output, traverse=False)
    tasks = [
        delayed(_write_part)(
            delayed(part, traverse=False), digest, chunk, shared,
            os.path.join(draft, f"part.{at}.parquet"),
        )
        for at, (part, digest, chunk) in enumerate(zip(dataset.parts, digests, chunks, strict=True))
    ]  # fmt: skip
    try:
        os.mkdir(draft)
        partitions.compute(tasks)
        os.rename(draft, folder)
    except OSError as error:
        raise InputError(
            f"-o {name} cannot be written ({error.strerror or error}); every worker must see its "
            "folder, which must have room"
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _columns(dataset: Dataset) -> dict[str, Any]:
    """The IDs and the coordinates. One whose type differs between files gets one type in all."""
    pa, layout = import_arrow("Parquet"), dataset.layout
    columns: dict[str, Any] = {}
    for name in layout.axes if layout.ids is None else (layout.ids, *layout.axes):
        kinds = {one.field(name).type for one in dataset.schemas.values() if name in one.names}
        if len(kinds) < 2:
            columns[name] = None
        elif name in layout.axes:
            columns[name] = pa.float64()
        else:
            columns[name] = pa.int64() if all(map(pa.types.is_integer, kinds)) else pa.string()
    return columns


def _write_part(
    part: Part, digest: bytes, assignment: Integers, output: _Output, path: str
) -> None:
    """IDs are read together with the points, which must be those that were assigned."""
    pa = import_arrow("Parquet")
    table = part.read([*output.columns, *output.layout.numbers])
    output.layout.block(table).unchanged(digest)
    columns = {
        name: table[name] if kind is None else table[name].cast(kind, safe=False)
        for name, kind in output.columns.items()
    }
    title = "center"
    while title in columns:
        title += "_"
    positions = pa.array(output.centers.searchsorted(assignment), mask=assignment < 0)
    columns[title] = pa.array(output.center_ids).take(positions)
    pa.parquet.write_table(pa.table(columns), path)
