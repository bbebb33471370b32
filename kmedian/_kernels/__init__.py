"""The compiled loops. Each releases the GIL, and keeps its state in the objects of one call."""

from importlib.util import find_spec

if find_spec("kmedian._kernels.vector.simd") is None:
    raise ImportError(
        f"kmedian's compiled modules are missing from {__path__[0]}. If that is a source "
        "checkout, run Python from another folder to use an installed kmedian, or build it in "
        "place with: pip install -e ."
    )
