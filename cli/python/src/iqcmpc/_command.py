"""Runs one command of the binary, shows its progress, and reads its answer."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from . import _process
from ._errors import Error, NotCertifiedError, error_for, warn
from ._types import FilePath

Result = TypeVar("Result")


@dataclass(frozen=True)
class Answer:
    """A command's exit code and error message, and the other keys of its JSON object."""

    code: int
    message: str
    keys: dict[str, Any]

    def error(self, negative: type[Error] = NotCertifiedError) -> Error:
        return error_for(self.code, self.message, negative)

    def require(self, key: str) -> dict[str, Any]:
        """Returns the keys, or raises the command's error if it failed before it had this one."""
        if key not in self.keys:
            raise self.error()
        return self.keys

    def conclude(self, result: Result, negative: type[Error] = NotCertifiedError) -> Result:
        """Issues the warnings and returns the result, or raises the command's error with the result in it."""
        for message in self.keys.get("warnings") or ():
            warn(message)
        if self.code != 0:
            error = self.error(negative)
            error.result = result
            raise error
        return result


@contextmanager
def scratch() -> Iterator[Path]:
    """Yields a folder for the files of one command."""
    with tempfile.TemporaryDirectory(prefix="iqcmpc-") as folder:
        yield Path(folder)


def options(**values: object) -> list[str]:
    """Returns a flag for each value that is neither None nor False."""
    given = {name: value for name, value in values.items() if value is not None and value is not False}
    return [f"--{name}" if value is True else f"--{name}={value}" for name, value in given.items()]


def run(command: str, file: FilePath, flags: Sequence[str], *, progress: bool = False) -> Answer:
    """Runs a command on a file. Any exception meanwhile, such as KeyboardInterrupt, ends the process."""
    arguments = [command, "--json", *flags, "--", os.fspath(file)]
    with tempfile.TemporaryFile() as output:
        process = _process.start(arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE)
        try:
            with _process.tied_to_python(process):
                assert process.stderr
                messages = _relay(process.stderr, progress)
                process.wait()
        finally:
            _process.stop(process)
        output.seek(0)
        try:
            # A solver's library may have printed before the answer.
            keys = json.loads(output.readlines()[-1])
        except (IndexError, ValueError):
            raise _process.crash(process, messages) from None
    return Answer(process.returncode, keys.pop("error", ""), keys)


def _relay(stream: IO[bytes], progress: bool) -> str:
    """Reads standard error to its end, and prints what is neither a warning nor the closing error."""
    lines = []
    for raw in stream:
        line = raw.decode(errors="replace")
        lines.append(line)
        progress = progress and not line.startswith("iqcmpc: ")
        if progress and not line.startswith("warning: "):
            print(line, end="", file=sys.stderr, flush=True)
    return "".join(lines)
