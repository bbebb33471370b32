"""What all that the solvers return has in common."""

import math
import operator
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields
from decimal import ROUND_FLOOR
from functools import partial
from itertools import zip_longest
from typing import Any, ClassVar, Self

import numpy as np

from kmedian._errors import InputError
from kmedian._instance import documents
from kmedian._instance.documents import (
    FLAG,
    IDS,
    INTEGER,
    INTEGERS,
    NUMBER,
    NUMBERS,
    OPTIONAL_NUMBER,
    STATUS,
    TABLE,
)
from kmedian._instance.ids import json_id, name_some
from kmedian._instance.lazy import is_lazy
from kmedian._typing import Floats, Integers
from kmedian._words import counted, number, percent, printable

# Centers that a notebook lists.
_MOST_SHOWN = 20

# Runs of keys that several kinds of answer have in their JSON form.
ASKED = {"status": STATUS, "k": INTEGER, "fixed": INTEGERS}
SERVED = {"centers": INTEGERS, "center_ids": IDS, "assignment": INTEGERS, "prices": NUMBERS}
FOUND = {"dual_bound": NUMBER, "gap": NUMBER} | SERVED


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer:
    """Open centers and whom they serve, with frozen fields, equality, pickling and JSON."""

    # The keys of the JSON form in order, and what each holds.
    _KINDS: ClassVar[dict[str, str]]
    # Those of version 2. Without any of them in use, a document is of version 1.
    _LATER: ClassVar[dict[str, str]] = {}
    # The fields with what the call optimizes, and with what is proved of the best such value.
    _NAMES: ClassVar[tuple[str, str]] = "cost", "lower_bound"
    # How its bounds are rounded for people, so that they stay true.
    _ROUNDING: ClassVar[str] = ROUND_FLOOR

    centers: Integers
    center_ids: tuple[Hashable, ...]
    assignment: Integers
    prices: Floats
    dual_bound: float
    status: str
    fixed: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        state = vars(self)
        for name, kind in self._kinds(state, documents.FORMAT_VERSION).items():
            if (value := state.get(name)) is not None:
                state[name] = CONVERTERS.get(kind, str)(value)
        state["fixed"] = tuple(map(int, self.fixed))

    @property
    def gap(self) -> float:
        """The distance between the value and its bound, as a share of the larger."""
        return shortfall(self._value, self._bound)

    @property
    def _value(self) -> float:
        return float(getattr(self, self._NAMES[0]))

    @property
    def _bound(self) -> float:
        bound: float = getattr(self, self._NAMES[1])
        return bound

    @property
    def _version(self) -> int:
        return 2

    @classmethod
    def _kinds(cls, values: Mapping[str, Any], version: int) -> dict[str, str]:
        return cls._KINDS if version == 1 else cls._LATER | cls._KINDS

    def to_json(self) -> str:
        """Return strict JSON. An ID that is not text, a number or a tuple is written as text."""
        return documents.write_document(self._to_document())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what `to_json` wrote. This checks the form; `verify` checks the claims."""
        return cls._from_document(documents.parse_document(text))

    def _to_document(self) -> dict[str, Any]:
        if is_lazy(self.assignment) or is_lazy(self.prices):
            raise InputError(
                "assignment and prices are Dask arrays, which JSON would gather; store them with "
                "Dask, or put computed ones in their place with dataclasses.replace"
            )
        document: dict[str, Any] = {"format_version": self._version}
        for name, kind in self._kinds(vars(self), self._version).items():
            value = getattr(self, name)
            if kind in (INTEGERS, NUMBERS):
                value = np.asarray(value).tolist()
            document[name] = json_id(value) if kind == IDS else value
        return document

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        kinds = cls._kinds(document, document["format_version"])
        values = documents.read_fields(document, kinds, cls.__name__)
        stated_gap = values.pop("gap", None)
        solution = cls(**values)
        # The gap is derived. A document's own is kept aside, for `verify` to compare.
        vars(solution)["_stated_gap"] = stated_gap
        return solution

    def _shown_gap(self) -> str:
        """Write the gap. What rounding error leaves of an optimal one is not shown."""
        return percent(0 if self.status == "optimal" else self.gap)

    def _described(self, *parts: str) -> str:
        """Return the repr, around these parts."""
        centers = f"centers {name_some(self.center_ids, len(self.center_ids)) or 'none'}"
        return f"<{type(self).__name__}: {', '.join([self.status, *parts, centers])}>"

    def _verdict(self) -> str:
        """Say in a few words what is proved."""
        raise NotImplementedError

    def _headline(self) -> str:
        """Say in a sentence what was found, and what is proved."""
        return f"{counted(len(self.centers), 'center')}: {self._verdict()}"

    def _figures(self) -> dict[str, str]:
        """Return the main fields, as a person reads them."""
        return {
            self._NAMES[0]: number(self._value),
            self._NAMES[1].replace("_", " "): number(self._bound, self._ROUNDING),
            "gap": self._shown_gap(),
            "status": self.status,
        }

    def _by_center(self, centers: Integers) -> dict[str, list[str]]:
        """Return further columns for a notebook, with a cell for each of these centers."""
        return {}

    def _repr_html_(self) -> str:
        """A summary for Jupyter."""
        from html import escape

        if is_lazy(self.assignment):
            return f"<p><b>{escape(self._headline())}</b><br>{escape(repr(self))}</p>"
        counts = np.bincount(
            self.centers.searchsorted(self.assignment[self.assignment >= 0]),
            minlength=len(self.centers),
        )
        listed = zip(self.center_ids[:_MOST_SHOWN], counts.tolist(), strict=False)
        rows = [(printable(id_), f"{count:,}") for id_, count in listed]
        if len(counts) > _MOST_SHOWN:
            rows.append((f"{len(counts) - _MOST_SHOWN:,} more", f"{counts[_MOST_SHOWN:].sum():,}"))
        if unserved := np.count_nonzero(self.assignment < 0):
            rows.append(("(unserved)", f"{unserved:,}"))
        figures = ", ".join(f"{name} {value}" for name, value in self._figures().items())
        more = self._by_center(self.centers[:_MOST_SHOWN])
        heads = "".join(f"<th>{name}</th>" for name in ("center", "customers", *more))
        table = zip_longest(*zip(*rows, strict=True), *more.values(), fillvalue="")
        cells = "".join(f"<tr><td>{'</td><td>'.join(map(escape, row))}</td></tr>" for row in table)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{escape(self._headline())}</b><br>{escape(figures)}</p>"
            f"<table><thead><tr>{heads}</tr></thead><tbody>{cells}</tbody></table></div>"
        )

    def __repr__(self) -> str:
        figures = (f"{name}={getattr(self, name):.10g}" for name in self._NAMES)
        return self._described(f"k={vars(self)['k']}", *figures, f"gap={self.gap:.3%}")

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(same(a, b) for a, b in pairs)

    def __hash__(self) -> int:
        return hash((self.status, self.centers.tobytes()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


def shortfall(value: float, bound: float) -> float:
    """Return the share of a value by which a bound is under it."""
    return max(0.0, value - bound) / value if value > 0 else 0.0


def above_best(value: float, bound: float, status: str, best: str = "best") -> str:
    """Say how far a value may be above the least."""
    if status == "optimal" or value <= bound:
        return f"the {best} possible"
    # A gap is a share of the value. "Above the best" is a share of the bound, which is larger.
    if value - bound > 100 * bound:
        return f"perhaps far above the {best} possible"
    return f"at most {percent((value - bound) / bound)} above the {best} possible"


def same(a: Any, b: Any) -> bool:
    """Whether two fields are equal, be they arrays or not."""
    if is_lazy(a) or is_lazy(b):
        return a.shape == b.shape and bool((a == b).all())
    is_array = isinstance(a, np.ndarray) or isinstance(b, np.ndarray)
    return bool(np.array_equal(a, b) if is_array else a == b)


def _frozen_array(dtype: type[np.generic], value: Any) -> Any:
    """Return an array that shares no memory that can still be written. Dask's stay as they are."""
    if not isinstance(value, np.ndarray) and is_lazy(value):
        return value
    array = np.asarray(value)
    if array.dtype != dtype or array.flags.writeable or not array.flags.owndata:
        array = array.astype(dtype, casting="same_kind" if array.size else "unsafe")
        array.setflags(write=False)
    return array


# These give each kind of field its one immutable form. Any other kind is text.
CONVERTERS: dict[str, Callable[[Any], Any]] = {
    INTEGERS: partial(_frozen_array, np.int64),
    NUMBERS: partial(_frozen_array, np.float64),
    TABLE: partial(_frozen_array, np.float64),
    # An infinite limit is no limit, and JSON has no infinity.
    OPTIONAL_NUMBER: lambda value: None if value == math.inf else float(value),
    INTEGER: operator.index,
    NUMBER: float,
    IDS: tuple,
    FLAG: bool,
}
