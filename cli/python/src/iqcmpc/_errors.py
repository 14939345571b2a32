"""The exceptions and warnings, which carry the binary's messages."""

import inspect
import warnings
from typing import Any


class Error(Exception):
    """A failure of iqcmpc. `result` is what the call would have returned, if there is such a thing."""

    result: Any = None


class InputError(Error, ValueError):
    """A bad problem, file, value or request."""


class NotCertifiedError(Error):
    """No certificate was found, or a design failed a check."""


class ViolationError(Error):
    """A simulation violated a hard limit, or diverged."""


class InfeasibleError(Error):
    """The problem given to `solve` is infeasible or unbounded."""


class SolverError(Error):
    """The solver failed or is unavailable."""


class IqcmpcWarning(UserWarning):
    """A warning from iqcmpc."""


class GuaranteeWarning(IqcmpcWarning):
    """The plant has left its model, so a controller's guarantee is void until a reset."""


def error_for(code: int, message: str, negative: type[Error] = NotCertifiedError) -> Error:
    """Returns the exception for an exit code, where `negative` is the command's meaning of code 1."""
    kinds: dict[int, type[Error]] = {1: negative, 2: InputError, 3: SolverError}
    return kinds.get(code, Error)(message)


def warn(message: str, category: type[IqcmpcWarning] = IqcmpcWarning) -> None:
    """Issues a warning at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
