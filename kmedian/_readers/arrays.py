"""NumPy's .npy files, and .npz archives of arrays or of a SciPy sparse matrix."""

import io
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from kmedian._costs.data import FEWEST_FEATURES
from kmedian._errors import InputError
from kmedian._instance.arrays import COST_RULE, as_floats, as_reals
from kmedian._instance.instance import Instance
from kmedian._instance.vocabulary import meaning
from kmedian._readers.limits import require_memory
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.points import Points
from kmedian._readers.reading import Reading
from kmedian._readers.source import Source, damage_reported
from kmedian._readers.symmetry import mirror_matrix

if TYPE_CHECKING:
    from zipfile import ZipFile


@dataclass(frozen=True)
class Arrays:
    """What a NumPy file holds: an array or sparse matrix, and perhaps weights."""

    values: Any
    weights: NDArray[Any] | None = None


def open_npy(source: Source) -> Arrays:
    """Map a file on disk into memory. Other sources are already there."""
    return Arrays(_array(source.take(), source.name if source.mappable else None))


def open_npz(archive: "ZipFile", notes: list[str]) -> Arrays:
    """Read a sparse matrix, or the one array that is not the weights."""
    with damage_reported(".npz file"):
        arrays = {
            name.removesuffix(".npy"): _array(archive.read(name))
            for name in archive.namelist()
            if name.endswith(".npy")
        }
        if {"format", "shape", "data"} <= arrays.keys():
            return Arrays(_sparse(arrays))
    weights = [name for name in arrays if meaning(name) == "weight"][:1]
    others = [name for name in arrays if name not in weights]
    named = [name for name in others if name in ("costs", "points")]
    found = named or [name for name in others if arrays[name].ndim == 2] or others
    if len(found) != 1:
        raise InputError(
            f"the archive holds the arrays {', '.join(map(quote, arrays))}; "
            'save one matrix, or call the one to read "costs" or "points"'
        )
    notes.append(f"values from array {quote(found[0])}")
    notes.extend(f"weights from array {quote(name)}" for name in weights)
    if unused := [name for name in others if name not in found]:
        notes.append(f"arrays not used: {', '.join(map(quote, unused))}")
    return Arrays(arrays[found[0]], arrays[weights[0]] if weights else None)


def array_matrix(arrays: Arrays, options: Options, notes: list[str]) -> Reading:
    """Read the array as costs. As in any matrix file, NaN means unreachable."""
    costs = arrays.values
    options.allow_only(
        ("similarities", *["symmetric"] * isinstance(costs, np.ndarray)), "this NumPy file"
    )
    if options.similarities:
        notes.append("rows are customers and columns are centers")
        return Reading(Instance.from_similarities(costs, weights=arrays.weights), "matrix")
    if isinstance(costs, np.ndarray):
        if costs.ndim != 2:
            raise InputError(
                f"the array has shape {costs.shape}; save a matrix of customers by centers (of "
                f"pdist's result, its squareform), or pass {flag('format', 'points')}"
            )
        if costs.dtype not in (np.float32, np.float64):
            require_memory(8 * costs.size, "converting the matrix to floats")
        if costs.dtype.kind in "iuf" and costs.size:
            costs = mirror_matrix(as_reals(costs, "costs"), None, None, options.symmetric, notes)
        if costs.dtype.kind == "f" and costs.size and np.isnan(costs.min()):
            require_memory(costs.nbytes, "replacing the matrix's NaN by inf")
            costs = np.where(np.isnan(costs), np.inf, costs)
            notes.append("NaN was read as unreachable")
    notes.append("rows are customers and columns are centers")
    try:
        return Reading(Instance.from_matrix(costs, weights=arrays.weights), "matrix")
    except InputError as error:
        if COST_RULE not in str(error):
            raise
        others = (
            f"If the rows are embeddings, pass {flag('metric')}; if similarities, --similarities"
        )
        raise InputError(f"{error}. {others}") from None


def array_points(arrays: Arrays, options: Options) -> Points:
    """Read the array as a row of coordinates for each point."""
    options.allow_only(("metric", "candidates"), "a NumPy file of points")
    values = arrays.values
    if not isinstance(values, np.ndarray) and options.metric is None:
        raise InputError(
            f"a sparse matrix holds costs, unless its rows are points under a {flag('metric')}"
        )
    if values.ndim == 2 and (
        values.shape[1] >= FEWEST_FEATURES or not isinstance(values, np.ndarray)
    ):
        return Points(values, weights=arrays.weights)  # which may well be read as they are
    require_memory(8 * arrays.values.size, "the points")
    values = as_floats(arrays.values, "points")
    return Points(values[:, None] if values.ndim == 1 else values, weights=arrays.weights)


def _array(data: bytes, path: str | None = None) -> NDArray[Any]:
    """Wrap the bytes of an .npy file, or map the file that starts with them, without a copy."""
    with damage_reported(".npy data"):
        file, npy = io.BytesIO(data), np.lib.format
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
        if dtype.hasobject or not dtype.itemsize:
            raise InputError("the array holds Python objects; save it with .astype(float)")
        held = (len(data) if path is None else os.path.getsize(path)) - file.tell()
        if (claimed := math.prod(shape) * dtype.itemsize) > held:
            raise InputError(
                f"the header claims shape {shape}, or {claimed:,} bytes, but the file holds "
                f"{held:,}; it is cut off, so save it again"
            )
        if min(shape, default=0) < 0:
            raise ValueError(f"shape {shape}")
        order: Literal["C", "F"] = "F" if fortran_order else "C"
        if path is not None and claimed:
            return np.memmap(path, dtype, "r", file.tell(), shape, order)
        return np.ndarray(shape, dtype, data, file.tell(), order=order)


def _sparse(arrays: dict[str, NDArray[Any]]) -> Any:
    """Rebuild what `scipy.sparse.save_npz` wrote. `Instance` checks the indices."""
    import scipy.sparse

    layout = arrays["format"].item()
    layout = layout.decode() if isinstance(layout, bytes) else layout
    shape = tuple(map(int, arrays["shape"]))
    require_memory(24 * sum(shape), f"a sparse matrix of shape {shape}")
    values = arrays["data"]
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.inf, values)
    if layout == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return scipy.sparse.coo_array((values, tuple(places)), shape=shape)
    if layout == "dia":
        return scipy.sparse.dia_array((values, arrays["offsets"]), shape=shape)
    kind = getattr(scipy.sparse, {name: f"{name}_array" for name in ("csr", "csc", "bsr")}[layout])
    return kind((values, arrays["indices"], arrays["indptr"]), shape=shape)
