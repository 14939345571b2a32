"""Rechecks a design."""

from dataclasses import dataclass, field

from . import _command, _problem
from ._types import FilePath, Table


@dataclass(frozen=True)
class Check:
    """One condition of a design. The margin is None if it is not finite."""

    name: str
    ok: bool
    margin: float | None
    detail: str


@dataclass(frozen=True)
class Verification:
    """Whether a design is certified, and every condition."""

    ok: bool
    checks: list[Check] = field(repr=False)


def verify(path: FilePath, *, overrides: Table | None = None) -> Verification:
    """Rechecks every inequality of a design file with no solver, and raises NotCertifiedError if one fails."""
    return verification(_command.run("verify", path, _problem.set_flags(overrides)))


def verification(answer: _command.Answer) -> Verification:
    keys = answer.require("checks")
    checks = [Check(c["name"], c["ok"], c["margin"], c.get("detail", "")) for c in keys["checks"]]
    return answer.conclude(Verification(keys["ok"], checks))
