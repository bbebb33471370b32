"""Turn what users pass into arrays of floats, and check the values in them."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from kmedian._costs.data import Costs
from kmedian._errors import InputError
from kmedian._typing import Floats, Mask, Reals

Array = TypeVar("Array", bound=NDArray[Any])

# Totals stay this far below the largest float64, because a bound sums k gains of that size.
LARGEST_TOTAL = 1e300
SMALLEST_TOTAL = 1e-280
MOST_INDICES = 2**31 - 1
# Entries checked at a time. More saves little time and needs larger temporaries.
BLOCK_ENTRIES = 1 << 20
COST_RULE = 'costs must be at least 0 (use inf for "cannot serve")'


def read_only(array: Array) -> Array:
    """Return a view that cannot be written to, and leave the caller's flags alone."""
    view = array.view()
    view.setflags(write=False)
    return view


def first_true(mask: Mask) -> tuple[int, ...]:
    """Return the index of the first true entry, row by row."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def entry(name: str, index: tuple[int, ...]) -> str:
    """Write an entry's place as it is written in Python."""
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def as_reals(value: Any, name: str, *, masked: float = np.nan) -> Reals:
    """Return `value` as aligned native floats of the same value, copying only if it must."""
    # Naming `np.ma` imports it, which takes longer than a small solve.
    if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(value)
        reals = as_reals(value.filled(0), name)
        return np.where(hidden, reals.dtype.type(masked), reals) if hidden.any() else reals
    try:
        array = np.asarray(value)
    except ValueError:
        _refuse_ragged(value, name)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "f" and size in (4, 8):
        dtype = np.float32 if size == 4 else np.float64
        return np.asarray(array, dtype) if array.flags.aligned else np.array(array, dtype)
    if kind in "OUS":
        # NumPy turns a list with one piece of text in it into nothing but text.
        return _from_objects(np.asarray(value, dtype=object), name)
    if kind not in "biuf":
        hint = '; divide times by np.timedelta64(1, "s")' if kind == "m" else ""
        raise InputError(f"{name} has dtype {array.dtype}; it must hold real numbers{hint}")
    with np.errstate(over="ignore"):
        reals = array.astype(np.float32 if size <= 2 else np.float64)
    if size >= 8 and array.size and (kind == "f" or reals.max() >= 2**53 or reals.min() < -(2**53)):
        _check_exact(array, reals, name)
    return reals


def as_floats(value: Any, name: str) -> Floats:
    """Return `value` as C-ordered float64."""
    return np.asarray(as_reals(value, name), dtype=np.float64, order="C")


def largest_cost(costs: Reals, place: Callable[[tuple[int, ...]], str]) -> float:
    """Return the largest finite cost, or refuse the first that is negative or NaN.

    Reads blocks of rows, once each unless they hold an infinity. `place` names an index.
    """
    bits = np.dtype(f"u{costs.itemsize}")
    infinity = np.array(np.inf, costs.dtype).view(bits)
    step = max(1, BLOCK_ENTRIES * len(costs) // max(1, costs.size))
    largest = 0.0
    for start in range(0, len(costs), step):
        block = costs[start : start + step]
        # As unsigned integers, floats keep their order, and NaNs and negatives follow infinity.
        top = block.view(bits).max()
        if top < infinity:
            largest = max(largest, float(top.view(costs.dtype)))
            continue
        if top > infinity and not (block >= 0).all():
            index = first_true(~(block >= 0))
            raise InputError(
                f"{place((start + index[0], *index[1:]))} is {block[index]}; {COST_RULE}"
            )
        largest = max(largest, float(np.where(block < np.inf, block, 0).max()))
    return largest


def without_rounding(costs: Reals) -> Reals:
    """Return a copy with 0 for each cost that is under 0 by no more than rounding, if any is.

    A formula such as 1 - u·v gives those. Float32 results keep their steps when widened or saved.
    """
    least = float(np.fmin.reduce(costs, axis=None, initial=0))
    if not -1e-3 < least < 0:
        return costs
    steps = -least * 2**24
    is_single = costs.itemsize == 4 or (steps > 0.99 and abs(steps - round(steps)) < 0.01 * steps)
    scale = float(costs.max(initial=0, where=costs < np.inf))
    rounding = 32 * float(np.finfo(np.float32 if is_single else np.float64).eps) * scale
    return np.maximum(costs, 0) if -least <= max(rounding, 0 if is_single else 1e-14) else costs


def check_total(largest: float, weights: Floats, name: str = "costs") -> None:
    """Refuse costs of up to `largest` if their weighted total could overflow or underflow."""
    if largest > 0 and largest * float(weights.max()) < SMALLEST_TOTAL:
        raise InputError(
            f"{name} reach only {largest:.3g} and weights {weights.max():.3g}, so totals would "
            "lose their digits; use a smaller unit"
        )
    if not largest * max(float(weights.sum()), len(weights)) <= LARGEST_TOTAL:
        raise InputError(
            f"{name} reach {largest:.3g} and weights sum to {weights.sum():.3g}, so totals could "
            'overflow; use a larger unit, and inf rather than a huge cost for "cannot serve"'
        )


def check_shape(shape: tuple[int, ...], name: str) -> None:
    """Refuse a shape that is not that of a table with at least one entry."""
    if len(shape) != 2:
        raise InputError(f"{name} has shape {shape}; it must have two dimensions, rows and columns")
    if min(shape) < 1:
        raise InputError(f"{name} has shape {shape}; it needs at least one row and one column")
    if max(shape) > MOST_INDICES:
        raise InputError(f"{name} has shape {shape}; the limit is {MOST_INDICES:,} on each side")


def _refuse_ragged(value: Any, name: str) -> NoReturn:
    lengths = [len(row) if hasattr(row, "__len__") else 1 for row in value]
    for row, length in enumerate(lengths):
        if length != lengths[0]:
            raise InputError(
                f"{name}[{row}] has {length} entries and {name}[0] has {lengths[0]}; "
                "all rows must be equally long"
            ) from None
    raise InputError(f"{name} is nested unevenly; each entry must be one number") from None


def _from_objects(array: NDArray[np.object_], name: str) -> Floats:
    reals = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        try:
            if isinstance(item, str | bytes | np.complexfloating):
                raise TypeError
            reals[index] = float(item)
        except (TypeError, ValueError, OverflowError):
            hint = "use kmedian.read for a file" if not index else "keep labels out of the values"
            if item is None:
                hint = 'among costs, use inf for "cannot serve"'
            raise InputError(
                f"{entry(name, index)} is {item!r:.60}; {name} must hold real numbers ({hint})"
            ) from None
    return reals


def _check_exact(array: NDArray[Any], reals: Reals, name: str) -> None:
    with np.errstate(invalid="ignore"):
        changed = (reals.astype(array.dtype) != array) & ~np.isnan(reals)
    if array.dtype.kind != "f":
        # Casting back saturates on some processors, which would hide that the maximum changed.
        changed |= reals >= float(np.iinfo(array.dtype).max)
    if changed.any():
        index = first_true(changed)
        raise InputError(
            f"{entry(name, index)} is {array[index]!s}, which float64 cannot hold exactly; round "
            'it with .astype(float), and use inf rather than a huge cost for "cannot serve"'
        )


def unpickled(costs: Costs, weights: Floats) -> tuple[Costs, Floats]:
    """Return costs and weights from a pickle with their arrays read-only and aligned again."""
    # Buffers sent out of band, as by Dask, may start at any byte. Going by identity keeps
    # `candidates is points`.
    held: dict[int, Any] = {id(part): part for part in (weights, *vars(costs).values())}
    for key, part in held.items():
        if isinstance(part, np.ndarray):
            held[key] = read_only(part if part.flags.aligned else part.copy("K"))
    fields = {name: held[id(part)] for name, part in vars(costs).items()}
    return type(costs)(**fields), held[id(weights)]
