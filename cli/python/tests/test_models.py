"""python-control's models."""

import control
import numpy as np
import pytest

import iqcmpc
from helpers import A, B, C, tracking

LAG = control.tf(1, [2, 1])


@pytest.mark.parametrize(("dt", "sample_time"), [(0.1, 0.1), (1, 1), (True, None)])
def test_a_discrete_model_is_a_plant(dt, sample_time):
    plant = iqcmpc.design(tracking(control.ss(A, B, C, 0, dt))).problem["plant"]
    assert (plant["time"], plant.get("sample_time"), plant["A"]) == ("discrete", sample_time, A.tolist())


def test_labels_are_names_unless_the_table_has_others():
    model = control.ss(A - np.eye(2), B, C, 0, states=["level", "x[1]"], inputs="valve", outputs="gauge")
    plant = {"model": model, "sample_time": 1, "inputs": ["pump"]}
    stored = iqcmpc.design({"plant": plant, "mpc": {"horizon": 5, "Q": 1, "R": 1}}).problem["plant"]
    assert stored["time"] == "continuous"
    assert (stored["states"], stored["inputs"], stored["outputs"]) == (["level", "x2"], ["pump"], ["gauge"])


@pytest.mark.parametrize(("dt", "key"), [(0, "model"), (0.5, "G")])
def test_a_transfer_matrix_keeps_its_response(dt, key):
    numerators = [[[1 / 3], [-np.pi, 1e-5]], [[0], [-2 / 7]]]
    denominators = [[[3, 1 / 7], [1, 0.7, 1 / 9]], [[1], [-2, -1 / 3]]]
    model = control.tf(numerators, denominators, dt)
    problem = {"plant": {key: model, "sample_time": 0.5}, "mpc": {"horizon": 5, "Q": 1, "R": 1}}
    plant = iqcmpc.design(problem).problem["plant"]
    realised = control.ss(plant["A"], plant["Bu"], plant["Cy"], 0, dt)
    np.testing.assert_allclose(realised(0.3 + 1j), model(0.3 + 1j), rtol=1e-13, atol=1e-15)


def test_models_serve_as_weights_controllers_and_overrides():
    block = {"at": "u1", "type": "lti-norm-bounded", "bound": 1, "rho_min": 0.9, "weight": control.tf([0.1, 0], [1, 1])}
    problem = tracking({"model": LAG, "sample_time": 0.1}, uncertainty=[block])
    bounds = [
        iqcmpc.analyze(problem, "l2", overrides={"controller": controller}).value
        for controller in (control.tf(-0.5, 1), control.ss([], [], [], -0.5), {"D": -0.5})
    ]
    block["weight"] = "0.1*s/(s + 1)"
    assert bounds == pytest.approx([iqcmpc.analyze({**problem, "controller": {"D": -0.5}}, "l2").value] * 3)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (tracking(control.ss(A, B, C, 1, 0.1)), "D is not zero"),
        (tracking(control.tf([1, 0], [1, -0.5], 0.1)), "not strictly proper"),
        (tracking(LAG), "sample_time: is required for a continuous model"),
        (tracking(control.ss(A, B, C, 0, None)), "plant.time: is required"),
        (tracking({"model": LAG, "time": "discrete"}), "the model is continuous"),
        (tracking({"model": control.ss(A, B, C, 0, 0.1), "sample_time": 0.2}), "dt = 0.1"),
        (tracking({"model": control.ss(A, B, C, 0, 0.1), "A": A}), "plant.A: is given by the model too"),
        (tracking({"model": A}), "must be a StateSpace or a TransferFunction"),
        (tracking(controller=LAG), "controller: the model is continuous"),
        (tracking(control.ss(A, B, C, 0, 0.1), controller=LAG.sample(1)), "controller: the model has dt = 1"),
        (tracking(mpc={"Q": LAG}), "mpc.Q: cannot be a model"),
    ],
)
def test_an_unfit_model_is_refused(problem, message):
    with pytest.raises(iqcmpc.InputError, match=message):
        iqcmpc.design(problem)
