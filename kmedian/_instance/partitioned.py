"""An instance whose points are a Dask array or DataFrame."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn

from kmedian._errors import InputError
from kmedian._instance.ids import Ids
from kmedian._instance.instance import Instance
from kmedian._instance.partitions import UNSTEADY, Block, Partitions, Survey


def _refuse(*_: object, **__: object) -> NoReturn:
    raise InputError(
        "the points are a Dask collection, which only solve, sweep and verify take, and only with "
        "weights given to from_points; for anything else, compute the points or a sample first"
    )


class PartitionedInstance(Instance):
    """Rows are known by their positions. What needs the costs in memory is refused.

    Every pass must see the very rows that the first one saw, in that order. So positions mean the
    same in all, and a cost and a bound from different passes are of one problem.

    Attributes:
        _given: The partitions as they were given.
        _kept: What passes over the points have found, for later calls.
    """

    _given: Partitions
    _candidate_ids: Ids | None
    _kept: dict[Hashable, Any]

    def __getattr__(self, name: str) -> Any:
        if name in ("_costs", "_weights", "_customer_ids", "_center_ids", "_given_places"):
            _refuse()
        raise AttributeError(f"'Instance' object has no attribute {name!r}")

    def replace(self, **changes: Any) -> Instance:
        """Refused."""
        _refuse()

    @property
    def n_customers(self) -> int:
        """The number of rows. The first use reads the points."""
        return sum(self._lengths)

    @property
    def n_centers(self) -> int:
        """The number of candidates."""
        return len(self.center_ids)

    @property
    def customer_ids(self) -> Sequence[Hashable]:
        """The rows' positions."""
        return range(self.n_customers)

    @property
    def center_ids(self) -> Sequence[Hashable]:
        """Those of the given candidates, or else the rows' positions."""
        return self.customer_ids if self._candidate_ids is None else self._candidate_ids

    @property
    def _partitions(self) -> Partitions:
        """The partitions to read. After the first pass they refuse any rows but those it saw."""
        partitions: Partitions = self._kept["first"][1] if "first" in self._kept else self._given
        return partitions

    @property
    def _first_survey(self) -> Survey:
        if "first" not in self._kept:
            self._survey(_nothing)
        survey: Survey = self._kept["first"][0]
        return survey

    @property
    def _lengths(self) -> list[int]:
        return self._first_survey.lengths

    @property
    def _total_weight(self) -> float:
        return self._first_survey.weight

    @property
    def _is_on_sphere(self) -> bool:
        return self._partitions.costs.metric == "haversine"

    def _survey(self, task: Callable[..., Any], *shared: Any) -> list[Any]:
        """As `Partitions.survey`, keeping what the first one found."""
        survey, found = self._partitions.survey(task, *shared)
        if "first" not in self._kept:
            self._kept.setdefault("first", (survey, self._given.held_to(survey.digests)))
        if survey != self._first_survey:  # another thread's first pass ran beside this one
            raise InputError(UNSTEADY)
        return found

    def _places_of(self, centers: Any) -> Any:
        """The coordinates of ascending centers."""
        if self._given.has_candidates:
            return self._given.costs.candidates[centers]
        lengths = self._lengths  # after which the partitions are held to the first pass
        return self._partitions.fetch(lengths, centers)

    def __reduce__(self) -> tuple[Any, ...]:
        return of_partitions, (self._given, self._candidate_ids)

    def __repr__(self) -> str:
        parts, metric = self._partitions, self._partitions.costs.metric
        traits = [
            f"points in {len(parts.blocks):,} partitions",
            *[f"{len(parts.costs.candidates):,} centers"] * parts.has_candidates,
            f"{metric if isinstance(metric, str) else 'custom'} distances",
            *["weighted"] * parts.is_weighted,
        ]
        return f"<Instance: {', '.join(traits)}>"


def of_partitions(partitions: Partitions, ids: Ids | None) -> Instance:
    """`ids` are those of any given candidates."""
    if partitions.has_candidates and ids is None:
        ids = range(len(partitions.costs.candidates))
    instance = object.__new__(PartitionedInstance)
    vars(instance).update(_given=partitions, _candidate_ids=ids, _kept={})
    return instance


def _nothing(block: Block, number: int) -> None:
    return None
