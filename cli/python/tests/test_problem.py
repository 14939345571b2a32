"""Problem files, dictionaries and overrides."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import iqcmpc
from helpers import MATRICES, A, tracking


def test_numpy_values_arrive_exactly():
    name = 'a "b" \\ °C 🔥'
    plant = {
        **MATRICES,
        "A": A / 1.003,
        "Bu": np.array([0, 0.2]),
        "Cy": np.array([1, 0]),
        "sample_time": np.float32(0.1),
    }
    mpc = {"horizon": np.int64(7), "R": np.array(1e-3), "offset_free": np.False_, "Q": None}
    stored = iqcmpc.design(tracking(plant, mpc=mpc, name=name)).problem
    assert stored["name"] == name
    assert stored["plant"]["A"] == (A / 1.003).tolist()
    assert stored["plant"]["Bu"] == [[0], [0.2]]
    assert stored["plant"]["sample_time"] == float(np.float32(0.1))
    assert (stored["mpc"]["horizon"], stored["mpc"]["R"]) == (7, [[1e-3]])
    assert "min" not in stored["constraint"][0]


def test_a_files_paths_count_from_its_folder():
    Path("-plants").mkdir()
    np.savetxt("-plants/A.csv", A, delimiter=",")
    Path("-plants/lag.toml").write_text(
        'plant = {time = "discrete", A = "A.csv", Bu = [0, 1], Cy = [1, 0]}\nmpc = {horizon = 5, Q = 1, R = 1}'
    )
    assert iqcmpc.design("-plants/lag.toml").problem["plant"]["A"] == A.tolist()
    np.savetxt("half.csv", A / 2, delimiter=",")
    overrides = {"plant.A": Path("half.csv"), "mpc.Q": np.diag([2, 3]), "mpc.horizon": 6, "name": "7"}
    stored = iqcmpc.design(Path("-plants/lag.toml"), overrides=overrides).problem
    assert stored["plant"]["A"] == (A / 2).tolist()
    assert (stored["mpc"]["Q"], stored["mpc"]["horizon"], stored["name"]) == ([[2, 0], [0, 3]], 6, "7")


@pytest.mark.parametrize("file", ["A.csv", Path("A.csv"), {"file": "A.out"}])
def test_a_dictionarys_paths_count_from_the_working_directory(file):
    np.savetxt("A.csv", A, delimiter=",")
    shutil.copy("A.csv", "A.out")
    stored = iqcmpc.design(tracking({**MATRICES, "A": file}, name="run.dat")).problem
    assert (stored["plant"]["A"], stored["name"]) == (A.tolist(), "run.dat")


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (tracking(mpc={"horizn": 3}), r"(?m)^mpc.horizn: unknown key; did you mean horizon"),
        (tracking({**MATRICES, "A": A * np.nan}), r"^plant.A"),
        (tracking({**MATRICES, "A": A * 1j}), r"^plant.A.1.1: is of type complex"),
        (tracking(mpc={"horizon": object()}), r"^mpc.horizon: is of type object"),
        ({}, r"^plant"),
        ("missing.toml", r"^missing.toml: cannot be read"),
        (3, "a path or a dictionary"),
    ],
)
def test_bad_input_is_named(problem, message, capsys):
    with pytest.raises(iqcmpc.InputError, match=message):
        iqcmpc.design(problem)
    assert capsys.readouterr().err == ""
