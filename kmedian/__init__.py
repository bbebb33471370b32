"""Choose k centers at the least total cost, with a proof of how good they are."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from kmedian import lp
from kmedian._cover.cover import cover
from kmedian._errors import (
    InfeasibleError,
    InputError,
    KMedianError,
    NoSolutionError,
    VerificationError,
)
from kmedian._exact_k.solve import solve
from kmedian._model.instance import Instance
from kmedian._model.result import Cover, Result
from kmedian._paper.approximate import approximate
from kmedian._readers import read
from kmedian._sweep import sweep
from kmedian._verify.claims import verify

__version__ = "0.1.0"

__all__ = [
    "Cover",
    "InfeasibleError",
    "InputError",
    "Instance",
    "KMedianError",
    "NoSolutionError",
    "Result",
    "VerificationError",
    "approximate",
    "cover",
    "lp",
    "read",
    "solve",
    "sweep",
    "verify",
]

# These two need optional packages. They load on first use, and `import *` leaves them out.
if _TYPE_CHECKING:
    from kmedian import plot as plot
    from kmedian._estimator import KMedoids as KMedoids
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "KMedoids":
            return import_module("kmedian._estimator").KMedoids
        if name == "plot":
            return import_module("kmedian.plot")
        raise AttributeError(f"module 'kmedian' has no attribute {name!r}")
