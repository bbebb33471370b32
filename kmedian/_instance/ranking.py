"""What `rank` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from kmedian._errors import InputError
from kmedian._instance import documents
from kmedian._instance.answer import CONVERTERS, same
from kmedian._instance.documents import IDS, INTEGERS, NUMBERS, OPTIONAL_NUMBER, STATUS, TABLE
from kmedian._instance.ids import json_id, name_some
from kmedian._typing import Floats, Integers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ranking:
    """Centers in order, so that each prefix is a good choice, and a proof of how good each is.

    Attributes:
        fixed, unserved_cost: What was asked for. The fixed centers come first.
        centers: The columns, in order.
        center_ids: The user's IDs for them.
        costs: `costs[t - 1]` is the total cost of the first t.
        lower_bounds: No t centers cost less than `lower_bounds[t - 1]`. From the t that holds all
            fixed centers on, that speaks of choices that include them.
        gains: What each center takes off the cost of those before it. The first has NaN.
        gaps: The share of each cost that its bound leaves unproved.
        assignment: For each customer the cheapest of all the centers, or -1 if it is unserved.
        prices: A few rows, each with a price for every customer.
        price_rows: The row of `prices` that proves each bound, as for a `Result`.
        status: `converged`; or `time_limit`, if the last centers or bounds are rough ones.
    """

    _KINDS: ClassVar[dict[str, str]] = {
        "status": STATUS,
        "fixed": INTEGERS,
        "unserved_cost": OPTIONAL_NUMBER,
        "centers": INTEGERS,
        "center_ids": IDS,
        "costs": NUMBERS,
        "lower_bounds": NUMBERS,
        "price_rows": INTEGERS,
        "assignment": INTEGERS,
        "prices": TABLE,
    }

    centers: Integers
    center_ids: tuple[Hashable, ...]
    costs: Floats
    lower_bounds: Floats
    assignment: Integers
    prices: Floats
    price_rows: Integers
    status: str
    fixed: tuple[int, ...] = ()
    unserved_cost: float | None = None

    def __post_init__(self) -> None:
        state = vars(self)
        for name, kind in self._KINDS.items():
            if state[name] is not None:
                state[name] = CONVERTERS.get(kind, str)(state[name])
        state["fixed"] = tuple(map(int, self.fixed))

    @property
    def gains(self) -> Floats:
        """What each center takes off the cost of those before it."""
        return np.append([np.nan], self.costs[:-1] - self.costs[1:])

    @property
    def gaps(self) -> Floats:
        """The share of each cost that its bound leaves unproved."""
        return np.maximum(self.costs - self.lower_bounds, 0) / np.where(self.costs, self.costs, 1)

    def to_json(self) -> str:
        """Return strict JSON. An ID that is not text, a number or a tuple is written as text."""
        return documents.write_document(self._to_document())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what `to_json` wrote. This checks the form; `verify` checks the claims."""
        document = documents.parse_document(text, documents.RANKING_VERSION)
        if not documents.is_ranking(document):
            raise InputError("the result is no ranking; pass what Ranking.to_json wrote")
        return cls(**documents.read_fields(document, cls._KINDS, "Ranking"))

    def _to_document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"format_version": documents.RANKING_VERSION}
        for name, kind in self._KINDS.items():
            value = getattr(self, name)
            document[name] = json_id(value) if kind == IDS else np.asarray(value).tolist()
        return document

    def __repr__(self) -> str:
        k = len(self.centers)
        figures = f"cost={self.costs[-1]:.10g}, widest gap={self.gaps.max():.3%}"
        return (
            f"<Ranking: {self.status}, k={k}, {figures}, centers {name_some(self.center_ids, k)}>"
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ranking):
            return NotImplemented
        return all(same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))

    def __hash__(self) -> int:
        return hash(self.centers.tobytes())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


Ranking.__module__ = "kmedian"
