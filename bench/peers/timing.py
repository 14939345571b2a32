"""The one rule by which every solver is timed, and the tables that show it."""

import subprocess
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from design_file import Array

REPLAYS = 15
RULE = (
    f"Each solver runs the whole scenario {REPLAYS} times from a new start, on one thread, "
    f"and a step's time is the median of its {REPLAYS}. Setting up is off the clock."
)


class Mismatch(Exception):
    """A solver's answer is wrong, so its time means nothing."""


def step_times(*replays: Callable[[], Array]) -> list[Array]:
    """Returns each solver's milliseconds for each step. They take turns, so that a slow spell hits all alike."""
    return list(np.median([[replay() for replay in replays] for _ in range(REPLAYS)], axis=0))


def run(*command: str | Path, feed: bytes = b"") -> bytes:
    """Returns a command's output. Its diagnostics are shown only if it fails."""
    done = subprocess.run(command, input=feed, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stderr.decode()}")
    return done.stdout


def figure(value: float) -> str:
    """Returns three significant digits, without an exponent."""
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str]) -> None:
    """Prints aligned Markdown, with the rule and the notes as its footer."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for row in (header, rule, *rows):
        print("|", " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]), "|")
    print()
    for note in (RULE, *notes):
        print(textwrap.fill(note, 120, initial_indent="- ", subsequent_indent="  "))
