"""The command, the types and the example notebook."""

import subprocess
import sys
import sysconfig
from importlib.resources import files
from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parent.parent / "examples/tracking.ipynb"


def test_the_command_is_the_binary():
    command = Path(sysconfig.get_path("scripts"), "iqcmpc")
    assert subprocess.check_output([command, "--version"], text=True).startswith("iqcmpc version v")
    assert subprocess.run([command, "show", "missing.toml"], capture_output=True).returncode == 2


def test_the_package_is_typed():
    assert files("iqcmpc").joinpath("py.typed").is_file()


def test_python_control_is_not_imported():
    subprocess.run([sys.executable, "-c", "import sys, iqcmpc; assert 'control' not in sys.modules"], check=True)


def test_the_notebook_has_no_outputs_and_runs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, timeout=120)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("Certified" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
