"""Numbers and IDs as a person reads them, in summaries and in plots."""

import re
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

# Control codes, line breaks, changes of writing direction, and halves of surrogate pairs.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(value: object) -> str:
    """Return text in which whatever a terminal would act on is spelled out, as in `\\x1b`."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(value))


def number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write six digits, or down to hundredths if that is more: 0.123457, 47, 2,848,268,129.71."""
    exact = Decimal(repr(float(value) + 0.0))
    plain = -6 <= exact.adjusted() < 15
    digits = max(6, exact.adjusted() + 3) if plain else 6
    text = format(Context(digits, rounding).normalize(exact), ",f" if plain else "e")
    return f"{text}0" if digits > 6 and text[-2] == "." else text


def column(values: Iterable[float], digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> list[str]:
    """Write numbers with the same decimals: enough for `digits` of the middle one. NaN is "-"."""
    exact = [Decimal(repr(float(value) + 0.0)) for value in values]
    sizes = sorted(value.adjusted() for value in exact if value.is_normal()) or [0]
    if sizes[0] < -6 or sizes[-1] >= 15:
        return ["-" if value.is_nan() else number(float(value), rounding) for value in exact]
    whole = all(value.is_nan() or value == int(value) for value in exact)
    step = Decimal(10) ** (0 if whole else min(0, sizes[len(sizes) // 2] + 1 - digits))
    return ["-" if value.is_nan() else f"{value.quantize(step, rounding):,f}" for value in exact]


def bound(value: float) -> str:
    """Write a lower bound. It is rounded down, so that what is printed is still true."""
    return number(value, ROUND_FLOOR)


def percent(share: float) -> str:
    """Write an upper limit on a share with two digits, rounded up to at least 0.0001%."""
    digits = Context(2, ROUND_CEILING).normalize(Decimal(repr(share and max(share, 1e-6))))
    return f"{digits:%}"


def counted(count: int, noun: str) -> str:
    """Write "1 center" or "1,200 centers"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
