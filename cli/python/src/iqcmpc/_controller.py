"""A running controller: a client of `iqcmpc serve`."""

import json
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _process
from ._errors import Error, GuaranteeWarning, InputError, error_for, warn
from ._types import Array, Table


@dataclass(frozen=True, eq=False)
class Move:
    """The result of a step. Apply `u` unchanged, in the same sample."""

    u: Array
    target: Array
    """Where each output is planned to settle; empty without outputs."""
    status: Literal["optimal", "fallback"]
    certified: bool
    """Whether the guarantee stands."""
    reason: str | None
    """Why the step fell back."""
    warning: str | None
    """Why the step is not certified, and what in the request was ignored."""


class Controller:
    """A design's controller, from `Design.controller`.

    It has a process of its own, which ends with `close`, with a `with` block, when the object is collected, or with
    Python. A call that is interrupted closes it, since the caller cannot know whether the step was taken.
    """

    def __init__(self, design: Path, flags: Sequence[str]) -> None:
        self._lock = threading.Lock()
        self._certified = True
        with ExitStack() as resources:
            self._messages = resources.enter_context(tempfile.TemporaryFile())
            arguments = ["serve", "--json", *flags, "--", str(design)]
            pipe = subprocess.PIPE
            self._process = _process.start(arguments, stdin=pipe, stdout=pipe, stderr=self._messages)
            resources.callback(_process.stop, self._process)
            # The first answer shows that the design has been read and verified, or says why not.
            answer = self._exchange(b'{"save": true}\n')
            if "error" in answer:
                self._process.communicate()
                raise error_for(self._process.returncode, answer["error"].replace(f"{design}: ", ""))
            self._close = weakref.finalize(self, resources.pop_all().close)

    def step(self, y: ArrayLike, setpoint: ArrayLike | None = None, *, deadline_ms: float | None = None) -> Move:
        """Takes one sample's measurement, and returns the input. A set point lasts until the next one.

        The first step that is not certified issues a GuaranteeWarning. An InputError changes nothing.
        """
        deadline = None if deadline_ms is None else float(deadline_ms)
        answer = self._ask(y=_vector("y", y), setpoint=_optional("setpoint", setpoint), deadline_ms=deadline)
        move = Move(
            u=np.array(answer["u"], dtype=float),
            target=np.array(answer.get("target", ()), dtype=float),
            status=answer["status"],
            certified=answer["certified"],
            reason=answer.get("reason"),
            warning=answer.get("warning"),
        )
        was_certified, self._certified = self._certified, move.certified
        if move.warning and move.certified:
            warn(move.warning)
        elif move.warning and was_certified:
            warn(move.warning, GuaranteeWarning)
        return move

    def reset(
        self, *, estimate: ArrayLike | None = None, input: ArrayLike | None = None, setpoint: ArrayLike | None = None
    ) -> None:
        """Starts anew, by default as the design does. With no safe plan it raises InputError, and changes nothing."""
        start = {"estimate": estimate, "input": input, "setpoint": setpoint}
        answer = self._ask(reset=True, **{name: _optional(name, vector) for name, vector in start.items()})
        self._certified = True
        if "warning" in answer:
            warn(answer["warning"])

    def save(self) -> dict[str, Any]:
        """Returns the controller's state, which `json` can write."""
        return dict(self._ask(save=True)["state"])

    def restore(self, state: Table) -> None:
        """Returns to a state that a controller of the same design saved."""
        self._ask(restore=state)
        self._certified = True

    def close(self) -> None:
        """Ends the process. Closing again does nothing."""
        self._close()

    @property
    def closed(self) -> bool:
        return not self._close.alive

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, **request: object) -> dict[str, Any]:
        try:
            line = json.dumps({key: item for key, item in request.items() if item is not None}, allow_nan=False)
        except (TypeError, ValueError) as failure:
            raise InputError(f"the request cannot be sent: {failure}") from None
        with self._lock:
            if self.closed:
                raise Error("the controller is closed; start another with Design.controller")
            try:
                answer = self._exchange(line.encode() + b"\n")
            except BaseException:
                self.close()
                raise
        if "error" in answer:
            raise InputError(answer["error"])
        return answer

    def _exchange(self, line: bytes) -> dict[str, Any]:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        # A process that has ended may have left its reason to be read.
        with suppress(OSError):
            requests.write(line)
            requests.flush()
        for text in answers:
            # A solver's library may print other lines.
            if text.startswith(b"{") and text.endswith(b"\n") and text != _INTERRUPTED:
                return dict(json.loads(text))
        self._process.wait()
        self._messages.seek(0)
        raise _process.crash(self._process, self._messages.read().decode(errors="replace"))


# The last line of a process that a signal ended, which answers no request.
_INTERRUPTED = b'{"error":"interrupted"}\n'


def _vector(name: str, given: ArrayLike) -> list[float]:
    """Returns a number, a row or a column as a list."""
    try:
        array = np.atleast_1d(np.squeeze(given))
    except ValueError:
        array = np.array(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name} must be a vector of finite real numbers, but is {given!r}")
    return [float(entry) for entry in array]


def _optional(name: str, given: ArrayLike | None) -> list[float] | None:
    return None if given is None else _vector(name, given)
