"""Solves LMI files and conic problems."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _command, _problem
from ._errors import InfeasibleError, InputError
from ._types import Array, FilePath, Table


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a convex problem. A matrix or a vector has two dimensions, and a scalar none."""

    status: Literal["optimal", "inaccurate", "infeasible", "unbounded", "failed"]
    objective: float | None
    variables: dict[str, Array]
    shown: dict[str, Array]
    """The values of the file's `show` statements, by their text."""
    warnings: list[str]
    summary: dict[str, Any] = field(repr=False)
    """The keys of `solve --json`."""


def solve(
    path: FilePath,
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    overrides: Table | None = None,
    backend: str | None = None,
    progress: bool = True,
) -> Solution:
    """Solves a .lmi, .dat-s or .cbf file. It raises InfeasibleError if the problem is infeasible or unbounded.

    A parameter is a number, an array, or an expression as text. An array of one dimension is a column.
    """
    flags = [f"--param={name}={_expression(name, item)}" for name, item in (parameters or {}).items()]
    flags += [*_problem.set_flags(overrides), *_command.options(backend=backend)]
    answer = _command.run("solve", path, flags, progress=progress)
    keys = answer.require("status")
    variables, shown = _arrays(keys.get("variables")), _arrays(keys.get("shown"))
    solution = Solution(keys["status"], keys["objective"], variables, shown, keys.get("warnings") or [], keys)
    return answer.conclude(solution, InfeasibleError)


def _arrays(values: Table | None) -> dict[str, Array]:
    return {name: np.array(item, dtype=float) for name, item in (values or {}).items()}


def _expression(name: str, given: ArrayLike) -> str:
    """Returns a value in the notation of LMI files."""
    if isinstance(given, str):
        return given
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if array.ndim > 2 or array.dtype.kind not in "biuf":
        raise InputError(f"parameter {name} must be a real number, vector or matrix")
    matrix = array if array.ndim == 2 else array.reshape(-1, 1)
    if matrix.size == 0:
        return f"zeros({matrix.shape[0]}, {matrix.shape[1]})"
    return "[" + ";".join(",".join(repr(float(entry)) for entry in row) for row in matrix) + "]"
