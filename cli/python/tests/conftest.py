import psutil
import pytest

import iqcmpc
from helpers import tracking


@pytest.fixture(scope="session")
def design():
    return iqcmpc.design(tracking(), progress=False)


@pytest.fixture(autouse=True)
def nothing_left_behind(tmp_path, tmp_path_factory, monkeypatch):
    """Runs each test in a folder of its own, and fails it if a process or a temporary file remains."""
    temporary = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    monkeypatch.chdir(tmp_path)
    yield
    assert psutil.Process().children(recursive=True) == []
    assert list(temporary.glob("iqcmpc-*")) == []
