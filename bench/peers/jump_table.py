"""Times Go and the generated C at each step where a design's scenario changes its set points.

    python jump_table.py DESIGN...
"""

import argparse
from pathlib import Path

import numpy as np

import ours
from timing import figure, print_table, step_times


def rows(design: Path) -> list[list[str]]:
    scenario = ours.Run(design)
    name, setpoints = scenario.problem["name"], scenario.setpoints
    times = step_times(scenario.replay, ours.GeneratedC(scenario).replay)
    table = []
    for k in np.flatnonzero(np.diff(setpoints, axis=0).any(axis=1)) + 1:
        before, after = (" ".join(map(figure, values)) for values in setpoints[k - 1 : k + 1])
        table.append([f"{name}: step {k}, from {before} to {after}", *(figure(t[k]) for t in times)])
    table.append([f"{name}: median of all {len(setpoints)} steps", *(figure(float(np.median(t))) for t in times)])
    table.append([f"{name}: slowest of them", *(f"{figure(t.max())} (step {t.argmax()})" for t in times)])
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", type=Path, nargs="+")
    table = [row for design in parser.parse_args().designs for row in rows(design)]
    print_table(["Step", "Go, ms", "C, ms"], table, [ours.NOTE, "A jump's step is the first to see the new set point."])


if __name__ == "__main__":
    main()
