"""Solves the conic program of each of our steps with the C that QOCOGEN generates for it."""

from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import qocogen
import scipy.sparse

from design_file import Array
from ours import CC
from qoco_mpc import check_values
from step_programs import Program
from timing import run

SOURCES = ("cone", "kkt", "ldl", "qoco_custom", "utils")


def dense_entry(matrix: Any, key: Any) -> Any:
    if "entries" not in vars(matrix):
        matrix.entries = matrix.toarray()
    return matrix.entries[key]


def build(program: Program, folder: Path) -> Path:
    """Returns the timing program. The solver takes a quarter of an hour for mass-spring, so the folder keeps it."""
    objects = [folder / f"{name}.o" for name in SOURCES]
    if not all(path.exists() for path in objects):
        # The generator looks up each entry of a sparse matrix in turn, which is far faster in a dense copy.
        with mock.patch.object(scipy.sparse.csc_matrix, "__getitem__", dense_entry):
            qocogen.generate_solver(*program.arguments(), str(folder.parent), folder.name)
        for path in objects:
            run(CC, "-O2", "-c", path.with_suffix(".c"), "-o", path)
    timer = folder / "time_qocogen"
    run(CC, "-O2", "-I", folder, Path(__file__).with_name("time_qocogen.c"), *objects, "-lm", "-o", timer)
    return timer


def solve_all(timer: Path, programs: list[Program]) -> tuple[Array, Array]:
    """Returns the milliseconds of each update and solve, and the optimal values, with NaN where it fails."""
    numbers = np.concatenate([part for p in programs for part in (p.a.data, p.b, p.g.data, p.h)])
    answers = np.frombuffer(run(timer, feed=numbers.tobytes())).reshape(len(programs), 2)
    return answers[:, 0], answers[:, 1] + [p.offset for p in programs]


def replay(timer: Path, programs: list[Program], costs: Array) -> Array:
    times, values = solve_all(timer, programs)
    solved = ~np.isnan(values)
    check_values("QOCOGEN", values[solved], costs[solved])
    return times
