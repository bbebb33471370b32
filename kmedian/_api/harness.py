"""What surrounds every search: threads, the proof log, the deadline, the trace and progress."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from kmedian._common import trace
from kmedian._common.call import quiet_arithmetic, start
from kmedian._common.files import OutputFile
from kmedian._common.progress import open_bar
from kmedian._common.soundness import require_sound
from kmedian._common.stopping import Stop, lift_deadline, pursue
from kmedian._costs.problem import Problem
from kmedian._instance import proof_format as records
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.options import check_path, check_progress
from kmedian._proof.log import ProofLog
from kmedian._search.context import Steps
from kmedian._search.request import Request
from kmedian._search.solve import prepare

_Answer_co = TypeVar("_Answer_co", bound=Answer, covariant=True)
_Answer = TypeVar("_Answer", bound=Answer)


class Run(ABC, Generic[_Answer_co]):
    """A call that has begun: the steps that are left, and its answer at any moment."""

    # What the progress bar calls the value.
    VALUE = "cost"
    steps: Steps

    @abstractmethod
    def totals(self) -> tuple[float, float]:
        """The answer's value and bound so far."""

    def has_answer(self) -> bool:
        """Whether there is an answer yet."""
        return True

    def end(self, cut_short: str | None) -> None:
        """Finish the log, and raise if there is no answer."""
        return

    @abstractmethod
    def result(self, cut_short: str | None) -> _Answer_co:
        """The best answer so far. `cut_short` is why the steps were stopped, if they were."""


def carry_out(
    call: str,
    instance: Instance,
    request: Request,
    options: dict[str, Any],
    begin: Callable[[Problem, ProofLog | None], Run[_Answer]],
    stops: Callable[[], bool] | None = None,
) -> _Answer:
    """Run the search that `begin` starts, under the options that all calls share.

    `stops` is asked wherever `progress` would be, without the work of making a result.
    """
    progress, path = check_progress(options["progress"]), check_path(options["proof"], "proof")
    file = None if path is None else OutputFile("proof", path)
    with ExitStack() as stack:
        limits = options["threads"], options["memory_limit"]
        prepared = partial(prepare, request, call == "solve")
        problem = stack.enter_context(
            start(instance, *limits, prepared, progress is True, request.time_limit is not None)
        )
        answers: list[trace.Totals] = [trace.no_totals]  # the last is what the trace reports
        stack.enter_context(trace.phase(call, problem.pool, lambda: answers[-1]()))
        writer = log = None
        if file is not None:
            writer = records.Writer(stack.enter_context(file.writing()))
            writer.write(_header(call, instance, request))
            log = ProofLog(writer, problem.source.order, instance.n_customers)
        their_arithmetic = stack.enter_context(quiet_arithmetic())
        run = begin(problem, log)
        answers.append(run.totals)

        def tell_them() -> bool:
            assert callable(progress)
            with lift_deadline(problem.pool):
                so_far = require_sound(run.result("stopped"))
            with their_arithmetic():
                return bool(progress(so_far))

        asked = [ask for ask in (stops, tell_them if callable(progress) else None) if ask]
        show = stack.enter_context(open_bar(True, "solving")) if progress is True else None
        report = partial(_report, run, show, asked)
        cut_short = pursue(run.steps, report, problem.pool, request.started, request.time_limit)
        run.end(cut_short)
        _report(run, show, [])
        result = require_sound(run.result(cut_short))
        answers.append(lambda: (result._value, result._bound))
        if writer is not None:
            writer.write(records.End(result._value, result.centers.astype(np.int32)))
        return result


def _header(call: str, instance: Instance, request: Request) -> records.Header:
    return records.Header(
        records.CALLS.index(call), instance.n_customers, instance.n_centers,
        -1 if request.k is None else request.k, request.fixed, request.unserved_cost,
        request.within, request.budget,
    )  # fmt: skip


def _report(
    run: Run[Answer], show: Callable[[str], None] | None, asked: list[Callable[[], bool]]
) -> None:
    """Update any bar, and stop the run if any of those `asked` says so."""
    if show is not None:
        value, bound = run.totals()
        gap = abs(value - bound) / (max(value, bound) or 1)
        show(f"{run.VALUE} {value:.8g}, bound {bound:.8g}, gap {gap:.3%}")
    for ask in asked:
        if run.has_answer() and ask():
            raise Stop("stopped")
