"""Drives an FMU with FMPy, which must find it valid.

fmu_master.py FMU describe     prints its variables as JSON
fmu_master.py FMU contract     checks the oven's unit: its timing, states and errors
fmu_master.py FMU ORDER PARTS  answers the requests of pipe.c, with PARTS communication steps in a sample.
                               It reads the outputs "before" or "after" a sample's first step.
"""

import json
import math
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import fmpy
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu


class Unit:
    """An initialised instance, and the master's time."""

    def __init__(self, folder: str, start: float = 0) -> None:
        model = fmpy.read_model_description(folder)
        self.period = float(model.defaultExperiment.stepSize)
        self.inputs = [v.valueReference for v in model.modelVariables if v.causality == "input"]
        *self.outputs, self.status = [v.valueReference for v in model.modelVariables if v.causality == "output"]
        self.fmu: Any = FMU2Slave(
            guid=model.guid, modelIdentifier=model.coSimulation.modelIdentifier, unzipDirectory=folder
        )
        self.fmu.instantiate()
        self.initialize(start)

    def initialize(self, start: float) -> None:
        self.time = start
        self.fmu.setupExperiment(startTime=start)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def feed(self, *values: float) -> None:
        self.fmu.setReal(self.inputs, values)

    def read(self) -> list[float]:
        return [*self.fmu.getInteger([self.status]), *self.fmu.getReal(self.outputs)]

    def step(self, parts: float = 1) -> None:
        self.fmu.doStep(self.time, self.period / parts)
        self.time += self.period / parts

    def sample(self, *values: float) -> list[float]:
        self.feed(*values)
        self.step()
        return self.read()


def serve(unit: Unit, order: str, parts: int) -> None:
    for line in sys.stdin:
        request, *words = line.split()
        if request == "i":
            unit.fmu.reset()
            unit.initialize(0.7)
            print(0, flush=True)
            continue
        unit.feed(*map(float, words))
        answer = unit.read() if order == "before" else None
        for _ in range(parts):
            unit.step(parts)
            answer = answer or unit.read()
            assert unit.read() == answer, "the outputs are not held"
            if parts > 1:
                unit.feed(*[math.nan] * len(words))  # Only the inputs at a sample instant count.
        print(*answer or [], flush=True)


def refused(call: Callable[[], object]) -> None:
    try:
        call()
    except FMICallException as error:
        assert error.status == 3, error
    else:
        raise AssertionError("the call succeeded")


def contract(path: str, folder: str) -> None:
    one, other = Unit(folder), Unit(folder, start=1e6 + 0.1)
    first = one.read()
    assert first[1] > 0 and one.sample(180, 200) == first, "initialisation gives the first sample's outputs"
    assert other.sample(180, 200) == first, "instances are independent"

    for trial in (150, math.nan, 180.1):
        one.feed(trial, 190)
        one.read()
    assert one.sample(180.05, 200) == other.sample(180.05, 200), "reading advances nothing"

    state, time = one.fmu.getFMUstate(), one.time
    saved, following = one.fmu.serializeFMUstate(state), one.sample(180.22, 200)
    for unit, restored in ((one, state), (other, other.fmu.deSerializeFMUstate(saved))):
        unit.fmu.setFMUstate(restored)
        unit.fmu.freeFMUstate(restored)
        unit.time = time
        assert unit.sample(180.22, 200) == following, "a restored state repeats its steps"
    refused(lambda: one.fmu.deSerializeFMUstate(saved[:-1]))
    refused(lambda: one.fmu.deSerializeFMUstate(bytes([saved[0] ^ 1]) + saved[1:]))

    refused(lambda: one.step(0.5))
    refused(lambda: one.fmu.doStep(one.time + one.period, one.period))
    for step in (0, -1, math.nan, math.inf):
        refused(partial(one.fmu.doStep, one.time, step))
    refused(lambda: one.fmu.setReal(one.outputs[:1], [0]))
    refused(lambda: one.fmu.getReal([one.status]))
    refused(one.fmu.enterInitializationMode)
    assert one.sample(180.55, 200) == other.sample(180.55, 200), "a refused call changes nothing"
    other.fmu.reset()
    other.initialize(0)
    other.step(1.5)
    refused(lambda: other.step(1.5))

    held = one.read()
    assert held[0] == 0, "the measurements so far fit the model"
    assert one.sample(math.nan, 200) == [-1, *held[1:]], "a refused measurement holds the outputs"
    assert one.sample(150, 200)[0] == one.sample(150, 200)[0] == 2
    one.fmu.terminate()
    refused(one.step)
    one.fmu.reset()
    one.initialize(0)
    assert one.read() == first, "a reset restores the start values"

    result = fmpy.simulate_fmu(path, stop_time=one.period)
    assert list(result["power"]) == [first[1]] * 2, "FMPy records a sample's outputs at the end of its step"


def main() -> None:
    path, task, *rest = sys.argv[1:]
    problems = validate_fmu(path)
    assert not problems, problems
    if task == "describe":
        variables = fmpy.read_model_description(path).modelVariables
        print(json.dumps([f"{v.causality}|{v.name}|{v.unit or ''}|{v.start or ''}" for v in variables]))
        return
    folder = fmpy.extract(path, tempfile.mkdtemp(dir=os.getcwd()))
    if task == "contract":
        contract(path, folder)
    else:
        serve(Unit(folder), task, int(rest[0]))


if __name__ == "__main__":
    main()
