"""Shows what the guarantee costs on a plant without Δ: Go and the generated C beside a nominal MPC solved by DAQP.

    python nominal_table.py DESIGN
"""

import argparse
from importlib.metadata import version
from pathlib import Path

import numpy as np

import ours
from daqp_mpc import NominalMPC
from linear_plant import Plant
from timing import Mismatch, figure, print_table, step_times

# DAQP's own tolerance for a limit.
ROUND_OFF = 1e-6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("design", type=Path)
    scenario = ours.Run(parser.parse_args().design)
    plant = Plant(scenario.problem)
    cost, margins = plant.score(scenario.inputs)
    reported = [scenario.summary["cost"], *(limit["margin"] for limit in scenario.summary["constraints"])]
    if not np.allclose([cost, *margins.min(axis=0)], reported, rtol=1e-6):
        raise Mismatch("the peer's plant is not the one of `iqcmpc simulate`: it takes no Δ, set point or operating point")

    c, peer = ours.GeneratedC(scenario), NominalMPC(plant, len(scenario.inputs))
    times = step_times(scenario.replay, c.replay, peer.replay)
    inputs = {ours.GO: scenario.inputs, ours.C: c.inputs, f"Nominal MPC, DAQP {version('daqp')}": peer.inputs}
    rows = []
    for (name, u), t in zip(inputs.items(), times, strict=True):
        cost, margins = plant.score(u)
        least, broken = margins.min(axis=0), (margins < -ROUND_OFF).any(axis=1).sum()
        worst = f"{least.min():.3g} ({plant.names[least.argmin()]})"
        rows.append([name, figure(float(np.median(t))), figure(t.max()), f"{cost:.1f}", worst, f"{broken} of {len(u)}"])
    notes = [
        ours.NOTE,
        "DAQP's time is its own report of the solve, warm from the last active set. That leaves out updating the QP; "
        f"with the update and Python, its median is {figure(float(np.median(peer.with_python)))} ms.",
        "The nominal MPC has the same horizon, stage cost and limits, and the LQR's terminal cost. It knows the state, "
        "and ignores the disturbance.",
        "Cost and margin come from each controller's inputs on the same plant and disturbance. A negative margin breaks a limit.",
    ]
    print_table(["Controller", "Median, ms", "Slowest, ms", "Cost", "Worst margin", "Steps beyond a limit"], rows, notes)


if __name__ == "__main__":
    main()
