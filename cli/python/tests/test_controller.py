"""Stepping a controller."""

import json

import numpy as np
import pytest

import iqcmpc
from helpers import A, B, C


def test_a_set_point_is_followed_within_the_limit(design):
    x = np.zeros(2)
    with design.controller() as controller:
        for setpoint, settled in ((-0.3, -0.3), (5, 1)):
            for _ in range(100):
                move = controller.step(C @ x, setpoint=setpoint)
                x = A @ x + B @ move.u
                assert move.certified
                assert x[0] <= 1
            assert x[0] == pytest.approx(settled, abs=0.05)
            assert move.target == pytest.approx([x[0]], abs=1e-3)


def test_a_state_is_saved_restored_and_reset(design):
    with design.controller() as first, design.controller() as second:
        start = first.step(0).u
        second.restore(json.loads(json.dumps(first.save())))
        assert second.step([[0]]).u == pytest.approx(first.step(np.zeros(1), deadline_ms=np.int64(10_000)).u)
        first.reset()
        assert first.step(0).u == pytest.approx(start)
        first.reset(estimate=[0.2, 0.2], input=0.2, setpoint=0.2)
        assert first.step(0.2).u == pytest.approx([0.2], abs=1e-3)


def test_a_bad_request_changes_nothing(design):
    with design.controller() as controller:
        before = controller.save()
        for y in ([0, 0], np.nan, "0", None, 1j, np.eye(2), [[0], [0, 1]]):
            with pytest.raises(iqcmpc.InputError, match="y"):
                controller.step(y, setpoint=0.1)
        with pytest.raises(iqcmpc.InputError):
            controller.reset(estimate=[5, 0])
        with pytest.raises(iqcmpc.InputError):
            controller.restore({})
        assert controller.save() == before


def test_a_void_guarantee_warns_once_until_a_reset(design):
    with design.controller() as controller:
        for _ in range(2):
            with pytest.warns(iqcmpc.GuaranteeWarning):
                controller.step(50)
            move = controller.step(50)
            assert not move.certified
            assert move.warning
            controller.reset()


def test_an_ignored_set_point_warns():
    problem = {"plant": {"time": "discrete", "A": 0.5, "Bu": 1, "Cy": 1}, "mpc": {"horizon": 3, "Q": 1, "R": 1}}
    with iqcmpc.design(problem).controller() as controller, pytest.warns(iqcmpc.IqcmpcWarning, match="ignored"):
        controller.step(0, setpoint=1)


def test_a_controller_that_cannot_start_says_why(design):
    with pytest.raises(iqcmpc.NotCertifiedError) as caught:
        design.controller(overrides={"plant.A": 2 * A})
    assert "design.json" not in str(caught.value)
