"""Choose k centers at the least total cost, with a proof of how good they are."""

from sys import modules as _modules
from typing import TYPE_CHECKING as _TYPE_CHECKING

from kmedian import _kernels as _kernels  # says what to do if the compiled modules are missing
from kmedian._errors import (
    InfeasibleError,
    InputError,
    KMedianError,
    KMedianWarning,
    NoSolutionError,
    VerificationError,
)

__version__ = "0.1.0"

# `KMedoids` and `plot` need optional packages, so `import *` leaves them out.
__all__ = [
    "Cover",
    "Coverage",
    "InfeasibleError",
    "InputError",
    "Instance",
    "KMedianError",
    "KMedianWarning",
    "Minimax",
    "NoSolutionError",
    "Ranking",
    "Result",
    "VerificationError",
    "approximate",
    "cover",
    "k_center",
    "lp",
    "max_cover",
    "rank",
    "read",
    "save_map",
    "silhouette",
    "solve",
    "sweep",
    "tables",
    "verify",
]

if _TYPE_CHECKING:
    from kmedian import lp
    from kmedian import plot as plot
    from kmedian._api.approximate import approximate
    from kmedian._api.cover import cover
    from kmedian._api.k_center import k_center
    from kmedian._api.max_cover import max_cover
    from kmedian._api.rank import rank
    from kmedian._api.silhouette import silhouette
    from kmedian._api.solve import solve
    from kmedian._estimator import KMedoids as KMedoids
    from kmedian._instance.instance import Instance
    from kmedian._instance.ranking import Ranking
    from kmedian._instance.reach import Coverage, Minimax
    from kmedian._instance.result import Cover, Result
    from kmedian._readers import read
    from kmedian._reports.frames import tables
    from kmedian._reports.web_map import save_map
    from kmedian._sweep import sweep
    from kmedian._verify.claims import verify
else:
    # Each name loads on first use, so that a program pays only for what it calls.
    _HOMES = {
        "Cover": "_instance.result",
        "Coverage": "_instance.reach",
        "Instance": "_instance.instance",
        "KMedoids": "_estimator",
        "Minimax": "_instance.reach",
        "Ranking": "_instance.ranking",
        "Result": "_instance.result",
        "approximate": "_api.approximate",
        "cover": "_api.cover",
        "k_center": "_api.k_center",
        "lp": "lp",
        "max_cover": "_api.max_cover",
        "plot": "plot",
        "rank": "_api.rank",
        "read": "_readers",
        "save_map": "_reports.web_map",
        "silhouette": "_api.silhouette",
        "solve": "_api.solve",
        "sweep": "_sweep",
        "tables": "_reports.frames",
        "verify": "_verify.claims",
    }

    # A pickle of a call, such as `partial(solve, k=3)`, names the module that it was in then.
    for _old in (
        "_calls", "_calls.approximate", "_calls.cover", "_calls.k_center", "_calls.max_cover",
        "_calls.solve", "_cover", "_cover.cover", "_exact_k", "_exact_k.solve",
        "_paper.approximate",
    ):  # fmt: skip
        _modules[f"kmedian.{_old}"] = _modules[__name__]

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module 'kmedian' has no attribute {name!r}")
        module = import_module(f"kmedian.{_HOMES[name]}")
        globals()[name] = value = module if _HOMES[name] == name else getattr(module, name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
