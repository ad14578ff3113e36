"""The errors that wanhelm raises on purpose, each with the exit code of the command line."""

INTERRUPTED = 130
"""The exit code after Ctrl-C."""


class WanhelmError(Exception):
    """Something failed in a way that the message explains to the user."""

    exit_code = 1


class InputError(WanhelmError, ValueError):
    """An argument or a file is malformed."""

    exit_code = 2


class UnknownNodeError(InputError, KeyError):
    """A name is not that of a node. It is a `KeyError` too, since it comes of a look-up."""

    __str__ = InputError.__str__  # a KeyError would put it in quotes


class PlacedError(InputError):
    """An error that already names its file."""


class SetupError(WanhelmError):
    """The machine lacks a program, a privilege or a resource."""

    exit_code = 2


class InfeasibleError(WanhelmError):
    """It is proved that no plan meets the limits."""

    exit_code = 3


class NoneFoundError(WanhelmError):
    """The method found no plan, though one may exist."""


class CheckError(WanhelmError):
    """A plan breaks its own limits."""


class TimedOutError(WanhelmError, TimeoutError):
    """What a script waited for did not happen in time."""


class UserCodeError(WanhelmError):
    """A user's own method or policy raised an exception."""


class InputWarning(UserWarning):
    """A file was read, but perhaps not as its author meant."""


class InputNote(UserWarning):
    """Something that decides a result was assumed or ignored."""
