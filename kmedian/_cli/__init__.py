"""The `kmedian` command. Results go to stdout, and everything else to stderr."""

import re
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext

from kmedian._cli import terminal
from kmedian._cli.arguments import parse
from kmedian._errors import InputError, KMedianError, VerificationError
from kmedian._readers.options import flag

DONE, NOT_VERIFIED, BAD_INPUT, NO_SOLUTION, INTERRUPTED = 0, 1, 2, 3, 130

# The solvers' messages name their keyword arguments.
_KEYWORDS = re.compile(r"(?<![^ (])(unserved_cost|time_limit|memory_limit)(?=[ ,;)]|$)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit code."""
    try:
        args = parse(argv)
        if args is not None:
            with terminal.showing_trace() if getattr(args, "verbose", False) else nullcontext():
                _dispatch(args)
    except VerificationError as error:
        terminal.tell(f"verification failed: {error}")
        return NOT_VERIFIED
    except KMedianError as error:
        terminal.tell("error: " + _KEYWORDS.sub(lambda match: flag(match[0]), str(error)))
        return BAD_INPUT if isinstance(error, InputError) else NO_SOLUTION
    except MemoryError:
        terminal.tell("error: out of memory; set a lower --memory-limit, or use a larger machine")
        return BAD_INPUT
    except KeyboardInterrupt:
        terminal.tell("interrupted")
        return INTERRUPTED
    return DONE


def _dispatch(args: Namespace) -> None:
    """The readers and solvers are imported here, so that help and bad flags need none of them."""
    from kmedian._cli.checking import check
    from kmedian._cli.partitioned import run_partitioned
    from kmedian._cli.solving import run
    from kmedian._readers.dataset import is_dataset

    if is_dataset(args.file) or getattr(args, "scheduler", None):
        run_partitioned(args)
    else:
        (check if args.command == "verify" else run)(args)
