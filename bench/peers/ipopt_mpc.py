"""Solves the paper's own non-convex online problem with CasADi and Ipopt, at each step of one of our runs.

It rebuilds the prediction and the estimate from the run's measurements and inputs, so that Ipopt starts from the
same state as we did. It compares times, and exits with 1 if our optimal value ever exceeds Ipopt's.

    iqcmpc run PROBLEM -o out && python ipopt_mpc.py out/design.json out/trajectory.csv
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from design_file import Array, Design

# Our stages are tightened by up to about 1e-5 of their range, which Ipopt's are not.
TOLERANCE = 1e-4


@dataclass
class Step:
    """The two starts of a step, each a state followed by the levels, and what our controller did there."""

    predicted: Array
    estimated: Array
    cost: float
    milliseconds: float


def replay(d: Design, trajectory: Path) -> Iterator[Step]:
    with trajectory.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    (ny, n), nu, k, est = d.cy.shape, d.b.shape[1], d.controller, d.estimator
    theta, reference, kappa = d.start, d.start, np.zeros(len(k.a))
    levels, gathered = np.array([t.initial for t in d.tubes]), np.array([t.initial_o for t in d.tubes])
    memory = np.zeros(len(est.a) if est else 0)
    for row in rows:
        y = np.array([row[header.index(f"y{i + 1}")] for i in range(ny)], dtype=np.float64)
        u = np.array(row[2 + n - len(kappa) :][:nu], dtype=np.float64)
        weight, cost, milliseconds = (float(row[header.index(name)]) for name in ("nu", "plan_cost", "step_ms"))
        estimate, bounds = theta, levels.copy()
        if est:
            surprise = y - d.cy @ reference
            estimate, memory = reference + est.c @ memory + est.d @ surprise, est.a @ memory + est.b @ surprise
            for i, t in enumerate(d.tubes):
                q = d.cq @ reference
                q = q - d.dq @ np.linalg.lstsq(t.weights[:, None] * d.dq, t.weights * q, rcond=None)[0]
                bounds[i] = gathered[i] + t.alpha * (t.gamma_o - t.mu_o) * t.drive(q)
        yield Step(np.concatenate([theta, levels]), np.concatenate([estimate, bounds]), cost, milliseconds)

        move, kappa = u - k.c @ kappa - k.d @ y, k.a @ kappa + k.b @ y
        theta = weight * theta + (1 - weight) * estimate
        levels = (weight * np.sqrt(levels) + (1 - weight) * np.sqrt(bounds)) ** 2
        for i, t in enumerate(d.tubes):
            levels[i] = t.rho**2 * (levels[i] + t.mu * t.drive(d.cq @ theta + d.dq @ move))
            gathered[i] = t.rho**2 * (gathered[i] + t.mu_o * t.drive(d.cq @ reference + d.dq @ move))
        theta, reference = d.a @ theta + d.b @ move, d.a @ reference + d.b @ move


class Program:
    """The paper's problem by multiple shooting. Each stage holds the state, the levels and the move; the last entry is nu."""

    def __init__(self, d: Design, warm_duals: bool) -> None:
        (n, nu), tubes, stages = d.b.shape, d.tubes, d.horizon + d.tail
        size = n + len(tubes)
        starts, weight = casadi.SX.sym("starts", size, 2), casadi.SX.sym("nu")
        x = casadi.SX.sym("x", size + nu, stages + 1)
        rows: list[tuple[Any, float, float]] = [(x[:size, 0] - weight * starts[:, 0] - (1 - weight) * starts[:, 1], 0, 0)]
        cost = casadi.bilin(d.s, x[:n, d.horizon])
        for k in range(stages):
            theta, levels, move = x[:n, k], x[n:size, k], x[size:, k]
            q, z = d.cq @ theta + d.dq @ move, d.cz @ theta + d.dz @ move
            if k < d.horizon:
                cost += casadi.bilin(d.q, theta) + casadi.bilin(d.r, d.cu @ theta + move) + casadi.bilin(d.move_weight, move)
            rows.append((x[:n, k + 1] - d.a @ theta - d.b @ move, 0, 0))
            for i, t in enumerate(tubes):
                drive = casadi.sumsqr(t.weights * q) + t.peak**2
                half = casadi.sqrt(t.gamma / t.alpha * levels[i] + t.gamma * (t.gamma - t.mu) * drive)
                rows.append((x[n + i, k + 1] - t.rho**2 * (levels[i] + t.mu * drive), 0, 0))
                rows += [
                    (side, -np.inf, limit) for side, limit in ((z[i] + half, t.high), (half - z[i], -t.low)) if limit < np.inf
                ]
        self.stage_rows = (sum(r.numel() for r, _, _ in rows) - size) // stages
        rows.append((casadi.sumsqr(d.terminal @ x[:n, stages] / d.radius), -np.inf, 1))

        low, high = np.full((stages + 1, size + nu), -np.inf), np.full((stages + 1, size + nu), np.inf)
        low[1:, n:size], high[-1, n:size] = 0, [t.terminal for t in tubes]
        low[d.horizon :, size:] = high[d.horizon :, size:] = 0
        self.bounds = {
            "lbx": np.append(low, 0 if d.estimator else 1),
            "ubx": np.append(high, 1),
            "lbg": np.concatenate([np.full(r.numel(), limit) for r, limit, _ in rows]),
            "ubg": np.concatenate([np.full(r.numel(), limit) for r, _, limit in rows]),
        }
        options: dict[str, Any] = {"print_level": 0, "sb": "yes", "tol": 1e-8}
        if warm_duals:
            options |= {"warm_start_init_point": "yes", "mu_init": 1e-6}
            options |= {f"warm_start_{kind}_push": 1e-8 for kind in ("bound", "slack_bound", "mult_bound")}
        variables, constraints = casadi.vertcat(casadi.vec(x), weight), casadi.vertcat(*[r for r, _, _ in rows])
        problem = {"x": variables, "p": casadi.vec(starts), "f": cost, "g": constraints}
        reporting = {"print_time": False, "record_time": True, "show_eval_warnings": False}
        self.solver = casadi.nlpsol("mpc", "ipopt", problem, {"ipopt": options, **reporting})
        self.size, self.width = size, size + nu
        self.first = {"x0": np.append(rollout(d), 1), "lam_g0": np.zeros(constraints.numel()), "lam_x0": np.zeros(low.size + 1)}
        self.guess = dict(self.first)

    def solve(self, step: Step) -> tuple[float, float]:
        """Returns the optimal value, or NaN, and the milliseconds by CasADi's clock. The solution, shifted, is the next guess."""
        result = self.solver(p=np.concatenate([step.predicted, step.estimated]), **self.bounds, **self.guess)
        for name, first, stride in (("x", 0, self.width), ("lam_x", 0, self.width), ("lam_g", self.size, self.stage_rows)):
            values = np.array(result[name]).ravel()
            values[first : -1 - stride] = values[first + stride : -1].copy()
            self.guess[name + "0"] = values
        stats = self.solver.stats()
        return (float(result["f"]) if stats["success"] else np.nan), 1e3 * stats["t_wall_total"]

    def solve_all(self, steps: list[Step]) -> tuple[Array, Array]:
        """Returns the optimal values and the milliseconds of a run that starts from the design's first plan."""
        self.guess = dict(self.first)
        values, times = np.array([self.solve(s) for s in steps]).T
        return values, times


def excess(ours: Array, theirs: Array) -> float:
    """Returns the largest share by which our optimal value exceeds Ipopt's."""
    return float(np.nanmax((ours - theirs) / np.maximum(theirs, 1e-3 * ours[0])))


def rollout(d: Design) -> Array:
    """Returns the stages of the design's first plan."""
    theta, levels, stages = d.start, [t.initial for t in d.tubes], []
    for move in np.vstack([d.first_plan, np.zeros((d.tail + 1, d.b.shape[1]))]):
        stages.append(np.concatenate([theta, levels, move]))
        levels = [t.rho**2 * (c + t.mu * t.drive(d.cq @ theta + d.dq @ move)) for t, c in zip(d.tubes, levels, strict=True)]
        theta = d.a @ theta + d.b @ move
    return np.array(stages)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("design", type=Path)
    parser.add_argument("trajectory", type=Path)
    arguments = parser.parse_args()
    design = Design(arguments.design)
    steps = list(replay(design, arguments.trajectory))
    ours, our_median, failed = np.array([s.cost for s in steps]), np.median([s.milliseconds for s in steps]), False
    print(f"iqcmpc: median step {our_median:.3g} ms over {len(steps)} steps")
    for warm_duals, name in ((False, "the shifted plan"), (True, "the shifted plan and duals")):
        theirs, times = Program(design, warm_duals).solve_all(steps)
        share = excess(ours, theirs)
        failed = failed or not share <= TOLERANCE
        print(
            f"Ipopt from {name}: median {np.median(times):.3g} ms, {np.median(times) / our_median:.0f} times ours; "
            f"{np.isnan(theirs).sum()} steps unsolved; our value exceeds its own by at most a share of {share:.1e}"
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
