"""What an `Instance` holds in place of costs and weights when its points are on Dask."""

from collections.abc import Callable, Hashable
from typing import Any

from kmedian._errors import InputError
from kmedian._instance.dask.partitions import UNSTEADY, Block, Partitions, Survey
from kmedian._instance.ids import Ids


class DaskPoints:
    """Partitioned points, whose rows are known by their positions.

    Every pass must see the very rows that the first one saw, in that order. So positions mean the
    same in all, and a cost and a bound from different passes are of one problem.

    Attributes:
        _given: The partitions as they were given.
        _candidate_ids: The IDs of the given candidates, or None if the points are the candidates.
        _kept: What passes over the points have found, for later calls.
    """

    def __init__(self, partitions: Partitions, candidate_ids: Ids | None) -> None:
        if partitions.has_candidates and candidate_ids is None:
            candidate_ids = range(len(partitions.costs.candidates))
        self._given = partitions
        self._candidate_ids = candidate_ids
        self._kept: dict[Hashable, Any] = {}

    @property
    def customer_ids(self) -> Ids:
        """The rows' positions. The first use reads the points."""
        return range(sum(self._lengths))

    @property
    def center_ids(self) -> Ids:
        """The IDs of the given candidates, or else the rows' positions."""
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
        return DaskPoints, (self._given, self._candidate_ids)

    def __str__(self) -> str:
        parts = self._given
        metric = parts.costs.metric
        traits = [
            f"points in {len(parts.blocks):,} partitions",
            *[f"{len(parts.costs.candidates):,} centers"] * parts.has_candidates,
            f"{metric if isinstance(metric, str) else 'custom'} distances",
            *["weighted"] * parts.is_weighted,
        ]
        return ", ".join(traits)


def _nothing(block: Block, number: int) -> None:
    return None
