"""Second tables about the customers or the centers, joined by ID."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from kmedian._errors import InputError
from kmedian._model.ids import name_some
from kmedian._model.instance import Instance
from kmedian._model.notes import Caution
from kmedian._model.places import Places, Sites
from kmedian._readers import columns
from kmedian._readers.opening import Second
from kmedian._readers.options import Options, flag
from kmedian._readers.points import id_column, table_sites
from kmedian._readers.table import Table
from kmedian._typing import Floats, Integers


class Joined:
    """The tables that `customers` and `centers` name.

    Attributes:
        options: What is left for the main input. The customers' table takes `weight_col`, the
            centers' `opening_cost_col`, and either takes `id_col` if it has that column.
    """

    def __init__(self, options: Options, notes: list[str]) -> None:
        self._given, self._notes = options, notes
        self._tables = {
            role: Second(role, given, notes)
            for role in ("customers", "centers")
            if (given := getattr(options, role)) is not None
        }
        if options.opening_cost is not None and options.opening_cost_col is not None:
            raise InputError(
                "--opening-cost and --opening-cost-col both set opening costs; keep one"
            )
        self.options = replace(options, customers=None, centers=None, opening_cost=None)
        if "centers" in self._tables:
            self.options = replace(self.options, opening_cost_col=None)
        if "customers" in self._tables:
            self.options = replace(self.options, weight_col=None)
        if any(second.has(options.id_col) for second in self._tables.values()):
            self.options = replace(self.options, id_col=None)

    def apply(self, instance: Instance) -> Instance:
        """Return the instance with weights and opening costs, and with places if it had none."""
        sites: dict[str, Sites] = {}
        if self._given.opening_cost is not None:
            instance = _charged(instance, self._given.opening_cost, self._notes)
        for role, second in self._tables.items():
            with second.reading():
                instance, found = self._join(instance, role, second)
            sites |= {role: found} if found else {}
        if "customers" in sites and tuple(instance.customer_ids) == tuple(instance.center_ids):
            sites.setdefault("centers", sites["customers"])
        if len(sites) == 2:
            return instance._changed(_given_places=Places.of(sites["customers"], sites["centers"]))
        if "centers" in sites and self._given.opening_cost_col is None:
            raise InputError(
                f"{flag('centers')} gives places for maps, which need the customers' too; give "
                f"those with {flag('customers')}"
            )
        return instance

    def _join(self, instance: Instance, role: str, second: Second) -> tuple[Instance, Sites | None]:
        table, is_customers = second.table, role == "customers"
        id_col = self._given.id_col if second.has(self._given.id_col) else None
        weight_col = self._given.weight_col if is_customers else None
        cost_col = None if is_customers else self._given.opening_cost_col
        asked = Options(id_col=id_col, weight_col=weight_col, opening_cost_col=cost_col)
        chosen = columns.named_columns(table, asked)
        amounts = (
            columns.weight_column(table, chosen) if is_customers else chosen.get("opening_cost_col")
        )
        ids = instance.customer_ids if is_customers else instance.center_ids
        label = chosen["id_col"] if id_col else _matching_column(table, ids, amounts)
        rows = match_rows(table, label, ids, role)
        sites = table_sites(table) if instance._places is None else None
        if amounts is None and sites is None:
            raise InputError(
                f"none of the columns {table.listed(table.columns)} is named weight or demand; "
                f"name the weights with {flag('weight_col')}"
                if is_customers
                else "it adds nothing, since it has no coordinates that the input lacks; name its "
                f"opening costs with {flag('opening_cost_col')}, leave it out, or for a file "
                f"of possible places use {flag('candidates')}"
            )
        used = table.meaning("latitude", "longitude", "x", "y") if sites else []
        parts = {"IDs": label, "weights" if is_customers else "opening costs": amounts}
        columns.note_columns(table, parts, used)
        if (costs := columns.read_opening_costs(table, chosen)) is not None:
            instance = _charged(instance, costs[rows], table.notes)
        elif (weights := columns.read_weights(table, amounts)) is not None:
            if (instance._weights != 1).any():
                table.notes.append(Caution("these weights replace those of the main input"))
            instance = instance.replace(weights=weights[rows])
        return instance, sites and Sites(sites.xy[rows], sites.crs)


def _charged(instance: Instance, costs: Floats | float, notes: list[str]) -> Instance:
    if instance._opening_costs is not None:
        notes.append(Caution("these opening costs replace those of the main input"))
    return instance.replace(opening_costs=costs)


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


def _matching_column(table: Table, ids: Sequence[Hashable], weight: int | None) -> int:
    """Return the column that has most of the IDs. One that only numbers the rows comes last."""
    free, names = [c for c in table.columns if c != weight], set(map(str, ids))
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
