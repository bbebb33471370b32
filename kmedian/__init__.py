"""Choose k centers at the least total cost, with a proof of how good they are."""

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
    "verify",
]
