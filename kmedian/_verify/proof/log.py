"""Checks that a proof log belongs to a result, and that it proves the result's lower bound."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from kmedian._errors import InputError, VerificationError
from kmedian._instance import proof_format as records
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.reach import Coverage, Minimax
from kmedian._instance.result import Cover, Result
from kmedian._typing import Floats, Indices, Integers, Mask
from kmedian._verify.access import serving_costs, totals_are_whole
from kmedian._verify.blocks import EPSILON, Reader, is_whole
from kmedian._verify.formula import exact_product
from kmedian._verify.proof.gains import Question
from kmedian._verify.proof.listed import ListedReplay
from kmedian._verify.proof.search import Replay
from kmedian._verify.reach import total_weight
from kmedian._verify.rule import Rule, rule_of
from kmedian._verify.service import Checked, require
from kmedian._verify.within import WithinReader, below, limited

_REMEDY = "pass the log that was written with this result"
_NewReplay = Callable[[Question, records.Search, Floats], Replay]


class _Log(NamedTuple):
    """The records, the highest prices of each search, and the last record."""

    file: records.Reader
    highest: list[Floats]
    end: records.End


def check_log(
    instance: Instance, reader: Reader, answer: Answer, path: str, checked: Checked
) -> None:
    """Replay the log, or raise. All else that the answer claims has been checked."""
    with _opened(path) as file:
        header, highest, end = _survey(file, instance)
        _check_header(instance, answer, header)
        log = _Log(file, highest, end)
        if isinstance(answer, Result) and instance._capacities is not None:
            _check_capacitated(instance, reader, answer, log, checked)
        elif isinstance(answer, Result):
            _check_result(instance, reader, answer, log)
        elif isinstance(answer, Cover):
            _check_cover(instance, reader, answer, log)
        elif isinstance(answer, Coverage):
            _check_coverage(instance, reader, answer, log)
        elif isinstance(answer, Minimax):
            _check_minimax(instance, reader, answer, log)


def _check_result(instance: Instance, reader: Reader, result: Result, log: _Log) -> None:
    weights, rule = instance._weights, rule_of(instance, result)
    cap, counted = math.inf if result.unserved_cost is None else result.unserved_cost, weights > 0

    def paid_to(centers: Indices | Integers) -> Floats:
        least = _cheapest(reader, centers)[counted]
        return np.minimum(np.where(_is_within(reader, least, result.within), least, np.inf), cap)

    paid = paid_to(log.end.centers)
    require(np.isfinite(paid).all(), f"the proof log is for other costs; {_REMEDY}")
    cost, slack = float(weights[counted] @ paid), float(weights[counted] @ reader.slack(paid))
    if instance._opening_costs is not None and result.budget is None:
        cost += math.fsum(instance._opening_costs[log.end.centers])
    error = 2 * (len(weights) + 8) * (EPSILON * cost + math.ulp(0.0))
    require(
        abs(cost - log.end.cost) <= error + slack,
        f"the proof log is for other costs or weights: its centers cost {log.end.cost!r} there and "
        f"{cost!r} here; {_REMEDY}",
    )
    rule.tighten()
    costs = limited(reader, result.within)
    proved = _least_total(Question(costs, weights, cap, rule), log, cost)
    # Only a metric's last digits are forgiven, and never before rounding up.
    claim = Fraction(result.lower_bound)
    slack = float(weights[counted] @ reader.slack(paid_to(result.centers)))
    require(
        claim <= proved + Fraction(slack)
        or (claim <= math.ceil(proved) and totals_are_whole(instance, costs, result)),
        f"lower_bound is {result.lower_bound!r}, but the proof log proves only {float(proved)!r}",
    )


def _check_capacitated(
    instance: Instance, reader: Reader, result: Result, log: _Log, checked: Checked
) -> None:
    """The log has no assignment to work a cost out from, so it must end as the result does."""
    require(
        log.end.cost == result.cost and np.array_equal(np.sort(log.end.centers), result.centers),
        f"the proof log ends with other centers or another cost than the result has; {_REMEDY}",
    )
    costs, claim = limited(reader, result.within), Fraction(result.lower_bound)

    def rounds_up_to_claim(bound: Fraction) -> bool:
        return claim <= math.ceil(bound) and totals_are_whole(instance, costs, result)

    # Last digits of `dual_bound` were forgiven, and rounding those up would gain a whole unit.
    rented = Fraction(max(min(checked.bound, result.dual_bound), 0))
    if claim <= result.dual_bound or rounds_up_to_claim(rented):
        return
    rule, cap = rule_of(instance, result), result.unserved_cost
    rule.tighten()
    question = Question(costs, instance._weights, math.inf if cap is None else cap, rule)
    new = partial(ListedReplay, instance, result.lower_bound)
    proved = _least_total(question, log, result.cost, new)
    require(
        claim <= proved + Fraction(checked.slack) or rounds_up_to_claim(proved),
        f"lower_bound is {result.lower_bound!r}, but the proof log proves only "
        f"{float(max(proved, rented))!r}",
    )


def _check_cover(instance: Instance, reader: Reader, cover: Cover, log: _Log) -> None:
    """A search of k centers, where leaving a customer out costs 1, shows that k are too few."""
    counted, rule = instance._weights > 0, rule_of(instance, cover)
    require(
        _is_within(reader, _cheapest(reader, log.end.centers)[counted], cover.within).all(),
        f"the proof log is for other costs: its centers are no cover here; {_REMEDY}",
    )
    sets, proved = WithinReader(reader, cover.within), Fraction(cover.dual_bound)
    if cover.weighted:
        least = _least_total(
            Question(sets, np.sign(instance._weights), math.inf, rule), log, cover.cost
        )
        proved = max(proved, Fraction(math.ceil(least)) if rule.is_whole else least)
    else:

        def ask(search: records.Search) -> Question:
            return Question(
                sets, np.sign(instance._weights), 1.0, Rule(search.k + len(rule.fixed), rule.fixed)
            )

        for search, replay in _replays(ask, log):
            if not replay.bases.any() and replay.least() > 0:
                proved = max(proved, Fraction(search.k + len(rule.fixed) + 1))
    require(
        cover.lower_bound <= proved,
        f"lower_bound is {cover.lower_bound}, but the proof log proves only {float(proved):.15g}",
    )


def _check_coverage(instance: Instance, reader: Reader, found: Coverage, log: _Log) -> None:
    """The log bounds the weight that is left out."""
    weights, total = instance._weights, total_weight(instance)
    reached = _is_within(reader, _cheapest(reader, log.end.centers), found.within)
    require(
        math.isclose(math.fsum(weights[reached].tolist()), log.end.cost, rel_tol=4 * EPSILON),
        f"the proof log is for other costs or weights: its centers cover another; {_REMEDY}",
    )
    question = Question(WithinReader(reader, found.within), weights, 1.0, rule_of(instance, found))
    missed = _least_total(question, log, float(total))
    most = total - (math.ceil(missed) if is_whole(weights) else missed)
    if found.upper_bound < most:  # it may be just the weight that is within reach of any center
        everyone = np.arange(reader.n_centers) if found.k > len(found.fixed) else found.centers
        most = min(
            most, exact_product(weights, 1.0 * np.isfinite(_cheapest(question.reader, everyone)))
        )
    require(
        found.upper_bound >= min(most, Fraction(found.dual_bound)),
        f"upper_bound is {found.upper_bound!r}, but the proof log allows {float(most)!r}",
    )


def _check_minimax(instance: Instance, reader: Reader, found: Minimax, log: _Log) -> None:
    """A search in which someone is always left out shows that its reach is not enough."""
    counted, rule, proved = instance._weights > 0, rule_of(instance, found), found.dual_bound
    radius = _cheapest(reader, log.end.centers)[counted].max(keepdims=True)
    require(
        radius < np.inf and abs(radius - log.end.cost) <= reader.slack(radius),
        f"the proof log is for other costs: its centers have another radius here; {_REMEDY}",
    )

    def ask(search: records.Search) -> Question | None:
        # The search's own costs may differ from these in their last digits.
        is_needed = search.reach >= found.lower_bound > proved
        sets = below(reader, found.lower_bound)
        return Question(sets, np.sign(instance._weights), 1.0, rule) if is_needed else None

    for _, replay in _replays(ask, log):
        if not replay.bases.any() and replay.least() > 0:
            proved = found.lower_bound
    require(
        found.lower_bound <= proved,
        f"lower_bound is {found.lower_bound!r}, but the proof log proves only {proved!r}",
    )


def _least_total(question: Question, log: _Log, cost: float, new: _NewReplay = Replay) -> Fraction:
    """The best bound of the log's searches. Some solution has this cost."""
    proved = Fraction(0)
    for _, replay in _replays(lambda _: question, log, new):
        least = min(replay.least(), 2 * cost + 1)
        if least > -math.inf:
            sunk = exact_product(question.weights, replay.bases) + question.rule.sunk
            proved = max(proved, sunk + Fraction(least))
    return proved


def _is_within(reader: Reader, costs: Floats, within: float | None) -> Mask:
    finite = np.where(costs < np.inf, costs, 0)
    return (costs < np.inf) & (
        finite - reader.slack(finite) <= (np.inf if within is None else within)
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


def _check_header(instance: Instance, answer: Answer, header: records.Header) -> None:
    kinds = Result, Cover, Coverage, Minimax
    require(0 <= header.call < len(kinds), f"the proof log is from an unknown call; {_REMEDY}")
    require(
        isinstance(answer, kinds[header.call]) and answer.status != "bicriteria",
        f"the proof log is from {records.CALLS[header.call]}, and the result is not; {_REMEDY}",
    )
    pairs: dict[str, tuple[object, object]] = {
        "the number of customers": (header.n_customers, instance.n_customers),
        "the number of centers": (header.n_centers, instance.n_centers),
        "k": (None if header.k < 0 else header.k, rule_of(instance, answer).k),
        "fixed": (sorted(header.fixed.tolist()), sorted(answer.fixed)),
    }
    for name in ("unserved_cost", "within", "budget"):
        limit = getattr(header, name)
        pairs[name] = None if limit == math.inf else limit, getattr(answer, name, None)
    for name, (theirs, ours) in pairs.items():
        require(
            theirs == ours,
            f"the proof log is for another problem: {name} is {theirs!r:.60} there and "
            f"{ours!r:.60} here; {_REMEDY}",
        )


def _cheapest(reader: Reader, centers: Indices | Integers) -> Floats:
    distinct = np.unique(centers).astype(np.int64)
    require(
        ((distinct >= 0) & (distinct < reader.n_centers)).all(),
        "the proof log ends with centers that the instance does not have",
    )
    return serving_costs(reader, distinct, np.full(reader.n_customers, -1))[0]


def _replays(
    ask: Callable[[records.Search], Question | None], log: _Log, new: _NewReplay = Replay
) -> Iterator[tuple[records.Search, Replay]]:
    """Each search that `ask` has a question for, and its replay when that has come to its end."""
    prices, current = iter(log.highest), None
    for number, record in enumerate(log.file):
        if isinstance(record, records.Search | records.End) and current is not None:
            yield current
        try:
            if isinstance(record, records.Search):
                highest, question = next(prices), ask(record)
                current = question and (record, _begin(question, record, highest, new))
            elif current is not None and not isinstance(record, records.Header | records.End):
                current[1].apply(record)
        except VerificationError as error:
            raise VerificationError(f"record {number:,} of the proof log: {error}") from None


def _begin(question: Question, search: records.Search, highest: Floats, new: _NewReplay) -> Replay:
    rule, most = question.rule, question.reader.n_centers - len(question.rule.fixed)
    if rule.k is not None:
        require(0 <= search.k <= most, f"there are no {search.k} centers to choose")
        require(search.k + len(rule.fixed) == rule.k, f"it is a search for {search.k} centers")
    require(np.isfinite(question.weights @ search.bases), "its prices overflow")
    return new(question, search, highest)
