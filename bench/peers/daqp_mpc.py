"""A nominal MPC as DAQP's users write it: a dense QP in the inputs alone, warm-started from its last active set."""

import time

import daqp
import numpy as np
import scipy.linalg

from design_file import Array
from linear_plant import Plant
from timing import Mismatch


class NominalMPC:
    """It knows the state and ignores the disturbance. Its terminal cost is the LQR's, and it has no terminal set."""

    def __init__(self, plant: Plant, steps: int) -> None:
        (n, nu), horizon = plant.b.shape, plant.horizon
        # Each signal is a map of [x(0); u(0); u(1); ...].
        whole = np.eye(n + horizon * nu)
        states, moves = [whole[:n]], np.split(whole[n:], horizon)
        for move in moves:
            states.append(plant.a @ states[-1] + plant.b @ move)
        terminal = scipy.linalg.solve_discrete_are(plant.a, plant.b, plant.q, plant.r)
        cost = states[-1].T @ terminal @ states[-1]
        cost += sum(x.T @ plant.q @ x + u.T @ plant.r @ u for x, u in zip(states[:-1], moves, strict=True))

        # A limit on one input is a simple bound, which is cheaper for DAQP. One on states alone starts a step later.
        low, high, rows, lows, highs = np.full(nu, -np.inf), np.full(nu, np.inf), [], [], []
        for c, d, least, most in zip(plant.c, plant.d, plant.low, plant.high, strict=True):
            if not c.any() and list(d[d != 0]) == [1]:
                low[d != 0], high[d != 0] = least, most
                continue
            rows += [c @ x + d @ u for x, u in zip(states[:-1] if d.any() else states[1:], moves, strict=True)]
            lows += [least] * horizon
            highs += [most] * horizon
        limited = np.vstack([*moves, *rows])
        self.low, self.high = np.append(np.tile(low, horizon), lows), np.append(np.tile(high, horizon), highs)
        self.hessian, self.gradient = cost[n:, n:].copy(), cost[n:, :n]
        self.rows, self.shift = limited[horizon * nu :, n:].copy(), limited[:, :n]
        self.plant, self.inputs = plant, np.zeros((steps, nu))
        self.with_python: list[float] = []

    def replay(self) -> Array:
        """Closes the loop, keeps its inputs, and returns the milliseconds that DAQP reports for each solve."""
        model, x, times = daqp.Model(), self.plant.start, []
        model.setup(self.hessian, np.zeros(len(self.hessian)), self.rows, self.high, self.low)
        for k, u in enumerate(self.inputs):
            begin = time.perf_counter()
            shift = self.shift @ x
            model.update(f=self.gradient @ x, bupper=self.high - shift, blower=self.low - shift)
            plan, _, flag, info = model.solve()
            self.with_python.append(1e3 * (time.perf_counter() - begin))
            if flag != 1:
                raise Mismatch(f"DAQP ends step {k} with the flag {flag}")
            u[:] = plan[: len(u)]
            x = self.plant.advance(x, u)
            times.append(1e3 * info["solve_time"])
        return np.array(times)
