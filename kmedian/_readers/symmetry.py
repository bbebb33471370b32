"""Costs that are given one way and hold both ways, as in half a table of distances."""

from collections.abc import Sequence

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import first_true
from kmedian._instance.notes import Caution
from kmedian._readers.limits import require_memory
from kmedian._readers.options import quote
from kmedian._readers.text.labels import Labels
from kmedian._typing import Floats, Integers, Reals

SYMMETRIC, ONE_WAY = "--symmetric (symmetric=True)", "--no-symmetric (symmetric=False)"
# With fewer places, a single blank is no pattern.
_FEWEST_PLACES = 3
_MIRRORED = Caution(
    f"each cost is given in one direction only, and was read as holding in both; pass {ONE_WAY} "
    "if the other direction is unreachable"
)


def mirror_matrix(
    costs: Reals,
    rows: Sequence[str] | None,
    columns: Sequence[str] | None,
    symmetric: bool | None,
    notes: list[str],
) -> Reals:
    """Fill each NaN from across the diagonal: if asked to, or if just one triangle is given."""
    n = len(costs)
    is_square = costs.shape == (n, n) and (not rows or not columns or set(rows) == set(columns))
    if symmetric and not is_square:
        raise InputError(
            f"{SYMMETRIC} needs the same places in the rows and the columns; make them so, or "
            "leave it out"
        )
    if symmetric is False or not is_square or (symmetric is None and n < _FEWEST_PLACES):
        return costs
    # A look at two corners spares an ordinary matrix all further passes.
    is_aligned = not rows or not columns or list(rows) == list(columns)
    if symmetric is None and is_aligned and costs[0, -1] > 0 and costs[-1, 0] > 0:
        return costs
    require_memory(3 * costs.nbytes, "mirroring the matrix")
    order = np.arange(n)
    if rows and columns:
        position = {name: column for column, name in enumerate(columns)}
        order = np.array([position[name] for name in rows])
    square = costs[:, order]
    lower = np.tri(n, k=-1, dtype=bool)
    for half, other in ((lower, lower.T), (lower.T, lower)):
        if not square[half].any() and square[other].any():
            if symmetric is None:
                notes.append(
                    Caution(f"half of the matrix is 0; pass {SYMMETRIC} if that means blank")
                )
                return costs
            square[half] = np.nan
    blank = np.isnan(square)
    if symmetric is None and not ((blank != blank.T) | ~(lower | lower.T)).all():
        return costs
    if symmetric is None and _is_ring((blank & (lower | lower.T)).sum(axis=1)):
        return costs
    if (differ := (square != square.T) & ~blank & ~blank.T).any():
        j, i = first_true(differ)
        names = rows or [str(row + 1) for row in range(n)]
        raise _clash(names[j], names[i], square[j, i], square[i, j])
    square = np.where(blank, square.T, square)
    square[np.diag_indices(n)] = np.nan_to_num(square.diagonal(), posinf=np.inf)
    notes.append(_MIRRORED if symmetric is None else "each cost holds in both directions")
    return square[:, np.argsort(order)]


def mirror_pairs(
    customers: Labels, centers: Labels, costs: Floats, symmetric: bool | None, notes: list[str]
) -> tuple[Labels, Labels, Floats] | None:
    """Add each pair's reverse: if asked to, or if every two places are paired one way round."""
    sizes = len(customers.ids), len(centers.ids)
    if symmetric is False or (symmetric is None and abs(sizes[0] - sizes[1]) > 1):
        return None
    position = {id_: code for code, id_ in enumerate(customers.ids)}
    codes = np.array([position.setdefault(id_, len(position)) for id_ in centers.ids], np.int32)
    n, ids = len(position), list(position)
    if symmetric is None and not (
        n >= _FEWEST_PLACES and 0 <= 2 * len(costs) - n * (n - 1) <= 2 * n
    ):
        return None
    starts, ends = customers.codes, codes[centers.codes]
    keys = np.minimum(starts, ends).astype(np.int64) * n + np.maximum(starts, ends)
    apart = np.flatnonzero(starts != ends)
    if symmetric is None and not len(apart) == len(np.unique(keys[apart])) == n * (n - 1) // 2:
        return None
    if symmetric is None and _is_ring(np.bincount(starts[apart], minlength=n)):
        return None
    given = np.flatnonzero(costs < np.inf)
    order = given[np.argsort(keys[given], kind="stable")]
    if (differ := (np.diff(keys[order]) == 0) & (np.diff(costs[order]) != 0)).any():
        one, other = order[differ.argmax() :][:2]
        raise _clash(ids[starts[one]], ids[ends[one]], costs[one], costs[other])
    own = np.setdiff1d(np.arange(n, dtype=np.int32), starts[given][starts[given] == ends[given]])
    notes.append(_MIRRORED if symmetric is None else "each cost holds in both directions")
    return (
        Labels(ids, np.concatenate([starts[given], ends[given], own])),
        Labels(ids, np.concatenate([ends[given], starts[given], own])),
        np.concatenate([costs[given], costs[given], np.zeros(len(own))]),
    )


def _is_ring(degrees: Integers) -> bool:
    """Three places in a one-way ring have each pair once too, and are no half of a table."""
    return np.array_equal(degrees, [1, 1, 1])


def _clash(one: str, other: str, forth: float, back: float) -> InputError:
    return InputError(
        f"{quote(one)} and {quote(other)} are paired at the costs {forth:g} and {back:g}; keep "
        f"one of them, or leave out {SYMMETRIC}"
    )
