"""Weights, demands, opening costs and capacities, given in order or by ID."""

from collections.abc import Container, Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import LARGEST_TOTAL, as_floats, read_only
from kmedian._instance.frames import as_text
from kmedian._instance.ids import Ids, as_ids, is_pandas, name_some, plain_list
from kmedian._instance.notes import Caution, warn_of
from kmedian._typing import Floats


class Amounts(NamedTuple):
    """How messages name an argument, one of its values, its owner, and the owner's place."""

    name: str
    one: str
    owner: str
    place: str
    may_be_infinite: bool = False

    @property
    def many(self) -> str:
        """The plural of `one`."""
        return self.name.replace("_", " ")


WEIGHTS = Amounts("weights", "weight", "customer", "row")
OPENING_COSTS = Amounts("opening_costs", "opening cost", "center", "column")
CAPACITIES = Amounts("capacities", "capacity", "center", "column", may_be_infinite=True)
DEMANDS = Amounts("demands", "demand", "customer", "row")


def check_weights(
    weights: Any, n: int, ids: Ids | None, others: Container[Hashable] = ()
) -> Floats:
    """Return a read-only copy of n weights, as `check_amounts` reads them; by default, ones."""
    if weights is None:
        return read_only(np.ones(n))
    values = check_amounts(WEIGHTS, weights, n, ids, others)
    if not values.any():
        raise InputError("all weights are 0; give at least one customer a positive weight")
    return values


def check_optional(kind: Amounts, given: Any, ids: Ids) -> Floats | None:
    """As `check_amounts`, where one number stands for all, and None for no such amounts."""
    if given is None:
        return None
    spread = np.full(len(ids), given) if isinstance(given, Real) else given
    return check_amounts(kind, spread, len(ids), ids)


def check_amounts(
    kind: Amounts, given: Any, n: int, ids: Ids | None, others: Container[Hashable] = ()
) -> Floats:
    """Return a read-only copy of n numbers of at least 0, finite unless the kind allows otherwise.

    A mapping goes by ID, and may also hold the keys in `others`. So does a pandas Series if the
    owners have labels, unless its own index just counts the rows and those labels do not.
    """
    name, one, owner, place, may_be_infinite = kind
    if ids is not None and is_pandas(given, "Series"):
        counts_rows = plain_list(given.index, f"{name}.index") == list(range(n))
        if not counts_rows:
            given = series_as_mapping(given, name)
        elif {*(labels := list(map(str, ids)))} == {*(rows := list(map(str, range(n))))}:
            given = series_as_mapping(given, name)
            if labels != rows:
                warn_of([_by_index(kind)])
    if isinstance(given, Mapping):
        given = _look_up(kind, given, range(n) if ids is None else ids, others)
    values = as_floats(given, name).copy()
    if values.shape != (n,):
        raise InputError(
            f"{name} has shape {values.shape} and there are {n} {owner}s; give one {one} for "
            f"each {owner} (each {place} of the costs)"
        )
    valid = (values >= 0) & (may_be_infinite | (values < np.inf))
    if not valid.all():
        j = int(np.argmin(valid))
        whose = "" if ids is None else f" ({owner} {ids[j]!r})"
        bad = np.flatnonzero(~valid)[1:]
        more = [int(b) if ids is None else ids[b] for b in bad[:5].tolist()]
        also = f", also for {name_some(more, len(bad))}" if more else ""
        rule = 'at least 0 (use inf for "no limit")' if may_be_infinite else "finite and at least 0"
        raise InputError(f"{name}[{j}]{whose} is {values[j]}; {kind.many} must be {rule}{also}")
    finite = values[values < np.inf] if may_be_infinite else values
    with np.errstate(over="ignore"):
        if finite.sum() > LARGEST_TOTAL:
            raise InputError(
                f"{kind.many} reach {finite.max():.3g}, so totals overflow; use a larger unit"
            )
    return read_only(values)


def series_as_mapping(series: Any, name: str = "weights") -> dict[Hashable, Any]:
    """Return a pandas Series as a dictionary by its index."""
    return dict(zip(as_ids(series.index, f"{name}.index"), series.tolist(), strict=True))


def _by_index(kind: Amounts) -> Caution:
    return Caution(
        f"the index of {kind.name} counts the rows, and was matched with the {kind.owner}s' IDs, "
        f"which are the same numbers in another order; pass {kind.name}.to_numpy() to go by "
        f"position, or {kind.name}.to_dict()"
    )


def _look_up(
    kind: Amounts, given: Mapping[Any, Any], ids: Ids, others: Container[Hashable]
) -> list[Any]:
    name, one, owner = kind.name, kind.one, kind.owner
    # IDs that `read` took from a table are text, and the user's own may be numbers.
    if not others and isinstance(given, dict) and all(isinstance(id_, str) for id_ in ids):
        renamed = {as_text(key): value for key, value in given.items()}
        if len(renamed) == len(given) and ids[0] not in given and ids[0] in renamed:
            given = renamed
    values, absent = [], []
    for id_ in ids:
        try:
            values.append(given[id_])
        except KeyError:
            absent.append(id_)
    if absent:
        raise InputError(
            f"{name} has no entry for {owner} {name_some(absent, len(absent))}; give every "
            f"{owner} {'an' if one[0] in 'aeiou' else 'a'} {one}"
        )
    known = set(ids)
    if unknown := [key for key in given if key not in known and key not in others]:
        raise InputError(
            f"{name} has an entry for {name_some(unknown, len(unknown))}, which is not a "
            f"{owner}; remove the entry or give that {owner}'s costs"
        )
    return values
