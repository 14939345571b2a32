"""Analysis, and LMI files."""

from pathlib import Path

import numpy as np
import pytest

import iqcmpc
from helpers import A

LYAPUNOV = """parameter A
variable P symmetric(2)
variable t
minimize t
t >= trace(P)
A'*P*A - P << -eye(2)
P >> 0
"""


def test_a_gain_is_bounded_or_refused():
    problem = {"plant": {"time": "discrete", "A": 0.5, "Bd": 1, "Cz": 1}}
    assert iqcmpc.analyze(problem, "l2").value == pytest.approx(2, rel=1e-3)
    with pytest.raises(iqcmpc.NotCertifiedError) as caught:
        iqcmpc.analyze(problem, "l2", overrides={"plant.A": 2})
    assert caught.value.result.value is None


def test_an_lmi_file_takes_and_gives_arrays():
    Path("lyapunov.lmi").write_text(LYAPUNOV)
    solution = iqcmpc.solve("lyapunov.lmi", {"A": -A})
    p = solution.variables["P"]
    np.testing.assert_allclose(A.T @ p @ A - p, -np.eye(2), atol=1e-5)
    assert solution.variables["t"].shape == ()
    assert solution.objective == pytest.approx(np.trace(p))
    with pytest.raises(iqcmpc.InfeasibleError) as caught:
        iqcmpc.solve("lyapunov.lmi", {"A": "2*eye(2)"})
    assert caught.value.result.status == "infeasible"
    with pytest.raises(iqcmpc.InputError, match="has no default"):
        iqcmpc.solve("lyapunov.lmi")


def test_warnings_and_shown_values_are_passed_on():
    Path("signs.lmi").write_text("variable P symmetric(2)\nP >= [2 1; 1 2]\nminimize sum(P(:))\nshow eig(P)\n")
    with pytest.warns(iqcmpc.IqcmpcWarning, match="sdp"):
        solution = iqcmpc.solve("signs.lmi")
    assert len(solution.warnings) == 1
    np.testing.assert_allclose(solution.shown["eig(P)"], [[1], [3]], atol=1e-6)
