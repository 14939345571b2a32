"""Designing, storing, verifying, simulating and generating code."""

import html
import pickle
from pathlib import Path

import numpy as np
import pytest

import iqcmpc
from helpers import A, B, C, tracking


def test_progress_shows_unless_it_is_turned_off(capsys):
    iqcmpc.design(tracking())
    assert "verifying" in capsys.readouterr().err
    iqcmpc.design(tracking(), progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_warning_points_at_the_caller():
    with pytest.warns(iqcmpc.IqcmpcWarning, match="cannot be held safely") as caught:
        iqcmpc.design(tracking(), overrides={"output.y1.setpoint": 5})
    assert caught[0].filename == __file__


def test_exit_codes_become_exceptions():
    with pytest.raises(iqcmpc.NotCertifiedError):
        iqcmpc.design(tracking(initial={"estimate": [5, 0]}))
    Path("least.lmi").write_text("variable t; minimize t; t >= 1")
    with pytest.raises(iqcmpc.SolverError, match="csdp"):
        iqcmpc.solve("least.lmi", overrides={"solver.csdp.path": Path("missing")}, backend="csdp")


def test_a_design_is_saved_loaded_and_pickled(design):
    design.save("design.json")
    assert iqcmpc.verify("design.json").ok
    assert iqcmpc.load("design.json").problem == design.problem
    assert pickle.loads(pickle.dumps(design)).verify().ok
    with pytest.raises(iqcmpc.InputError, match="cannot be written"):
        design.save("missing/design.json")
    with pytest.raises(iqcmpc.InputError, match="missing"):
        iqcmpc.load("missing.json")


def test_a_failed_verification_has_its_checks(design):
    with pytest.raises(iqcmpc.NotCertifiedError) as caught:
        design.verify(overrides={"plant.A": 2 * A})
    assert not all(check.ok for check in caught.value.result.checks)


def test_a_simulation_has_arrays(design):
    run = design.simulate(overrides={"simulation.steps": 80}, seed=3, nominal=True)
    assert (run.time.shape, run.x.shape, run.d.shape, run.target.shape) == ((80,), (80, 2), (80, 1), (80, 1))
    np.testing.assert_allclose(run.x[1:], run.x[:-1] @ A.T + (run.u + run.d)[:-1] @ B.T, atol=1e-12)
    np.testing.assert_allclose(run.y, run.x @ C.T)
    assert run.output[-1] == pytest.approx(0.5, abs=0.02)
    assert run.columns["status"][0] == "optimal"
    assert run.summary["seed"] == 3
    assert "nominal" in run.summary


@pytest.mark.parametrize("transfer", ["exp(-1.5*s)/(s + 1)", "exp(-2*s)"])
def test_a_simulation_without_disturbances_or_outputs_has_empty_arrays(transfer):
    plant = {"time": "continuous", "sample_time": 1, "G": transfer, "outputs": ["d1"]}
    problem = {"plant": plant, "mpc": {"horizon": 5, "Q": 1, "R": 1}, "initial": {"input": 1}}
    run = iqcmpc.design(problem).simulate()
    assert run.d.shape == run.output.shape == (run.steps, 0)
    assert run.y[0] == pytest.approx([1])


def test_a_violation_has_its_simulation(design):
    with pytest.warns(iqcmpc.IqcmpcWarning), pytest.raises(iqcmpc.ViolationError, match="violated") as caught:
        design.simulate(overrides={"simulation.x0": [3, 0]})
    assert caught.value.result.y.max() == 3


def test_sampled_runs_can_be_replayed(design):
    runs = design.simulate_runs(4)
    assert (runs.runs, runs.violations) == (4, 0)
    assert design.simulate(run=runs.worst_run).summary["run"] == runs.worst_run


def test_a_notebook_gets_the_report(design):
    assert "Certified" in design.report
    assert html.escape(design.report) in design._repr_html_()


def test_code_is_generated(design):
    code = design.codegen("firmware", name="lag")
    assert Path("firmware/lag.h") in code.files
    assert "lag_step" in Path("firmware/lag.h").read_text()
    assert design.codegen("unit", name="lag", fmu=True).files == [Path("unit/lag.fmu")]
