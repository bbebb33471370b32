"""The arithmetic that every bound assumes, whatever else the process has loaded."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from kmedian._fenv import DefaultEnvironment

# The largest relative error of one rounded operation on floats.
ROUNDOFF = 2.0**-53

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def standard_arithmetic(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Run a public call in IEEE 754's default mode, and then give the caller its own back.

    Loading a library built with `-ffast-math` makes a thread take subnormal numbers for 0. Threads
    that the call starts inherit the default mode.
    """

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        with DefaultEnvironment():
            return function(*args, **kwargs)

    return call
