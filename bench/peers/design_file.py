"""Reads an iqcmpc design file into the closed loop and tubes of the paper."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]

LEVEL_KEYS = {"initial": "initial_level", "initial_o": "initial_level_o", "terminal": "terminal_level"}


def shaped(entries: Any, rows: int, cols: int) -> Array:
    """Returns a matrix of the file. One that is missing or empty there is zero."""
    matrix = np.array(entries or [], dtype=np.float64)
    return matrix.reshape(rows, cols) if matrix.size else np.zeros((rows, cols))


@dataclass
class System:
    a: Array
    b: Array
    c: Array
    d: Array


def read_system(table: dict[str, Any], inputs: int, outputs: int) -> System:
    n = len(table["A"])
    return System(
        shaped(table["A"], n, n),
        shaped(table["B"], n, inputs),
        shaped(table["C"], outputs, n),
        shaped(table["D"], outputs, inputs),
    )


@dataclass
class Tube:
    """One constraint, normalised, with the paper's levels c."""

    low: float
    high: float
    rho: float
    gamma: float
    mu: float
    gamma_o: float
    mu_o: float
    peak: float
    weights: Array
    initial: float
    initial_o: float
    terminal: float

    @property
    def alpha(self) -> float:
        return self.rho**2 / (1 - self.rho**2)

    def drive(self, q: Array) -> float:
        return float(np.sum((self.weights * q) ** 2)) + self.peak**2


class Design:
    """The loop theta+ = a theta + b v, with outputs q, z, y and the applied input u."""

    def __init__(self, path: Path) -> None:
        file = json.loads(path.read_text(encoding="utf-8"))
        problem, plant = file["problem"], file["problem"]["plant"]
        nx, nu, ny, nq = len(plant["A"]), len(plant["inputs"]), len(plant["Cy"]), len(plant.get("Cq", []))
        a, b, cy = shaped(plant["A"], nx, nx), shaped(plant["Bu"], nx, nu), shaped(plant["Cy"], ny, nx)
        if plant["time"] == "continuous":
            held = scipy.linalg.expm(np.block([[a, b], [np.zeros((nu, nx + nu))]]) * plant["sample_time"])
            a, b = held[:nx, :nx], held[:nx, nx:]
        self.controller = k = read_system(file["controller"], ny, nu)
        nk = len(k.a)
        self.estimator = read_system(file["estimator"], ny, nx + nk) if "estimator" in file else None
        state = np.eye(nx, nx + nk)
        self.cu, self.cy = np.hstack([k.d @ cy, k.c]), cy @ state
        self.b = state.T @ b
        self.a = np.block([[a, np.zeros((nx, nk))], [k.b @ cy, k.a]]) + self.b @ self.cu
        self.dq = shaped(plant.get("Dqu"), nq, nu)
        self.cq = shaped(plant.get("Cq"), nq, nx) @ state + self.dq @ self.cu

        self.tubes: list[Tube] = []
        rows = []
        for limits, tube in zip(problem["constraint"], file["tubes"], strict=True):
            low, high = limits.get("min", -np.inf), limits.get("max", np.inf)
            unit = (high - low) / 2 if np.isfinite(high - low) else min(high, -low)
            rows.append(np.hstack([shaped(limits["C"], 1, nx) @ state, shaped(limits["Du"], 1, nu)]) / unit)
            gains = {key: float(tube[key]) for key in ("rho", "gamma", "mu", "gamma_o", "mu_o")}
            levels = {name: float(tube[key]) for name, key in LEVEL_KEYS.items()}
            peak = problem.get("disturbance", {}).get("peak", 0) / tube["scale"]
            weights = np.array(tube.get("weights", np.ones(nq)))
            self.tubes.append(Tube(low / unit, high / unit, peak=peak, weights=weights, **gains, **levels))
        self.dz = np.vstack(rows)[:, nx + nk :]
        self.cz = np.vstack(rows)[:, : nx + nk] + self.dz @ self.cu

        self.horizon: int = problem["mpc"]["horizon"]
        self.tail: int = file["terminal"]["tail"]
        self.terminal, self.radius = np.array(file["terminal"]["T"]), float(file["terminal"]["radius"])
        self.start = state.T @ np.array(problem["initial"]["estimate"])
        self.first_plan = np.array(file["first_plan"])
        self.q, self.r = state.T @ np.array(problem["mpc"]["Q"]) @ state, np.array(problem["mpc"]["R"])
        self.s = scipy.linalg.solve_discrete_lyapunov(self.a.T, self.q + self.cu.T @ self.r @ self.cu)
        self.move_weight = 1e-5 * np.diag(np.diag(self.r + self.b.T @ self.s @ self.b))
