"""A certified design, and what can be done with one."""

import json
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from . import _command, _problem, _report, _simulate, _verify
from ._command import options
from ._controller import Controller
from ._errors import Error, InputError, ViolationError
from ._types import FilePath, Problem, Table


@dataclass(frozen=True)
class Code:
    """The files that `codegen` wrote."""

    name: str
    files: list[Path]
    summary: dict[str, Any] = field(repr=False)
    """The keys of `codegen --json`."""


class Design:
    """A certified design, from `design` or `load`. It holds the content of a design file, and can be pickled.

    The overrides of a method change the stored problem for that call, and the certificates must hold for the change.
    """

    def __init__(self, content: bytes, summary: Table) -> None:
        self._content = content
        self.summary = dict(summary)
        """The keys of `design --json`; empty after `load`."""

    @property
    def problem(self) -> dict[str, Any]:
        """A copy of the problem as the design stores it, with its derived matrices and its defaults."""
        return dict(json.loads(self._content)["problem"])

    @cached_property
    def report(self) -> str:
        """The page report.html for the problem's scenario, which is simulated on first use."""
        return self._simulate([], progress=False)[1].report

    def save(self, path: FilePath) -> None:
        """Writes the design file. A failure leaves an earlier file whole."""
        target = Path(path).resolve()
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(self._content)
            partial.replace(target)
        except OSError as failure:
            raise InputError(f"{os.fspath(path)}: cannot be written: {failure.strerror}") from failure
        finally:
            partial.unlink(missing_ok=True)

    def verify(self, *, overrides: Table | None = None) -> _verify.Verification:
        """Rechecks every inequality with no solver, and raises NotCertifiedError if one fails."""
        return _verify.verification(self._run("verify", _problem.set_flags(overrides)))

    def controller(self, *, overrides: Table | None = None, backend: str | None = None) -> Controller:
        """Starts a controller at the problem's initial estimate."""
        with self._file() as file:
            return Controller(file, [*_problem.set_flags(overrides), *options(backend=backend)])

    def simulate(
        self,
        *,
        run: int | None = None,
        nominal: bool = False,
        seed: int | None = None,
        overrides: Table | None = None,
        backend: str | None = None,
        progress: bool = True,
    ) -> _simulate.Simulation:
        """Simulates the problem's scenario, or else that sampled run. A violated hard limit raises ViolationError."""
        flags = [*_problem.set_flags(overrides), *options(run=run, nominal=nominal, seed=seed, backend=backend)]
        answer, simulation = self._simulate(flags, progress=progress)
        return answer.conclude(simulation, ViolationError)

    def simulate_runs(
        self,
        runs: int,
        *,
        nominal: bool = False,
        seed: int | None = None,
        overrides: Table | None = None,
        backend: str | None = None,
        progress: bool = True,
    ) -> _simulate.Runs:
        """Simulates sampled scenarios. A violated hard limit raises ViolationError."""
        flags = [*_problem.set_flags(overrides), *options(runs=runs, nominal=nominal, seed=seed, backend=backend)]
        with _command.scratch() as folder:
            answer = self._run("simulate", [*flags, *options(output=folder)], progress=progress)
            return answer.conclude(_simulate.read_runs(answer.require("report"), folder), ViolationError)

    def codegen(
        self, folder: FilePath, *, name: str | None = None, fmu: bool = False, overrides: Table | None = None
    ) -> Code:
        """Writes the controller into a folder, as C99 or as an FMU."""
        flags = [*_problem.set_flags(overrides), *options(output=os.fspath(folder), name=name, fmu=fmu)]
        answer = self._run("codegen", flags)
        keys = answer.require("files")
        return answer.conclude(Code(keys["name"], [Path(file) for file in keys["files"]], keys))

    def __repr__(self) -> str:
        return f"<certified iqcmpc.Design {self.problem.get('name', '')!r}>"

    def _repr_html_(self) -> str | None:
        """Returns the report, or leaves the notebook to show text if the scenario cannot be simulated."""
        try:
            return _report.frame(self.report)
        except Error:
            return None

    @contextmanager
    def _file(self) -> Iterator[Path]:
        with _command.scratch() as folder:
            file = folder / "design.json"
            file.write_bytes(self._content)
            yield file

    def _run(self, command: str, flags: Sequence[str], *, progress: bool = False) -> _command.Answer:
        with self._file() as file:
            answer = _command.run(command, file, flags, progress=progress)
        return replace(answer, message=answer.message.replace(f"{file}: ", ""))

    def _simulate(self, flags: Sequence[str], *, progress: bool) -> tuple[_command.Answer, _simulate.Simulation]:
        with _command.scratch() as folder:
            answer = self._run("simulate", [*flags, *options(output=folder)], progress=progress)
            return answer, _simulate.read_simulation(answer.require("report"), folder, self.problem["plant"])


def design(
    problem: Problem, *, overrides: Table | None = None, backend: str | None = None, progress: bool = True
) -> Design:
    """Designs a certified controller for a problem file, or for a dictionary with its tables.

    Overrides map dotted keys to values, as in {"mpc.horizon": 30}. Progress goes to standard error.
    """
    with _command.scratch() as folder:
        file = folder / "design.json"
        answer = _problem.run("design", problem, overrides, options(output=file, backend=backend), progress=progress)
        summary = {key: item for key, item in answer.require("file").items() if key != "file"}
        return answer.conclude(Design(file.read_bytes(), summary))


def load(path: FilePath) -> Design:
    """Reads a design file, and verifies it."""
    _verify.verify(path)
    return Design(Path(path).read_bytes(), {})
