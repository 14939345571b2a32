"""Starts the binary, and sees to it that it ends."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ._errors import Error

BINARY = Path(__file__).parent / "bin" / ("iqcmpc.exe" if sys.platform == "win32" else "iqcmpc")

# The time that the binary has to stop its solvers and remove its files before it is killed.
_GRACE_SECONDS = 3


def start(
    arguments: Sequence[str], *, stdin: int, stdout: int | IO[bytes], stderr: int | IO[bytes]
) -> subprocess.Popen[bytes]:
    """Starts the binary out of the reach of Ctrl-C, so that Python alone decides what an interruption ends."""
    flags = 0
    if sys.platform == "win32" and stdin == subprocess.PIPE:
        # Windows cannot interrupt a wait on a pipe, so there only a controller is kept from Ctrl-C.
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    try:
        return subprocess.Popen(
            [BINARY, *arguments], stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True, creationflags=flags
        )
    except OSError as failure:
        raise Error(f"cannot start {BINARY}: {failure.strerror}") from failure


def stop(process: subprocess.Popen[bytes]) -> None:
    """Ends a process unless it has ended, waits for it, and closes its pipes."""
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
    finally:
        process.kill()
        process.wait()
        for pipe in (process.stdin, process.stdout, process.stderr):
            if pipe:
                with suppress(OSError):
                    pipe.close()


@contextmanager
def tied_to_python(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """Ends a process that reads no input if Python is killed within the block. On Windows it does nothing."""
    if sys.platform == "win32":
        yield
        return
    # The shell's input ends when Python does.
    watch = ["/bin/sh", "-c", f"read line; kill {process.pid}"]
    watcher = subprocess.Popen(watch, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        yield
    finally:
        watcher.kill()
        watcher.communicate()


def crash(process: subprocess.Popen[bytes], messages: str) -> Error:
    """Returns the exception for a process that ended without an answer."""
    return Error(f"iqcmpc ended with code {process.returncode} and no answer\n{messages}".strip())
