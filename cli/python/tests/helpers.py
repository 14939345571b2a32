"""Problems that the tests share."""

import numpy as np

A, B, C = np.array([[0.9, 0.1], [0, 0.8]]), np.array([[0], [0.2]]), np.array([[1.0, 0]])
MATRICES = {"time": "discrete", "A": A, "Bu": B, "Cy": C}


def tracking(plant=MATRICES, **tables):
    """Returns a problem in which y1 follows a set point, and stays at or below 1."""
    return {
        "plant": plant,
        "disturbance": {"inputs": {"u1": 0.01}},
        "output": [{"signal": "y1", "setpoint": 0.5}],
        "constraint": [{"signal": "y1", "min": -np.inf, "max": 1}, {"signal": "u1", "min": -2, "max": 2}],
        "mpc": {"horizon": 10, "change_weight": 0.1},
        **tables,
    }
