"""Solves the conic program of each of our steps with QOCO, and checks that it reaches our optimal value."""

import numpy as np
import qoco

from design_file import Array
from ours import Run
from step_programs import Program, read_programs
from timing import Mismatch, run

TOLERANCE = 1e-4


def export_steps(scenario: Run) -> list[Program]:
    paths = [scenario.design.with_suffix(f".{k}.cbf") for k in range(len(scenario.inputs))]
    for k, path in enumerate(paths):
        run("iqcmpc", "export", scenario.design, "--step", str(k), "-o", path)
    return read_programs(paths)


def check_values(name: str, theirs: Array, ours: Array) -> None:
    """An exported program counts the cost in a unit of its own: a power of two, the same at every step."""
    unit = 2 ** np.round(np.log2(ours[0] / theirs[0]))
    error = np.max(np.abs(unit * theirs - ours) / np.maximum(ours, unit))
    if not error <= TOLERANCE:
        raise Mismatch(f"the optimal values of {name} differ from ours by a share of {error:.1e}")


def replay(programs: list[Program], costs: Array, refinements: int) -> Array:
    """Returns the milliseconds that QOCO reports for each solve. The objective is the same at every step."""
    solver, values, times = qoco.QOCO(), [], []
    solver.setup(*programs[0].arguments(), max_ir_iters=refinements)
    for k, program in enumerate(programs):
        solver.update_matrix_data(A=program.a.data, G=program.g.data)
        solver.update_vector_data(b=program.b, h=program.h)
        result = solver.solve()
        if not result.status.startswith("QOCO_SOLVED"):
            raise Mismatch(f"QOCO ends step {k} with {result.status}")
        values.append(result.obj + program.offset)
        times.append(1e3 * result.solve_time_sec)
    check_values("QOCO", np.array(values), costs)
    return np.array(times)
