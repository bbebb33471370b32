"""The exceptions that kmedian raises."""


class KMedianError(Exception):
    """Base class of every error that kmedian raises."""

    __module__ = "kmedian"


class InputError(KMedianError, ValueError):
    """An argument or a file is not usable. The message names the place and the remedy."""

    __module__ = "kmedian"


class InfeasibleError(KMedianError):
    """It is proved that no k centers serve every customer."""

    __module__ = "kmedian"


class NoSolutionError(KMedianError):
    """No k centers that serve every customer were found, and none are proved impossible."""

    __module__ = "kmedian"


class VerificationError(KMedianError):
    """A result does not hold for the instance that it was checked against."""

    __module__ = "kmedian"


class KMedianWarning(UserWarning):
    """The data was read in a way that its owner should know of. The message says how to choose."""

    __module__ = "kmedian"
