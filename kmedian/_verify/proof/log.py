"""Checks that a proof log belongs to a result, and that it proves the result's lower bound."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from kmedian._errors import InputError, VerificationError
from kmedian._model import proof_format as records
from kmedian._model.instance import Instance
from kmedian._model.result import Cover, Result
from kmedian._typing import Floats
from kmedian._verify.access import serving_costs, totals_are_whole
from kmedian._verify.blocks import EPSILON, Reader
from kmedian._verify.formula import exact_product
from kmedian._verify.proof.gains import Question, WithinReader
from kmedian._verify.proof.search import Replay
from kmedian._verify.service import require

_REMEDY = "pass the log that was written with this result"


def check_log(instance: Instance, reader: Reader, solution: Result | Cover, path: str) -> None:
    """Replay the log, or raise. All else that the solution claims has been checked."""
    with _opened(path) as log:
        header, highest, end = _survey(log, instance)
        _check_header(instance, solution, header)
        if isinstance(solution, Cover):
            _check_cover(instance, reader, solution, log, highest, end)
        else:
            _check_result(instance, reader, solution, log, highest, end)


def _check_result(
    instance: Instance,
    reader: Reader,
    result: Result,
    log: records.Reader,
    highest: list[Floats],
    end: records.End,
) -> None:
    weights, cap = (
        instance._weights,
        math.inf if result.unserved_cost is None else result.unserved_cost,
    )
    paid = np.minimum(_cheapest(reader, end), cap)[weights > 0]
    require(np.isfinite(paid).all(), f"the proof log is for other costs; {_REMEDY}")
    cost, slack = (
        float(weights[weights > 0] @ paid),
        float(weights[weights > 0] @ reader.slack(paid)),
    )
    require(
        abs(cost - end.cost) <= 2 * (len(weights) + 8) * (EPSILON * cost + math.ulp(0.0)) + slack,
        f"the proof log is for other costs or weights: its centers cost {end.cost!r} there and "
        f"{cost!r} here; {_REMEDY}",
    )
    question, proved = Question(reader, weights, cap, np.array(result.fixed, np.int64)), Fraction(0)
    for k, replay in _replays(question, log, highest):
        require(k + len(result.fixed) == result.k, f"the proof log has a search for {k} centers")
        least = min(replay.least(), 2 * cost + 1)
        if least > -math.inf:
            proved = max(proved, exact_product(weights, replay.bases) + Fraction(least))
    # Only a metric's last digits are forgiven, and never before rounding up.
    own = np.minimum(serving_costs(reader, result.centers, result.assignment)[0], cap)[weights > 0]
    claim, slack = Fraction(result.lower_bound), float(weights[weights > 0] @ reader.slack(own))
    require(
        claim <= proved + Fraction(slack)
        or (claim <= math.ceil(proved) and totals_are_whole(instance, reader, result)),
        f"lower_bound is {result.lower_bound!r}, but the proof log proves only {float(proved)!r}",
    )


def _check_cover(
    instance: Instance,
    reader: Reader,
    cover: Cover,
    log: records.Reader,
    highest: list[Floats],
    end: records.End,
) -> None:
    """A search of k centers, where leaving a customer out costs 1, shows that k are too few."""
    counted, within = instance._weights > 0, math.inf if cover.within is None else cover.within
    least = _cheapest(reader, end)[counted]
    require(
        np.isfinite(least).all() and (least - reader.slack(least) <= within).all(),
        f"the proof log is for other costs: its centers are no cover here; {_REMEDY}",
    )
    sets = WithinReader(reader, within)
    question = Question(sets, counted.astype(np.float64), 1.0, np.empty(0, np.int64))
    proved = cover.dual_bound
    for k, replay in _replays(question, log, highest):
        if not replay.bases.any() and replay.least() > 0:
            proved = max(proved, k + 1)
    require(
        cover.lower_bound <= proved,
        f"lower_bound is {cover.lower_bound}, but the proof log proves only {proved}",
    )


@contextmanager
def _opened(path: str) -> Iterator[records.Reader]:
    try:
        with open(path, "rb") as file:
            yield records.Reader(file, path)
    except OSError as error:
        raise InputError(
            f"the proof log {path} cannot be read ({error.strerror or error}); name the file that "
            "proof= or --proof wrote"
        ) from None


def _survey(
    log: records.Reader, instance: Instance
) -> tuple[records.Header, list[Floats], records.End]:
    """The first record, the highest prices of each search, and the last record."""
    rest = iter(log)
    header = next(rest, None)
    highest: list[Floats] = []
    if not isinstance(header, records.Header):
        log.refuse("it has no header")
    for record in rest:
        if isinstance(record, records.End) and next(rest, None) is None:
            return header, highest, record
        is_search = isinstance(record, records.Search)
        if isinstance(record, records.Header | records.End) or not (highest or is_search):
            log.refuse("its records are out of order")
        if isinstance(record, records.Search | records.Bound):
            values = record[1]
            if len(values) != header.n_customers or not ((values >= 0) & (values < np.inf)).all():
                log.refuse("it needs a finite price of at least 0 for each customer")
            highest.append(
                np.zeros(len(values)) if is_search else np.maximum(highest.pop(), values)
            )
    log.refuse("it has no end")


def _check_header(instance: Instance, solution: Result | Cover, header: records.Header) -> None:
    call = "solve" if header.k else "cover"
    require(
        isinstance(solution, Cover) == (call == "cover") and solution.status != "bicriteria",
        f"the proof log is from {call}, and the result is not; {_REMEDY}",
    )
    pairs: dict[str, tuple[object, object]] = {
        "the number of customers": (header.n_customers, instance.n_customers),
        "the number of centers": (header.n_centers, instance.n_centers),
    }
    limit = None if header.limit == math.inf else header.limit
    if isinstance(solution, Cover):
        pairs["within"] = limit, solution.within
    else:
        pairs["k"], pairs["unserved_cost"] = (header.k, solution.k), (limit, solution.unserved_cost)
        pairs["fixed"] = sorted(header.fixed.tolist()), sorted(solution.fixed)
    for name, (theirs, ours) in pairs.items():
        require(
            theirs == ours,
            f"the proof log is for another problem: {name} is {theirs!r:.60} there and "
            f"{ours!r:.60} here; {_REMEDY}",
        )


def _cheapest(reader: Reader, end: records.End) -> Floats:
    centers = np.unique(end.centers).astype(np.int64)
    require(
        len(centers) and centers[0] >= 0 and centers[-1] < reader.n_centers,
        "the proof log ends with centers that the instance does not have",
    )
    return serving_costs(reader, centers, np.full(reader.n_customers, -1))[0]


def _replays(
    question: Question, log: records.Reader, highest: list[Floats]
) -> Iterator[tuple[int, Replay]]:
    """Each search's k, and its replay when that has come to its end."""
    prices, current = iter(highest), None
    for number, record in enumerate(log):
        if isinstance(record, records.Search | records.End) and current is not None:
            yield current
        try:
            if isinstance(record, records.Search):
                most = question.reader.n_centers - len(question.fixed)
                require(0 <= record.k <= most, f"there are no {record.k} centers to choose")
                require(np.isfinite(question.weights @ record.bases), "its prices overflow")
                current = record.k, Replay(question, record, next(prices))
            elif not isinstance(record, records.Header | records.End):
                assert current is not None
                current[1].apply(record)
        except VerificationError as error:
            raise VerificationError(f"record {number:,} of the proof log: {error}") from None
