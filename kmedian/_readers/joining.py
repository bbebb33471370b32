"""Second tables about the customers or the centers, joined by ID."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.ids import name_some
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution
from kmedian._instance.places import Places, Sites
from kmedian._readers import columns
from kmedian._readers.opening import Second
from kmedian._readers.options import CENTER_COLUMNS, Options, flag
from kmedian._readers.points import id_column, table_sites
from kmedian._readers.table import Table
from kmedian._typing import Floats, Integers

# The options that give all centers the same number, and what `Instance.replace` calls it.
_FOR_ALL = {"opening_cost": "opening_costs", "capacity": "capacities"}
_CUSTOMER_COLUMNS = ("weight_col", "demand_col")


class Joined:
    """The tables that `customers` and `centers` name.

    Attributes:
        options: What is left for the main input. The customers' table takes `weight_col` and
            `demand_col`, the centers' `opening_cost_col` and `capacity_col`, and either takes
            `id_col` if it has that column.
    """

    def __init__(self, options: Options, notes: list[str]) -> None:
        self._given, self._notes = options, notes
        self._tables = {
            role: Second(role, given, notes)
            for role in ("customers", "centers")
            if (given := getattr(options, role)) is not None
        }
        for option, name in _FOR_ALL.items():
            if None not in (getattr(options, option), getattr(options, f"{option}_col")):
                word, what = f"--{option.replace('_', '-')}", name.replace("_", " ")
                raise InputError(f"{word} and {word}-col both set {what}; keep one")
        self.options = options.without("customers", "centers", *_FOR_ALL)
        if "centers" in self._tables:
            self.options = self.options.without(*CENTER_COLUMNS)
        if "customers" in self._tables:
            self.options = self.options.without(*_CUSTOMER_COLUMNS)
        if any(second.has(options.id_col) for second in self._tables.values()):
            self.options = self.options.without("id_col")

    def apply(self, instance: Instance) -> Instance:
        """Return the instance with the tables' numbers, and with places if it had none."""
        sites: dict[str, Sites] = {}
        for option, name in _FOR_ALL.items():
            if (amount := getattr(self._given, option)) is not None:
                instance = _replaced(instance, name, amount, self._notes)
        for role, second in self._tables.items():
            with second.reading():
                instance, found = self._join(instance, role, second)
            sites |= {role: found} if found else {}
        if "customers" in sites and tuple(instance.customer_ids) == tuple(instance.center_ids):
            sites.setdefault("centers", sites["customers"])
        if len(sites) == 2:
            return instance._changed(_given_places=Places.of(sites["customers"], sites["centers"]))
        if "centers" in sites and not any(self._given.center_columns.values()):
            raise InputError(
                f"{flag('centers')} gives places for maps, which need the customers' too; give "
                f"those with {flag('customers')}"
            )
        return instance

    def _join(self, instance: Instance, role: str, second: Second) -> tuple[Instance, Sites | None]:
        table, is_customers = second.table, role == "customers"
        id_col = self._given.id_col if second.has(self._given.id_col) else None
        own = _CUSTOMER_COLUMNS if is_customers else CENTER_COLUMNS
        asked = Options(id_col=id_col, **{name: getattr(self._given, name) for name in own})
        chosen = columns.named_columns(table, asked)
        weight = columns.weight_column(table, chosen) if is_customers else None
        parts = {"weights": weight} if is_customers else {}
        parts |= columns.amount_columns(chosen)
        amounts = {*parts.values()} - {None}
        ids = instance.customer_ids if is_customers else instance.center_ids
        label = chosen["id_col"] if id_col else _matching_column(table, ids, amounts)
        rows = match_rows(table, label, ids, role)
        sites = table_sites(table) if instance._places is None else None
        if not amounts and sites is None:
            raise InputError(
                f"none of the columns {table.listed(table.columns)} is named weight or demand; "
                f"name the weights with {flag('weight_col')}"
                if is_customers
                else "it adds nothing, since it has no coordinates that the input lacks; name its "
                f"opening costs with {flag('opening_cost_col')} or its capacities with "
                f"{flag('capacity_col')}, leave it out, or for a file "
                f"of possible places use {flag('candidates')}"
            )
        used = table.meaning("latitude", "longitude", "x", "y") if sites else []
        if weight is None and (instance._weights != 1).any():
            parts.pop("weights", None)  # or a note would say that they are all 1
        columns.note_columns(table, {"IDs": label, **parts}, used)
        for name, values in columns.read_amounts(table, chosen).items():
            instance = _replaced(instance, name, values[rows], table.notes)
        if (weights := columns.read_weights(table, weight)) is not None:
            if (instance._weights != 1).any():
                table.notes.append(Caution("these weights replace those of the main input"))
            instance = instance.replace(weights=weights[rows])
        return instance, sites and Sites(sites.xy[rows], sites.crs)


def _replaced(instance: Instance, name: str, values: Floats | float, notes: list[str]) -> Instance:
    if name == "opening_costs" and instance._opening_costs is not None:
        notes.append(Caution("these opening costs replace those of the main input"))
    return instance.replace(**{name: values})


def match_rows(table: Table, label: int, ids: Sequence[Hashable], role: str) -> Integers:
    """Return the row of each ID. The table must list just those."""
    listed = columns.read_ids(table, label, f"name another column with {flag('id_col')}") or []
    rows = {id_: row for row, id_ in enumerate(listed)}
    names = list(map(str, ids))
    absent, unknown = (
        [n for n in names if n not in rows],
        sorted(rows.keys() - set(names), key=rows.__getitem__),
    )
    if absent or unknown:
        faults = [f"lacks the {role} {name_some(absent, len(absent))}"] * bool(absent)
        faults += [f"lists {name_some(unknown, len(unknown))}, which are not {role}"] * bool(
            unknown
        )
        raise InputError(
            f"column {table.titles[label]} {', and '.join(faults)}; write the same IDs in both, "
            f"leading zeros too, or name another column with {flag('id_col')}"
        )
    return np.array([rows[name] for name in names])


def _matching_column(table: Table, ids: Sequence[Hashable], aside: Collection[int | None]) -> int:
    """Return the column that has most of the IDs. One that only numbers the rows comes last."""
    free, names = [c for c in table.columns if c not in aside], set(map(str, ids))
    usual = id_column(table, free)
    free = [c for c in free if c == usual or table.meanings[c] != "index"]
    shared = {c: len(names.intersection(table.samples[c])) for c in free}
    best = [c for c in free if shared[c] == max(shared.values()) > 0]
    if usual is not None and (usual in best or not best):
        return usual
    found = table.only(best, "IDs", "id_col")
    if found is None:
        raise InputError(
            f"none of the columns {table.listed(table.columns)} has IDs such as "
            f"{next(iter(ids))!r}; add one"
        )
    return found
