"""The last check of every answer that a call gives out."""

from typing import TypeVar

from kmedian._errors import VerificationError
from kmedian._instance.answer import Answer
from kmedian._instance.reach import Coverage
from kmedian._instance.result import Result
from kmedian._proof.certificate import TIGHT_GAP

_Answer = TypeVar("_Answer", bound=Answer)


def require_sound(answer: _Answer) -> _Answer:
    """Return the answer, or raise if its own centers do better than its bound says that any can.

    A gap is never negative, so such an answer would otherwise pass for optimal.
    """
    if isinstance(answer, Result) and len(answer.centers) > answer.k:
        return answer  # `approximate` opens more centers than its bound is about
    value = answer._value
    for bound in (answer._bound, answer.dual_bound):
        less, more = (value, bound) if isinstance(answer, Coverage) else (bound, value)
        if not less <= more * (1 + TIGHT_GAP):
            raise VerificationError(
                f"the answer is withheld, since its {answer._NAMES[0]} of {value!r} contradicts "
                f"its bound of {bound!r}; make sure that the costs do not change during the call, "
                "and if they do not, report this as a fault in kmedian"
            )
    return answer
