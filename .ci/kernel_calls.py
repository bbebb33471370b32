"""A pytest plugin that notes which compiled modules the tests run, beyond importing them.

The modules must be built in place with kernel_calls.h. The path of each one that ran is appended
to the file that KMEDIAN_CALLS names.
"""

import ctypes
import os
from importlib import import_module
from pathlib import Path

SUFFIX = ".abi3.so"
# Its one function picks the vector loops, and is called only while other modules are imported.
RUNS_AT_IMPORT = Path("kmedian/_kernels/vector/simd" + SUFFIX)
MODULES = sorted(Path("kmedian").rglob("*" + SUFFIX))
FLAGS: dict[Path, ctypes.c_int] = {}


def pytest_sessionstart() -> None:
    for path in MODULES:
        import_module(".".join(path.parts).removesuffix(SUFFIX))
        FLAGS[path] = ctypes.c_int.in_dll(ctypes.CDLL(str(path.absolute())), "kmedian_was_called")
    for path, flag in FLAGS.items():
        if path != RUNS_AT_IMPORT:
            flag.value = 0


def pytest_sessionfinish() -> None:
    with open(os.environ["KMEDIAN_CALLS"], "a") as file:
        file.writelines(f"{path}\n" for path, flag in FLAGS.items() if flag.value)
