"""Reads the results of simulations."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _report
from ._types import Array, Table


@dataclass(frozen=True, eq=False)
class Simulation:
    """One closed loop. Each array has a row for each step, and a column for each entry of its signal."""

    steps: int
    cost: float | None
    violations: int
    warnings: list[str]
    time: Array = field(repr=False)
    x: Array = field(repr=False)
    u: Array = field(repr=False)
    d: Array = field(repr=False)
    y: Array = field(repr=False)
    output: Array = field(repr=False)
    setpoint: Array = field(repr=False)
    target: Array = field(repr=False)
    columns: dict[str, NDArray[Any]] = field(repr=False)
    """The columns of trajectory.csv, by name."""
    summary: dict[str, Any] = field(repr=False)
    """The other keys of `simulate --json`."""
    report: str = field(repr=False)
    """The page report.html."""

    def _repr_html_(self) -> str:
        return _report.frame(self.report)


@dataclass(frozen=True, eq=False)
class Runs:
    """Sampled closed loops, summed up. The cost is the mean of a run."""

    runs: int
    cost: float | None
    violations: int
    worst_run: int
    warnings: list[str]
    summary: dict[str, Any] = field(repr=False)
    """The keys of `simulate --runs N --json`."""
    report: str = field(repr=False)
    """The page report.html."""

    def _repr_html_(self) -> str:
        return _report.frame(self.report)


_SIGNALS = ("x", "u", "output", "setpoint", "target")
# These keys name files that are gone once the call returns.
_FILES = ("file", "report", "replay")


def read_simulation(keys: Table, folder: Path, plant: Table) -> Simulation:
    """Reads what `simulate -o folder` gave for a design with this [plant]."""
    with open(folder / "trajectory.csv", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    # The columns end with nu, plan_cost, status and step_ms.
    status = len(header) - 2
    columns = [np.array([row[i] for row in rows], dtype=str if i == status else float) for i in range(len(header))]
    signals = {name: _rows(keys.get(name, []), len(rows)) for name in _SIGNALS}

    # d and y lie between the inputs and the columns of the constraints and outputs.
    d_start = 2 + signals["x"].shape[1] + signals["u"].shape[1]
    y_end = (
        len(header) - 4 - 3 * len(keys["constraints"]) - len(keys.get("changes", ())) - 3 * len(keys.get("outputs", ()))
    )
    y_start = y_end - _measurements(plant)
    return Simulation(
        steps=keys["steps"],
        cost=keys["cost"],
        violations=keys["violations"],
        warnings=keys["warnings"],
        time=columns[1],
        d=_rows(columns[d_start:y_start], y_start - d_start, len(rows)).T,
        y=_rows(columns[y_start:y_end], y_end - y_start, len(rows)).T,
        **signals,
        columns=dict(zip(header, columns, strict=True)),
        summary={key: item for key, item in keys.items() if key not in _SIGNALS + _FILES},
        report=(folder / "report.html").read_text(encoding="utf-8"),
    )


def read_runs(keys: Table, folder: Path) -> Runs:
    """Reads what `simulate --runs N -o folder` gave."""
    return Runs(
        runs=keys["runs"],
        cost=keys["cost"],
        violations=keys["violations"],
        worst_run=keys["worst_run"],
        warnings=keys["warnings"],
        summary={key: item for key, item in keys.items() if key not in _FILES},
        report=(folder / "report.html").read_text(encoding="utf-8"),
    )


def _rows(rows: list[Any], count: int, width: int = 0) -> Array:
    """Returns rows as a matrix, which without any entry has the given size."""
    matrix = np.array(rows, dtype=float)
    return matrix if matrix.size else np.empty((count, width))


def _measurements(plant: Table) -> int:
    """Returns the length of y. A design file leaves out the matrices that are empty."""
    delayed = [dead_time.get("Dy", ()) for dead_time in plant.get("dead_time", ())]
    return max(map(len, [plant.get("Cy", ()), *delayed]))
