"""Runs an iqcmpc controller from Python. As a script: python client.py DESIGN Y1 Y2 ..."""

import json
import subprocess
import sys
from collections.abc import Sequence
from typing import Any


class Controller:
    def __init__(self, design: str, program: str = "iqcmpc") -> None:
        self.process = subprocess.Popen([program, "serve", design], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(self, **request: Any) -> dict[str, Any]:
        """Sends one request, such as reset=True, and returns the answer."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps(request), file=self.process.stdin, flush=True)
        answer: dict[str, Any] = json.loads(self.process.stdout.readline() or '{"error": "iqcmpc has stopped"}')
        if "error" in answer:
            raise ValueError(answer["error"])
        return answer

    def step(self, y: Sequence[float], setpoint: Sequence[float] | None = None) -> list[float]:
        """Returns the input for a measurement. Raises RuntimeError once the plant has left its model."""
        answer = self.ask(y=[float(v) for v in y], setpoint=None if setpoint is None else [float(v) for v in setpoint])
        if not answer["certified"]:
            raise RuntimeError(answer["warning"])
        return list(answer["u"])

    def close(self) -> None:
        self.process.communicate()


if __name__ == "__main__":
    controller = Controller(sys.argv[1])
    print(controller.step([float(v) for v in sys.argv[2:]]))
    controller.close()
