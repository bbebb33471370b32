"""Reads the trace that the solver logs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: list[Any] = []

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "phase"):
            self.records.append(record)


@contextmanager
def traced() -> Iterator[list[Any]]:
    """Give a list that collects the record of each phase that ends inside the block."""
    logger = logging.getLogger("kmedian")
    keeper = _Keeper()
    level = logger.level
    logger.addHandler(keeper)
    logger.setLevel(logging.DEBUG)
    try:
        yield keeper.records
    finally:
        logger.setLevel(level)
        logger.removeHandler(keeper)


def own_name(record: Any) -> str:
    """Return the name of a record's phase, without those of the phases around it."""
    return str(record.phase).rpartition("/")[2]
