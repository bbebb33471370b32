"""What the caller said about a file, and how messages name it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

from kmedian._errors import InputError

Path: TypeAlias = str | PathLike[str]

# The options that name a column with a number for each center.
CENTER_COLUMNS = ("opening_cost_col", "capacity_col")
_OF_COSTS = ("symmetric", "similarities")
# The options that each format obeys. Any other is refused.
FORMATS = {
    "matrix": ("customer_col", "weight_col", "demand_col", "id_col", *_OF_COSTS),
    "pairs": ("customer_col", "center_col", "cost_col", "weight_col", "demand_col", *_OF_COSTS),
    "points": ("metric", "weight_col", "demand_col", "id_col", "candidates", *CENTER_COLUMNS),
    "pmed": (),
    "tsplib": ("metric",),
    "scp": (),
    "rail": (),
    "cap": (),
    "ufl": (),
    "osrm": ("cost_col",),
    "valhalla": ("cost_col",),
    "google": ("cost_col",),
    "network": ("network_weight", "network_nodes", "symmetric"),
}
# The options that name further inputs.
INPUTS = ("candidates", "customers", "centers", "network", "network_nodes")
_QUOTED_LENGTH = 60


@dataclass(frozen=True, eq=False)
class Options:
    """The keyword arguments of `read`, and those that only the command line has."""

    format: str | None = None
    metric: str | Callable[..., float] | None = None
    customer_col: str | None = None
    center_col: str | None = None
    cost_col: str | None = None
    weight_col: str | None = None
    id_col: str | None = None
    candidates: Any = None
    customers: Any = None
    centers: Any = None
    symmetric: bool | None = None
    network: Any = None
    network_weight: str | None = None
    network_nodes: Any = None
    opening_cost_col: str | None = None
    opening_cost: float | None = None
    capacity_col: str | None = None
    capacity: float | None = None
    demand_col: str | None = None
    similarities: bool | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith(("_col", "_weight")) and not isinstance(value, str | None):
                raise InputError(f"{name} is {value!r}; give the column's name as a string")
        if not any(self.symmetric is value for value in (None, True, False)):
            raise InputError(f"symmetric is {self.symmetric!r:.60}; it must be True, False or None")
        if self.similarities and self.symmetric is not None:
            raise InputError(
                "--symmetric does not apply to --similarities; give every pair both ways"
            )
        if self.format not in (None, *FORMATS):
            raise InputError(f"unknown format {self.format!r}; choose from {', '.join(FORMATS)}")

    @property
    def center_columns(self) -> dict[str, Any]:
        """The options that go to whichever table lists the centers."""
        return {name: getattr(self, name) for name in CENTER_COLUMNS}

    def without(self, *names: str) -> "Options":
        """Return these options, with the named ones not given."""
        unset: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **unset)

    def allow_only(self, names: tuple[str, ...], kind: str) -> None:
        """Refuse every option that was given and is not among `names`."""
        for name, value in vars(self).items():
            if value is not None and name not in ("format", *names):
                remedy = "leave it out"
                if name in (*CENTER_COLUMNS, "demand_col"):
                    side = "centers" if name in CENTER_COLUMNS else "customers"
                    remedy = f"give a table that has it with {flag(side)}"
                raise InputError(f"{flag(name)} does not apply to {kind}; {remedy}")

    def settle(self, format: str) -> None:
        """Refuse the options that do not apply to this format."""
        self.allow_only(FORMATS[format], f"a file in the {format} format")


def flag(option: str, value: str | None = None) -> str:
    """Name an option for users of both the command line and Python."""
    if value is None:
        return f"--{option.replace('_', '-')} ({option}=)"
    return f'--{option.replace("_", "-")} {value} ({option}="{value}")'


def quote(text: str | bytes) -> str:
    """Show a piece of a file in a message: short, and with control characters escaped."""
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    return repr(text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "...")
