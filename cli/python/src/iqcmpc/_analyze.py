"""Robustness analysis."""

from dataclasses import dataclass, field
from typing import Any, Literal

from . import _problem
from ._command import options
from ._types import Problem, Table


@dataclass(frozen=True)
class Analysis:
    """A certified upper bound with its rate, and the worst value that a sampled Δ showed."""

    certified: bool
    value: float | None
    rho: float | None
    lower_bound: float | None
    summary: dict[str, Any] = field(repr=False)
    """The keys of `analyze --json`."""


def analyze(
    problem: Problem,
    gain: Literal["stability", "rate", "l2", "e2p", "p2p"] | None = None,
    *,
    channel: str | None = None,
    seed: int | None = None,
    overrides: Table | None = None,
    backend: str | None = None,
    progress: bool = True,
) -> Analysis:
    """Bounds a property of an uncertain plant, or a channel's gain. With no certificate it raises NotCertifiedError."""
    flags = options(gain=gain, channel=channel, seed=seed, backend=backend)
    answer = _problem.run("analyze", problem, overrides, flags, progress=progress)
    keys = answer.require("certified")
    return answer.conclude(Analysis(keys["certified"], keys["value"], keys["rho"], keys["lower_bound"], keys))
