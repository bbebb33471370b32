"""What the solvers return."""

import math
import operator
from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from kmedian._model import documents
from kmedian._model.documents import IDS, INTEGER, INTEGERS, NUMBER, NUMBERS, OPTIONAL_NUMBER
from kmedian._model.ids import json_id, name_some
from kmedian._typing import Floats, Integers
from kmedian._words import bound, counted, number, percent, printable

# Centers that a notebook lists.
_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Solution:
    """What `Result` and `Cover` share: frozen fields, equality, pickling and JSON."""

    # The keys of the JSON form in order, and what each holds.
    _KINDS: ClassVar[dict[str, str]]

    centers: Integers
    center_ids: tuple[Hashable, ...]
    assignment: Integers
    prices: Floats
    status: str

    def __post_init__(self) -> None:
        state = vars(self)
        for name, kind in self._KINDS.items():
            if name in state:
                state[name] = _freeze(state[name], kind)

    def to_json(self) -> str:
        """Return strict JSON. An ID that is not text, a number or a tuple is written as text."""
        return documents.write_document(self._to_document())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what `to_json` wrote. This checks the form; `verify` checks the claims."""
        return cls._from_document(documents.parse_document(text))

    def _to_document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"format_version": documents.FORMAT_VERSION}
        for name, kind in self._KINDS.items():
            value = getattr(self, name)
            if kind in (INTEGERS, NUMBERS):
                value = np.asarray(value).tolist()
            document[name] = json_id(value) if kind == IDS else value
        return document

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        values = documents.read_fields(document, cls._KINDS, cls.__name__)
        stated_gap = values.pop("gap", None)
        solution = cls(**values)
        # The gap is derived. A document's own is kept aside, for `verify` to compare.
        vars(solution)["_stated_gap"] = stated_gap
        return solution

    def _verdict(self) -> str:
        """Say in a few words what is proved."""
        raise NotImplementedError

    def _headline(self) -> str:
        """Say in a sentence what was found, and what is proved."""
        return f"{counted(len(self.centers), 'center')}: {self._verdict()}"

    def _figures(self) -> dict[str, str]:
        """Return the main fields, as a person reads them."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        """A summary for Jupyter."""
        from html import escape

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
        cells = "".join(f"<tr><td>{escape(name)}</td><td>{count}</td></tr>" for name, count in rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{escape(self._headline())}</b><br>{escape(figures)}</p>"
            f"<table><thead><tr><th>center</th><th>customers</th></tr></thead><tbody>{cells}"
            "</tbody></table></div>"
        )

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)

    def __hash__(self) -> int:
        return hash((self.status, self.centers.tobytes()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(_Solution):
    """Open centers, their cost, and a proof of how little any k centers can cost.

    Attributes:
        k, fixed, unserved_cost: What was asked for.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer the column that serves it, or -1 if it is unserved.
        cost: The weighted total.
        prices: One for each customer. They prove `dual_bound`.
        dual_bound: The weighted sum of the prices less the k largest gains, where a center's gain
            is `weights @ maximum(prices - costs[:, center], 0)`. Fixed centers count among the k.
        lower_bound: No k centers cost less. It is `dual_bound`, or more by integrality or search.
        status: `optimal`, `within_gap`, `converged`, `time_limit` or `stopped`; `bicriteria` from
            `approximate`, which may open more than k centers.
        size_bound: The most centers promised.
    """

    _KINDS: ClassVar[dict[str, str]] = {
        "status": documents.STATUS,
        "k": INTEGER,
        "fixed": INTEGERS,
        "unserved_cost": OPTIONAL_NUMBER,
        "size_bound": INTEGER,
        "cost": NUMBER,
        "lower_bound": NUMBER,
        "dual_bound": NUMBER,
        "gap": NUMBER,
        "centers": INTEGERS,
        "center_ids": IDS,
        "assignment": INTEGERS,
        "prices": NUMBERS,
    }

    k: int
    fixed: tuple[int, ...] = ()
    unserved_cost: float | None = None
    cost: float
    dual_bound: float
    lower_bound: float
    size_bound: int

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["fixed"] = tuple(map(int, self.fixed))

    @property
    def gap(self) -> float:
        """The share of the cost that the best k centers might save: 0 if that is proved none."""
        return max(0.0, self.cost - self.lower_bound) / self.cost if self.cost > 0 else 0.0

    def _shown_gap(self) -> str:
        """Write the gap. What rounding error leaves of an optimal one is not shown."""
        return percent(0 if self.status == "optimal" else self.gap)

    def _verdict(self) -> str:
        if self.status == "bicriteria":
            return f"no dearer than the best possible with {self.k:,}"
        if self.status == "optimal" or self.cost <= self.lower_bound:
            return "the best possible"
        # `gap` is a share of the cost. "Above the best" is a share of the bound, which is larger.
        excess = self.cost - self.lower_bound
        if excess > 100 * self.lower_bound:
            return "perhaps far above the best possible"
        return f"at most {percent(excess / self.lower_bound)} above the best possible"

    def _figures(self) -> dict[str, str]:
        proved = {"lower bound": bound(self.lower_bound), "gap": self._shown_gap()}
        return {"cost": number(self.cost), **proved, "status": self.status}

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, k={self.k}, cost={self.cost:.10g}, "
            f"lower_bound={self.lower_bound:.10g}, gap={self.gap:.3%}, "
            f"centers {name_some(self.center_ids, len(self.center_ids))}>"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cover(_Solution):
    """Centers that serve every customer of positive weight, and a proof of how few can.

    Attributes:
        within: The most that serving a customer may cost, or None for any finite cost.
        centers: The open columns, ascending.
        center_ids: The user's IDs for them.
        assignment: For each customer the column that serves it. Only weight 0 allows -1.
        prices: At least 0 for each customer. A center's load is the sum over those it may serve.
        dual_bound: What the prices prove: the larger of `sum(prices) / max(loads)` and
            `sum(prices) - sum(maximum(loads - 1, 0))`, rounded up.
        lower_bound: No fewer centers serve everyone. It is `dual_bound`, or more by search.
        status: `optimal` if there are `lower_bound` centers; otherwise why the work ended.
    """

    _KINDS: ClassVar[dict[str, str]] = {
        "status": documents.STATUS,
        "within": OPTIONAL_NUMBER,
        "lower_bound": INTEGER,
        "dual_bound": INTEGER,
        "centers": INTEGERS,
        "center_ids": IDS,
        "assignment": INTEGERS,
        "prices": NUMBERS,
    }

    within: float | None = None
    dual_bound: int
    lower_bound: int

    def _verdict(self) -> str:
        if self.status == "optimal":
            return "the fewest possible"
        return f"at most {len(self.centers) - self.lower_bound:,} above the fewest possible"

    def _figures(self) -> dict[str, str]:
        reach = {} if self.within is None else {"within": number(self.within)}
        return reach | {"lower bound": f"{self.lower_bound:,}", "status": self.status}

    def __repr__(self) -> str:
        return (
            f"<Cover: {self.status}, size={len(self.centers)}, lower_bound={self.lower_bound}, "
            f"centers {name_some(self.center_ids, len(self.center_ids))}>"
        )


# Set afterwards, because `dataclass` looks a class's module up while the package is still loading.
Result.__module__ = Cover.__module__ = "kmedian"


def solution_from_json(text: str | bytes) -> Result | Cover:
    """Read the JSON of a `Result` or of a `Cover`, whichever it is."""
    document = documents.parse_document(text)
    if "within" in document and "k" not in document:
        return Cover._from_document(document)
    return Result._from_document(document)


def _freeze(value: Any, kind: str) -> Any:
    """Return a field in its one immutable form, sharing no memory that can still be written."""
    if kind in (INTEGERS, NUMBERS):
        array = np.asarray(value)
        dtype = np.int64 if kind == INTEGERS else np.float64
        if array.dtype != dtype or array.flags.writeable or not array.flags.owndata:
            array = array.astype(dtype, casting="same_kind" if array.size else "unsafe")
            array.setflags(write=False)
        return array
    if kind == OPTIONAL_NUMBER:
        # An infinite limit is no limit, and JSON has no infinity.
        return None if value is None or value == math.inf else float(value)
    converters: dict[str, Any] = {INTEGER: operator.index, NUMBER: float, IDS: tuple}
    return converters.get(kind, str)(value)
