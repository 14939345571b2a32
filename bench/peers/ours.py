"""Runs a design's scenario with our own controllers: in Go by `iqcmpc simulate`, and as generated C."""

import csv
import json
import os
from pathlib import Path

import numpy as np

from design_file import Array
from timing import Mismatch, run

CC = os.environ.get("CC", "cc")
STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
# Two solvers' inputs may differ by this share of the largest input.
TOLERANCE = 1e-4

GO, C = "iqcmpc, Go", "iqcmpc, generated C"
NOTE = (
    "Go is the step as `iqcmpc simulate` reports it, to 1 µs. C is ctl_step at -O2 on the same measurements and set points. "
    "Both include the estimator and the exact check of the plan."
)


class Run:
    """A design's scenario as `iqcmpc simulate` runs it. Its files go beside the design."""

    def __init__(self, design: Path) -> None:
        self.design, self.path = design, design.with_suffix(".csv")
        self.problem = json.loads(design.read_text(encoding="utf-8"))["problem"]
        self.summary = json.loads(run("iqcmpc", "simulate", design, "--json", "-o", self.path))
        self.columns = read_columns(self.path)
        self.inputs, self.plan_costs = np.array(self.summary["u"]), self.columns["plan_cost"]

        # The measurements lie between the disturbances and the first constraint.
        names = list(self.columns)
        after = max(i for i, name in enumerate(names) if name[0] == "d" and name[1:].isdigit()) + 1
        self.measurements = self.stack(names[after : after + len(self.problem["plant"]["Cy"])])
        self.setpoints = self.stack([name for name in names if name.endswith("_setpoint")])

    def stack(self, names: list[str]) -> Array:
        return np.array([self.columns[name] for name in names]).reshape(len(names), len(self.inputs)).T

    def check_inputs(self, name: str, inputs: Array) -> None:
        error = np.abs(inputs - self.inputs).max() / np.abs(self.inputs).max()
        if not error <= TOLERANCE:
            raise Mismatch(f"the inputs of {name} differ from those of {self.path.name} by a share of {error:.1e}")

    def replay(self, backend: str = "builtin", *settings: str) -> Array:
        """Simulates again, and returns the milliseconds of each step."""
        path = self.design.with_suffix(".replay.csv")
        flags = ["--backend", backend, *(f"--set={setting}" for setting in ("solver.threads=1", *settings))]
        summary = json.loads(run("iqcmpc", "simulate", self.design, "--json", "-o", path, *flags))
        if summary["fallbacks"]:
            raise Mismatch(f"{backend} leaves {summary['fallbacks']} steps of {self.design.name} unsolved")
        self.check_inputs(backend, np.array(summary["u"]))
        return read_columns(path)["step_ms"]


def read_columns(path: Path) -> dict[str, Array]:
    with path.open(encoding="utf-8", newline="") as file:
        columns = zip(*csv.reader(file), strict=True)
    return {name: np.array(cells, dtype=np.float64) for name, *cells in columns if name != "status"}


class GeneratedC:
    """The design's controller as C, built into time_ctl.c. It keeps the inputs of its latest replay."""

    def __init__(self, scenario: Run) -> None:
        folder = scenario.design.with_suffix(".code")
        self.scenario, self.program = scenario, folder / "time_ctl"
        self.inputs = np.full_like(scenario.inputs, np.nan)
        run("iqcmpc", "codegen", scenario.design, "-o", folder, "--name", "ctl")
        run(CC, *STRICT, "-O2", "-I", folder, Path(__file__).with_name("time_ctl.c"), folder / "ctl.c", "-lm", "-o", self.program)

    def replay(self) -> Array:
        samples = np.hstack([self.scenario.measurements, self.scenario.setpoints])
        answers = np.frombuffer(run(self.program, feed=samples.tobytes())).reshape(len(samples), -1)
        self.inputs = answers[:, 1:]
        self.scenario.check_inputs("the generated C", self.inputs)
        return answers[:, 0]
