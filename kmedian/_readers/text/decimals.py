"""Convert many plain decimals at once, each to the nearest float64, as `float` would."""

import numpy as np
from numpy.typing import NDArray

from kmedian._typing import Floats, Integers, Mask

# The most digits whose value always fits in 64 bits.
_MOST_DIGITS = 19
_TENS = np.array([float(10**places) for places in range(_MOST_DIGITS + 1)])
_FIVES = np.array([5**places for places in range(_MOST_DIGITS + 1)], np.uint64)
_ZERO, _POINT, _MINUS = b"0.-"


def parse_decimals(chars: NDArray[np.uint8], lengths: Integers) -> tuple[Floats, Mask]:
    """Parse the rows of `chars` that look like -12.5 or -12,5, and say which rows those are.

    A row holds one cell padded with zeros, and its width is a multiple of 8.
    """
    columns = np.ascontiguousarray(chars.T)
    digits = columns - np.uint8(_ZERO)
    is_digit = digits < 10
    is_mark = (columns | np.uint8(2)) == _POINT  # a point or a comma
    negative = columns[0] == _MINUS
    n_digits = is_digit.view(np.uint8).sum(axis=0, dtype=np.uint8)
    n_marks = is_mark.view(np.uint8).sum(axis=0, dtype=np.uint8)
    used = n_digits + n_marks + negative
    parsed = (used == lengths) & (n_marks <= 1) & (n_digits > 0) & (n_digits <= _MOST_DIGITS)
    positions = np.arange(1, len(columns) + 1, dtype=np.uint8)[:, None]
    past_mark = (is_mark.view(np.uint8) * positions).sum(axis=0, dtype=np.uint8)
    places = ((used - past_mark) * n_marks * parsed).astype(np.intp)

    whole = _join_digits(digits, is_digit.view(np.uint8))
    # Up to 2**53 both operands are exact, so the division is the only rounding.
    values = whole.astype(np.float64) / _TENS.take(places)
    if len(long := np.flatnonzero((whole > np.uint64(2**53)) & parsed)):
        values[long], parsed[long] = _round_again(values[long], whole[long], places[long])
    np.negative(values, out=values, where=negative)
    return values, parsed


def _join_digits(digits: NDArray[np.uint8], is_digit: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Read each column as one integer, skipping what is not a digit.

    Neighbours are joined in pairs, each round in the narrowest type that holds the result.
    """
    value, scale = digits * is_digit, is_digit * np.uint8(9) + np.uint8(1)
    for kind in (np.uint8, np.uint16, np.uint32):
        value = np.multiply(value[0::2], scale[1::2], dtype=kind) + value[1::2]
        scale = np.multiply(scale[0::2], scale[1::2], dtype=kind)
    whole: NDArray[np.uint64] = value[0].astype(np.uint64)
    for part in range(1, len(value)):
        whole *= scale[part]
        whole += value[part]
    return whole


def _round_again(near: Floats, whole: NDArray[np.uint64], places: Integers) -> tuple[Floats, Mask]:
    """Correct quotients that were rounded twice, and say which are now certain.

    Write near = m / 2**(shift + places) with m an integer of 53 bits. The exact m is then
    whole * 2**shift / 5**places. It is within 2 of m, so the remainder is small and arithmetic
    modulo 2**64 gets it exactly. The divisor is odd, so there are no ties.
    """
    fraction, exponent = np.frexp(near)
    mantissa = (fraction * 2.0**53).astype(np.int64)
    shift = 53 - exponent - places
    divisor = _FIVES.take(places)
    remainder = (whole << shift.clip(0).astype(np.uint64)) - mantissa.view(np.uint64) * divisor
    mantissa += np.rint(remainder.view(np.int64) / divisor.view(np.int64)).astype(np.int64)
    # At a power of two the spacing of floats changes.
    certain = (shift >= 0) & (mantissa > 2**52) & (mantissa < 2**53)
    return np.ldexp(mantissa.astype(np.float64), exponent - 53), certain
