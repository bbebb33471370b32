"""Messages about an instance: whom they name, and what a call cannot obey."""

from typing import Any

from kmedian._errors import InputError
from kmedian._instance.ids import name_some
from kmedian._instance.instance import Instance


def name_customers(instance: Instance, indices: Any) -> str:
    """Name customers for a message: "customer 'a'", "customers 0, 1, 2, 3, 4 and 7 more"."""
    ids = [instance.customer_ids[int(j)] for j in indices[:5]]
    return f"customer{'' if len(indices) == 1 else 's'} {name_some(ids, len(indices))}"


def refuse_opening_costs(instance: Instance, call: str) -> None:
    """Raise if the instance has opening costs, which this call would ignore."""
    if instance._opening_costs is not None:
        raise InputError(
            f"{call} cannot obey opening costs; use solve or cover, or leave them out: in Python, "
            "with instance.replace(opening_costs=None)"
        )


def refuse_capacities(instance: Instance, call: str) -> None:
    """Raise if the instance has capacities, which this call would ignore."""
    if instance._capacities is not None:
        raise InputError(
            f"{call} cannot obey capacities; use solve, or leave them out: in Python, with "
            "instance.replace(capacities=None)"
        )
