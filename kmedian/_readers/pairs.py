"""A table with a row for each pair of a customer and a center."""

from dataclasses import dataclass, replace
from typing import NoReturn
from unicodedata import normalize

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.ids import name_some
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution
from kmedian._instance.similarities import SIMILARITY_RULE
from kmedian._instance.vocabulary import key, side
from kmedian._instance.weights import DEMANDS, WEIGHTS, Amounts
from kmedian._readers import columns
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.reading import Reading, sparse_instance
from kmedian._readers.symmetry import mirror_pairs
from kmedian._readers.table import Table
from kmedian._readers.text.labels import Labels
from kmedian._typing import Floats, Integers

# From this share of all pairs upward a matrix is smaller than a list of edges.
_DENSE_SHARE = 2 / 3
_MOST_TYPED_IDS = 20_000
# A road network has fewer edges than this for each node.
_MOST_DEGREE = 8


@dataclass(frozen=True)
class _Parts:
    """The columns. `amounts` are those of weights and of demands, if there are any.

    If the sides are `open`, only the first of those can tell which holds the customers.
    """

    customer: int
    center: int
    cost: int
    amounts: dict[Amounts, int]
    open: bool
    may_swap: bool


def read_pairs(table: Table, options: Options) -> Reading:
    """Read pairs. One that is absent, or has no cost, is unreachable."""
    options.settle("pairs")
    parts = _find_parts(table, options)
    numbers = [parts.cost, *dict.fromkeys(parts.amounts.values())]
    values, (customers, centers) = table.read(numbers, [parts.customer, parts.center])
    costs = values[:, 0]
    if options.similarities:
        table.refuse(~np.isfinite(costs), costs, [parts.cost], SIMILARITY_RULE)
    else:
        columns.check_costs(table, costs, [parts.cost])
    is_one_way = options.symmetric is False or (parts.amounts and not options.symmetric)
    is_one_way = is_one_way or bool(options.similarities)
    mirrored = (
        None
        if is_one_way
        else mirror_pairs(customers, centers, costs, options.symmetric, table.notes)
    )
    amounts: dict[Amounts, Floats] = {}
    for kind, column in parts.amounts.items():
        given = values[:, numbers.index(column)]
        table.refuse((given < 0) | np.isinf(given), given, [column], columns.rule_for(kind))
        if not amounts and _sides_are_reversed(table, parts, kind, given, customers, centers):
            customers, centers = centers, customers
            parts = replace(parts, customer=parts.center, center=parts.customer)
        amounts[kind] = _by_customer(table, kind, column, given, customers)
    if not amounts and parts.open and not mirrored:
        _ask_for_sides(table, parts.customer, parts.center)
    if mirrored:
        for kind, known in amounts.items():
            by_id = dict(zip(customers.ids, known, strict=True))
            amounts[kind] = _of_all(kind, mirrored[0].ids, by_id)
        customers, centers, costs = mirrored
    roles = {"customers": parts.customer, "centers": parts.center, "costs": parts.cost}
    held = {kind.many: parts.amounts.get(kind) for kind in (WEIGHTS, DEMANDS)}
    columns.note_columns(table, roles | held)
    _note_lookalikes(table, customers.ids)
    _note_lookalikes(table, centers.ids)
    advice = _advise_network(table, customers, centers)
    assemble = _assemble_similarities if options.similarities else _assemble
    instance = assemble(table, customers, centers, costs, amounts.get(WEIGHTS))
    return Reading(instance.replace(demands=amounts.get(DEMANDS)), "pairs", advice=advice)


def _of_all(kind: Amounts, ids: list[str], known: dict[str, float]) -> Floats:
    if absent := [id_ for id_ in ids if id_ not in known]:
        raise InputError(
            f"no row gives a {kind.one} to {name_some(absent, len(absent))}; pair each with itself "
            f"in a row that does, or give the {kind.many} with {flag('customers')}"
        )
    return np.array([known[id_] for id_ in ids])


def _advise_network(table: Table, customers: Labels, centers: Labels) -> str | None:
    """Return what to do if these are the edges of a network: few pairs, among one set of places."""
    n, n_rows = len(customers.ids), len(customers.codes)
    if n_rows > min(_MOST_DEGREE * n, n * (len(centers.ids) - 1) * _DENSE_SHARE):
        return None
    if 2 * len(set(customers.ids).intersection(centers.ids)) < max(n, len(centers.ids)):
        return None
    advice = (
        "only the listed pairs can serve; if they are the edges of a network, pass "
        f"{flag('format', 'network')} to use the shortest paths, or give this file to --network"
    )
    table.notes.append(Caution(advice) if "source" in map(key, table.names) else advice)
    return advice


def _note_lookalikes(table: Table, ids: list[str]) -> None:
    """Point out IDs that may be one name typed in two ways. Large files are not typed."""
    if len(ids) <= _MOST_TYPED_IDS:
        folded = [normalize("NFKC", id_).casefold().rstrip(".") for id_ in ids]
        if repeat := columns.first_repeat(folded):
            one, other = (quote(ids[position]) for position in repeat)
            table.notes.append(f"{one} and {other} look alike, but were read as different IDs")


def _find_parts(table: Table, options: Options) -> _Parts:
    chosen = columns.named_columns(table, options)
    if not table.has_header and len(table.columns) == 3:
        # Without names, the order is that of `Instance.from_edges`.
        left = [column for column in table.columns if column not in chosen.values()]
        for option in ("customer_col", "center_col", "cost_col"):
            if option not in chosen and left:
                chosen[option] = left.pop(0)
    sides_given = "customer_col" in chosen or "center_col" in chosen
    for option, what, roles in (
        ("customer_col", "customers", ("customer", "origin")),
        ("center_col", "centers", ("center", "destination")),
    ):
        free = [column for column in table.columns if column not in chosen.values()]
        named = [column for column in free if table.meanings[column] in roles]
        named = named or [c for c in free if side(table.names[c]) == roles[0] and not sides_given]
        if option not in chosen and named:
            table.only(named := columns.prefer_ids(table, named), what, option)
            chosen[option] = named[0]
    weight = columns.weight_column(table, chosen)
    free = [
        column
        for column in table.columns
        if column not in (weight, *chosen.values())
        and not (table.meanings[column] == "index" and table.is_numeric(column))
        and (table.names[column] or any(table.samples[column]))
    ]
    cost = chosen["cost_col"] if "cost_col" in chosen else _cost_column(table, free)
    free = [column for column in free if column != cost]
    customer, center = chosen.get("customer_col"), chosen.get("center_col")
    meanings = {table.meanings[c] for c in (customer, center) if c is not None}
    # Routing tools call either side the origin. "Customer" and "center" leave no doubt.
    may_swap = not sides_given and not meanings & {"customer", "center"}
    is_open = may_swap and None in (customer, center)
    if customer is None or center is None:
        found = [c for c in free if table.is_textual(c) or table.meanings[c] == "id"] or free
        sides = [c for c in (customer, center) if c is not None] + found
        if len(sides) != 2 or not _pair_up_best(table, sides, free, found):
            raise InputError(
                f"cannot tell the customers and centers among {table.listed(table.columns)}"
                f"; name them with {flag('customer_col')} and {flag('center_col')}"
            )
        customer = found.pop(0) if customer is None else customer
        center = found.pop(0) if center is None else center
    held = {WEIGHTS: weight, DEMANDS: chosen.get("demand_col")}
    amounts = {kind: column for kind, column in held.items() if column is not None}
    return _Parts(customer, center, cost, amounts, is_open, may_swap)


def _pair_up_best(table: Table, sides: list[int], free: list[int], guessed: list[int]) -> bool:
    """Whether no column of whole numbers, in place of a guessed side, fills a matrix better."""

    def density(one: int, other: int) -> float:
        pairs = list(zip(table.samples[one], table.samples[other], strict=True))
        size = len(set(table.samples[one])) * len(set(table.samples[other]))
        return len(pairs) / size if len(set(pairs)) == len(pairs) else 0

    others = [
        column
        for column in free
        if column not in sides
        and table.meanings[column] in (None, "id")
        and not key(table.names[column]).endswith("rank")
        and all(map(str.isdigit, table.samples[column]))
    ]
    kept = [sides[1 - sides.index(column)] for column in guessed]
    return all(density(one, other) <= density(*sides) for one in kept for other in others)


def _cost_column(table: Table, free: list[int]) -> int:
    named = [column for column in free if table.meanings[column] == "cost"]
    numeric = [
        column
        for column in free
        if table.is_numeric(column)
        and table.meanings[column] in (None, "cost")
        and not key(table.names[column]).endswith(("rank", "id"))
    ]
    totals = [column for column in numeric + named if key(table.names[column]).startswith("total")]
    if named:
        totals = [column for column in totals if column in named] or totals
    found = table.only(sorted(set(totals)) or named or numeric, "costs", "cost_col")
    if found is None:
        raise InputError(
            f"none of the columns {table.listed(table.columns)} seems to hold the costs; "
            f"name it with {flag('cost_col')}"
        )
    return found


def _ask_for_sides(table: Table, one: int, other: int) -> NoReturn:
    raise InputError(
        f"the customers could be in column {table.titles[one]} or {table.titles[other]}; "
        f"say which with {flag('customer_col')}"
    )


def _spread(given: Floats, labels: Labels) -> tuple[Floats, int | None]:
    """Return a weight for each ID, and a row that disagrees with it. Blank weights pass."""
    weights = np.full(len(labels.ids), np.nan)
    known = ~np.isnan(given)
    rows = slice(None) if known.all() else known
    weights[labels.codes[rows]] = given[rows]
    differs = (weights[labels.codes] != given) & known
    return weights, int(differs.argmax()) if differs.any() else None


def _sides_are_reversed(
    table: Table, parts: _Parts, kind: Amounts, given: Floats, customers: Labels, centers: Labels
) -> bool:
    """Use the rule that a customer has one weight, or one demand, to tell the sides apart."""
    if not parts.may_swap:
        return False
    fits = _spread(given, customers)[1] is None
    if fits and not parts.open:
        return False
    fits_reversed = _spread(given, centers)[1] is None
    if fits and fits_reversed:
        _ask_for_sides(table, parts.customer, parts.center)
    if fits or fits_reversed:
        title = table.titles[parts.customer if fits else parts.center]
        table.notes.append(f"column {title} holds the customers, since each has one {kind.one}")
    return fits_reversed


def _by_customer(
    table: Table, kind: Amounts, column: int, given: Floats, customers: Labels
) -> Floats:
    weights, differing = _spread(given, customers)
    if differing is not None:
        code = customers.codes[differing]
        rows = np.flatnonzero((customers.codes == code) & ~np.isnan(given))
        first, second = rows[0], rows[np.argmax(given[rows] != given[rows[0]])]
        raise InputError(
            f"{table.place(first, second)} give customer "
            f"{quote(customers.ids[code])} the {kind.many} {given[first]} and {given[second]} in "
            f"column {table.titles[column]}; give each customer one {kind.one}, or name the right "
            f"columns with {flag('customer_col')} and {flag(f'{kind.one}_col')}"
        )
    if np.isnan(weights).any():
        table.refuse(np.isnan(weights)[customers.codes], given, [column], columns.rule_for(kind))
    return weights


def _assemble(
    table: Table, customers: Labels, centers: Labels, costs: Floats, weights: Floats | None
) -> Instance:
    """Build the instance. A pair's key is its position in the matrix, stored or not."""
    shape = len(customers.ids), len(centers.ids)
    ids = tuple(customers.ids), tuple(centers.ids)
    keys = np.multiply(customers.codes, shape[1], dtype=np.int64)
    keys += centers.codes
    if len(own := _omitted_own_pairs(customers, centers)):
        keys, costs = np.concatenate([keys, own]), np.concatenate([costs, np.zeros(len(own))])
        table.notes.append("no row pairs an ID with itself, so those pairs cost 0")
    ascending = bool((keys[1:] > keys[:-1]).all())
    if len(keys) >= _DENSE_SHARE * shape[0] * shape[1]:
        if ascending and len(keys) == shape[0] * shape[1]:
            matrix = np.ascontiguousarray(costs)
        else:
            matrix = np.full(shape[0] * shape[1], np.nan)
            matrix[keys] = costs
            absent = np.isnan(matrix)
            repeats = np.count_nonzero(absent) + len(keys) - len(matrix)
            if repeats and (clashes := matrix[keys] != costs).any():
                _refuse_clash(table, customers, centers, costs, int(clashes.argmax()))
            matrix[absent] = np.inf
        instance = Instance.from_matrix(matrix.reshape(shape), weights=weights)
        return Instance._create(instance._costs, instance._weights, *ids)
    values, keep = costs, np.ones(len(keys), bool)
    if not ascending:
        order = _sort(keys, shape[0] * shape[1])
        values = costs[order]
        keep[1:] = keys[1:] != keys[:-1]
        if (clashes := ~keep[1:] & (values[1:] != values[:-1])).any():
            _refuse_clash(table, customers, centers, costs, int(order[clashes.argmax()]))
        del order
    keep &= values < np.inf
    if not keep.all():
        keys, values = keys[keep], values[keep]
    return sparse_instance(keys, np.ascontiguousarray(values), *ids, weights)


def _assemble_similarities(
    table: Table, customers: Labels, centers: Labels, values: Floats, weights: Floats | None
) -> Instance:
    """A pair that is absent has a similarity of 0."""
    from scipy.sparse import coo_array

    shape = len(customers.ids), len(centers.ids)
    keys = customers.codes.astype(np.int64) * shape[1] + centers.codes
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    if (clashes := values != values[firsts][places]).any():
        _refuse_clash(table, customers, centers, values, int(clashes.argmax()))
    if set(customers.ids) & set(centers.ids) and not any(
        customers.ids[j] == centers.ids[i]
        for j, i in zip(customers.codes.tolist(), centers.codes.tolist(), strict=True)
    ):
        remark = "no row pairs an ID with itself, so each has a similarity of 0 to itself"
        table.notes.append(Caution(f"{remark}; add those rows if a center stands for itself"))
    matrix = coo_array((values[firsts], (customers.codes[firsts], centers.codes[firsts])), shape)
    instance = Instance.from_similarities(matrix, weights=weights)
    return instance._with_ids(customers.ids, centers.ids)


def _sort(keys: Integers, limit: int) -> Integers:
    """Sort keys below `limit` in place, and return the position that each came from."""
    bits = len(keys).bit_length()
    if limit << bits >= 2**63:
        order = np.argsort(keys)
        keys[:] = keys[order]
        return order
    # Sorting values is several times faster than argsort, so let each carry its position.
    keys <<= bits
    keys |= np.arange(len(keys))
    keys.sort()
    order = keys & ((1 << bits) - 1)
    keys >>= bits
    return order


def _omitted_own_pairs(customers: Labels, centers: Labels) -> Integers:
    """If the sides have the same IDs and no row pairs one with itself, return those keys."""
    if len(customers.ids) == len(centers.ids) and set(customers.ids) == set(centers.ids):
        position = {id_: index for index, id_ in enumerate(centers.ids)}
        own = np.array([position[id_] for id_ in customers.ids], np.int32)
        if not (own[customers.codes] == centers.codes).any():
            return np.arange(len(own), dtype=np.int64) * len(own) + own
    return np.empty(0, np.int64)


def _refuse_clash(
    table: Table, customers: Labels, centers: Labels, costs: Floats, row: int
) -> NoReturn:
    customer, center = customers.codes[row], centers.codes[row]
    rows = np.flatnonzero((customers.codes == customer) & (centers.codes == center))
    first, second = rows[0], rows[np.argmax(costs[rows] != costs[rows[0]])]
    raise InputError(
        f"{table.place(first, second)} both pair "
        f"{quote(customers.ids[customer])} with {quote(centers.ids[center])}, at costs "
        f"{costs[first]} and {costs[second]}; keep one of them"
    )
