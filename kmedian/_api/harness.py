"""What surrounds every search: threads, the proof log, the deadline, and reports of progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, Protocol, TypeVar

import numpy as np

from kmedian._api.request import Request
from kmedian._common.call import quiet_arithmetic, start
from kmedian._common.files import OutputFile
from kmedian._common.progress import open_bar
from kmedian._common.soundness import require_sound
from kmedian._common.stopping import Stop, lift_deadline
from kmedian._common.trace import phase
from kmedian._costs.problem import Problem
from kmedian._instance import proof_format as records
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.options import check_path, check_progress
from kmedian._proof.log import ProofLog

_Answer_co = TypeVar("_Answer_co", bound=Answer, covariant=True)
_Answer = TypeVar("_Answer", bound=Answer)


class Work(Protocol[_Answer_co]):
    """A search that has a first solution."""

    def improve(self, report: Callable[[], None], log: ProofLog | None) -> str | None:
        """Search until done. Return why it was cut short, if it was; `report` may raise `Stop`."""

    def result(self, status: str | None) -> _Answer_co:
        """The best so far, with the `status` that cut it short unless it is optimal."""

    def state(self) -> str:
        """A line for the progress bar."""


def carry_out(
    call: str,
    instance: Instance,
    request: Request,
    options: dict[str, Any],
    begin: Callable[[Problem], Work[_Answer]],
    stops: Callable[[], bool] | None = None,
) -> _Answer:
    """Run the search that `begin` starts, under the options that all calls share.

    `stops` is asked wherever `progress` would be, without the work of making a result.
    """
    progress, path = check_progress(options["progress"]), check_path(options["proof"], "proof")
    file = None if path is None else OutputFile("proof", path)
    with ExitStack() as stack:
        problem = stack.enter_context(start(instance, options["threads"], options["memory_limit"]))
        stack.enter_context(phase(call, problem.pool))
        writer = log = None
        if file is not None:
            writer = records.Writer(stack.enter_context(file.writing()))
            writer.write(_header(call, instance, request))
            log = ProofLog(writer, problem.source.order, instance.n_customers)
        their_arithmetic = stack.enter_context(quiet_arithmetic())
        work = begin(problem)
        with _reporting(work, problem, progress, stops, their_arithmetic) as report:
            status = work.improve(report, log)
        result = require_sound(work.result(status))
        if writer is not None:
            writer.write(records.End(result._value, result.centers.astype(np.int32)))
        return result


def _header(call: str, instance: Instance, request: Request) -> records.Header:
    return records.Header(
        records.CALLS.index(call), instance.n_customers, instance.n_centers,
        -1 if request.k is None else request.k, request.fixed, request.unserved_cost,
        request.within, request.budget,
    )  # fmt: skip


@contextmanager
def _reporting(
    work: Work[Answer],
    problem: Problem,
    progress: bool | Callable[..., Any],
    stops: Callable[[], bool] | None,
    their_arithmetic: Callable[[], AbstractContextManager[None]],
) -> Iterator[Callable[[], None]]:
    with open_bar(progress is True, "solving") as show:

        def report() -> None:
            if stops is not None and stops():
                raise Stop("stopped")
            if progress is True:
                show(work.state())
            elif callable(progress):
                with lift_deadline(problem.pool):
                    so_far = require_sound(work.result("stopped"))
                with their_arithmetic():
                    if progress(so_far):
                        raise Stop("stopped")

        yield report
        if progress is True:
            show(work.state())
