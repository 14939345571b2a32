"""A problem without Δ, as a sampled plant that scores any controller's inputs."""

from typing import Any

import numpy as np
import scipy.linalg

from design_file import Array


class Plant:
    """x+ = a x + b u + drift, with the limits low <= c x + d u <= high. The disturbance is constant."""

    def __init__(self, problem: dict[str, Any]) -> None:
        plant, limits = problem["plant"], problem["constraint"]
        moves = np.column_stack([plant["A"], plant["Bu"], np.array(plant["Bd"]) @ problem["simulation"]["disturbance"]])
        n, size = moves.shape
        if plant["time"] == "continuous":
            moves = scipy.linalg.expm(np.vstack([moves, np.zeros((size - n, size))]) * plant["sample_time"])[:n]
        self.a, self.b, self.drift = moves[:, :n], moves[:, n:-1], moves[:, -1]
        self.c, self.d = (np.vstack([limit[key] for limit in limits]) for key in ("C", "Du"))
        self.low = np.array([limit.get("min", -np.inf) for limit in limits])
        self.high = np.array([limit.get("max", np.inf) for limit in limits])
        self.names: list[str] = [limit["name"] for limit in limits]
        self.q, self.r = np.array(problem["mpc"]["Q"]), np.array(problem["mpc"]["R"])
        self.horizon: int = problem["mpc"]["horizon"]
        self.start = np.array(problem["initial"]["estimate"], dtype=np.float64)

    def advance(self, x: Array, u: Array) -> Array:
        return np.asarray(self.a @ x + self.b @ u + self.drift)

    def score(self, inputs: Array) -> tuple[float, Array]:
        """Returns the cost of a run, and each step's margin to each limit, which is negative beyond it."""
        x, cost, margins = self.start, 0.0, []
        for u in inputs:
            z = self.c @ x + self.d @ u
            margins.append(np.minimum(self.high - z, z - self.low))
            x, cost = self.advance(x, u), cost + x @ self.q @ x + u @ self.r @ u
        return cost, np.array(margins)
