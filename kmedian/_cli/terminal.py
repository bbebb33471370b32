"""Write to stdout and stderr, whatever their encoding and whether or not anyone is reading."""

import errno
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from kmedian._errors import InputError
from kmedian._words import printable


def show(text: str) -> None:
    """Write results to stdout. A reader that has left, as `head` does, is no error."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        # Windows reports a closed pipe as EINVAL.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"standard output cannot be written ({error.strerror})") from None


def tell(message: str) -> None:
    """Write one line to stderr."""
    with suppress(OSError):
        _write(sys.stderr, f"kmedian: {printable(message)}\n")


def note(messages: Iterable[str], quiet: bool) -> None:
    """Write remarks to stderr, unless `quiet`."""
    if not quiet:
        for message in messages:
            tell(message)


def wants_bar(args: Namespace) -> bool:
    """Whether a person is watching stderr, and has asked for neither silence nor the trace."""
    return not (args.quiet or args.verbose) and sys.stderr is not None and sys.stderr.isatty()


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def showing_trace() -> Iterator[None]:
    """Write the trace to stderr, and afterwards leave logging as it was."""
    logger = logging.getLogger("kmedian")
    level = logger.level
    handler = _Teller()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


def encodable(text: str, stream: TextIO | None) -> str:
    """Spell out the characters that the stream's encoding lacks, as in `M\\xfchle`."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(encodable(text, stream))
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would report the same fault with a traceback.
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
