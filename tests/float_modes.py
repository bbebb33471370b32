"""Puts the calling thread in the mode that a library built with -ffast-math leaves behind."""

import ctypes
import platform
import sys
from contextlib import contextmanager

import pytest

# Where glibc's fenv_t holds the control register, and the bits that flush subnormals to zero.
_CONTROL = {"x86_64": (7, 0x8040), "aarch64": (0, 1 << 24)}
CAN_FLUSH = platform.libc_ver()[0] == "glibc" and platform.machine() in _CONTROL
needs_flushing = pytest.mark.skipif(not CAN_FLUSH, reason="the mode is set through glibc")


def is_flushing():
    smallest_normal = float(sys.float_info.min)
    return smallest_normal / 4 == 0


@contextmanager
def flush_to_zero(wanted=True):
    if not (wanted and CAN_FLUSH):
        yield
        return
    libm, (word, bits) = ctypes.CDLL("libm.so.6"), _CONTROL[platform.machine()]
    saved, changed = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    libm.fegetenv(saved)
    libm.fegetenv(changed)
    changed[word] |= bits
    libm.fesetenv(changed)
    try:
        assert is_flushing()
        yield
        assert is_flushing(), "the caller's mode was not given back"
    finally:
        libm.fesetenv(saved)
