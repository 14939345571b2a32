"""Robust tube MPC with integral quadratic constraints: a typed layer over the iqcmpc binary."""

from importlib.metadata import version as _version

from ._analyze import Analysis, analyze
from ._controller import Controller, Move
from ._design import Code, Design, design, load
from ._errors import (
    Error,
    GuaranteeWarning,
    InfeasibleError,
    InputError,
    IqcmpcWarning,
    NotCertifiedError,
    SolverError,
    ViolationError,
)
from ._simulate import Runs, Simulation
from ._solve import Solution, solve
from ._verify import Check, Verification, verify

__version__ = _version("iqcmpc")

__all__ = [
    "Analysis",
    "Check",
    "Code",
    "Controller",
    "Design",
    "Error",
    "GuaranteeWarning",
    "InfeasibleError",
    "InputError",
    "IqcmpcWarning",
    "Move",
    "NotCertifiedError",
    "Runs",
    "Simulation",
    "Solution",
    "SolverError",
    "Verification",
    "ViolationError",
    "analyze",
    "design",
    "load",
    "solve",
    "verify",
]
