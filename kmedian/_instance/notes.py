"""Remarks on how data was read. The command line prints all, and Python warns of the cautions."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from kmedian._errors import KMedianWarning


class Caution(str):
    """A note on a reading that the user may not have meant."""

    __slots__ = ()


def prefixed(prefix: str, notes: Iterable[str]) -> list[str]:
    """Say which file these notes are about."""
    return [type(note)(f"{prefix}: {note}") for note in notes]


def warn_of(notes: Iterable[str]) -> None:
    """Issue each caution as a warning, at the line that called kmedian."""
    for note in notes:
        if isinstance(note, Caution):
            frame: FrameType | None = sys._getframe()
            level = 1
            while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "kmedian":
                frame, level = frame.f_back, level + 1
            warnings.warn(str(note), KMedianWarning, stacklevel=level)
