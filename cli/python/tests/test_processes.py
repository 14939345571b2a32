"""Ctrl-C, and the end of every process."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import psutil
import pytest

import iqcmpc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# The binary works for a long time, and prints nothing.
SOLVING = """
with open("slow.lmi", "w") as file:
    file.write("variable P symmetric(110)\\nminimize trace(P)\\nP >> eye(110)\\nones(110,110)*P*ones(110,1) >= 1")
iqcmpc.solve("slow.lmi")
"""
WAITING = """
controller = iqcmpc.load("design.json").controller()
try:
    print("ready", flush=True)
    time.sleep(60)
except KeyboardInterrupt:
    print(controller.step(0).status)
"""


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def python(script):
    """Runs a script as a terminal would: in a process group of its own, with Ctrl-C enabled."""
    start = "import signal, time, iqcmpc\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, "-c", start + script], start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@pytest.mark.parametrize("sent", ["SIGINT", "SIGKILL"])
def test_a_command_ends_with_python(sent):
    with python(SOLVING) as process:
        wait_for(lambda: len(process.children()) == 2)
        time.sleep(0.3)
        children = process.children()
        assert len(children) == 2
        os.killpg(process.pid, signal.Signals[sent])
        _, errors = process.communicate(timeout=20)
    assert ("KeyboardInterrupt" in errors) == (sent == "SIGINT")
    wait_for(lambda: all(map(ended, children)))


@pytest.mark.parametrize(("sent", "printed"), [("SIGINT", "optimal\n"), ("SIGKILL", "")])
def test_an_idle_controller_outlives_ctrl_c_but_not_python(design, sent, printed):
    design.save("design.json")
    with python(WAITING) as process:
        assert process.stdout.readline() == "ready\n"
        (child,) = process.children()
        os.killpg(process.pid, signal.Signals[sent])
        assert process.communicate(timeout=20) == (printed, "")
    wait_for(lambda: ended(child))


def test_a_controller_ends_when_it_is_collected(design):
    assert design.controller().step(0, setpoint=0.1).u.shape == (1,)
    assert psutil.Process().children() == []


def test_an_interrupted_step_closes_the_controller(design):
    controller = design.controller()
    (child,) = psutil.Process().children()
    child.suspend()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        controller.step(0)
    signal.signal(signal.SIGINT, handler)
    with pytest.raises(iqcmpc.Error, match="closed"):
        controller.step(0)


@pytest.mark.parametrize("sent", ["SIGTERM", "SIGKILL"])
def test_a_controller_whose_process_has_ended_says_so(design, sent):
    controller = design.controller()
    (child,) = psutil.Process().children()
    child.send_signal(signal.Signals[sent])
    wait_for(lambda: ended(child))
    with pytest.raises(iqcmpc.Error, match="no answer"):
        controller.step(0)
    assert controller.closed
