"""Times each step of a design's scenario with our controllers and with their peers, and checks every answer.

    python step_table.py DESIGN [--qocogen FOLDER]
"""

import argparse
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

import ipopt_mpc
import ours
import qoco_mpc
import qocogen_mpc
from design_file import Array, Design
from timing import Mismatch, figure, print_table, step_times

# The program comes scaled, so Clarabel solves it much faster without these two.
LEAN_CLARABEL = [f"solver.clarabel.native.{name}_enable=false" for name in ("equilibrate", "iterative_refinement")]


def ipopt(scenario: ours.Run) -> Callable[[], Array]:
    design = Design(scenario.design)
    program, steps = ipopt_mpc.Program(design, warm_duals=True), list(ipopt_mpc.replay(design, scenario.path))

    def replay() -> Array:
        values, times = program.solve_all(steps)
        if np.isnan(values).any() or ipopt_mpc.excess(scenario.plan_costs, values) > ipopt_mpc.TOLERANCE:
            raise Mismatch("Ipopt leaves a step unsolved, or finds a better plan than ours")
        return times

    return replay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("design", type=Path)
    parser.add_argument("--qocogen", type=Path, help="also time QOCOGEN's solver, which is built in this folder once")
    arguments = parser.parse_args()
    scenario = ours.Run(arguments.design)
    programs = qoco_mpc.export_steps(scenario)
    qoco = partial(qoco_mpc.replay, programs, scenario.plan_costs)
    solvers: dict[str, Callable[[], Array]] = {
        ours.GO: scenario.replay,
        ours.C: ours.GeneratedC(scenario).replay,
        "Ipopt, from the shifted plan and duals": ipopt(scenario),
        "Clarabel": partial(scenario.replay, "clarabel"),
        "Clarabel, no equilibration or refinement": partial(scenario.replay, "clarabel", *LEAN_CLARABEL),
        f"QOCO {version('qoco')}, one refinement": partial(qoco, 1),
        f"QOCO {version('qoco')}, no refinement": partial(qoco, 0),
    }
    failures = []
    if arguments.qocogen:
        timer = qocogen_mpc.build(programs[0], arguments.qocogen.resolve())
        name = f"QOCOGEN {version('qocogen')}, no refinement"
        solvers[name] = partial(qocogen_mpc.replay, timer, programs, scenario.plan_costs)
        unsolved = np.isnan(qocogen_mpc.solve_all(timer, programs)[1]).sum()
        failures.append(f"QOCOGEN leaves {unsolved} steps unsolved, which count with the time that they took.")
    times = step_times(*solvers.values())
    go, c = np.median(times[:2], axis=1)
    rows = [
        [name, *map(figure, (median, t.max(), median / go, median / c))]
        for name, t, median in zip(solvers, times, np.median(times, axis=1), strict=True)
    ]
    steps = len(scenario.inputs)
    free = steps - sum(backend["answered"] for backend in scenario.summary["backends"])
    notes = [
        ours.NOTE,
        "Ipopt solves the paper's non-convex problem, by CasADi's own clock.",
        "Clarabel is the backend of the Go step, timed like it. It is kept between steps, and has no warm start.",
        "QOCO and QOCOGEN solve the exported program with a quadratic objective, and have no warm start. "
        "QOCO's time is its own report, without the update. QOCOGEN's code is built with -O2.",
        f"In {free} of the {steps} steps the best plan without limits keeps them. Go, C and Clarabel then run no solver.",
        "C and Clarabel are checked against Go's inputs, and the others against its optimal values.",
    ]
    print_table(["Solver", "Median, ms", "Slowest, ms", "Median / Go", "Median / C"], rows, notes + failures)


if __name__ == "__main__":
    main()
