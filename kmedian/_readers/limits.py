"""The limits that keep a damaged or hostile file from exhausting the machine."""

from kmedian._errors import InputError
from kmedian._model.machine import available_memory

FIELD_BYTES = 1 << 20
# Files below this size are read without asking how much memory there is.
_ALWAYS_FITS = 1 << 16


def require_memory(size: int, what: str) -> None:
    """Refuse to allocate more than half of the memory: reading needs working copies too."""
    if size > _ALWAYS_FITS and size > (limit := available_memory() // 2):
        raise InputError(
            f"{what} needs at least {size // 10**6:,} MB, over the limit of {limit // 10**6:,} MB "
            "(half of the memory); use fewer customers or centers, or a larger machine"
        )


def field_too_long(line: int) -> InputError:
    """Describe a field that is over the limit."""
    return InputError(
        f"line {line} has a field over the limit of 1 MB; "
        "check the separators and quotes, or remove that column"
    )
