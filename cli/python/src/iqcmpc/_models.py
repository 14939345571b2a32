"""Restates python-control's models as the keys of a problem file."""

import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ._errors import InputError
from ._types import Table


def is_model(item: object) -> bool:
    """Says whether this is a StateSpace or a TransferFunction. Whoever has one has imported python-control."""
    control = sys.modules.get("control")
    return isinstance(item, (getattr(control, "StateSpace", ()), getattr(control, "TransferFunction", ())))


def plant(model: Any, beside: Table) -> dict[str, Any]:
    """Returns [plant] for a model and the keys beside it, whose names replace the model's labels."""
    timing = _timing(model, beside)
    names = {"inputs": _names(model.input_labels, "u"), "outputs": _names(model.output_labels, "y")}
    if _is_transfer(model):
        dynamics = {"G": _transfer_matrix(model, timing["time"] == "continuous")}
    elif np.any(model.D):
        raise InputError(
            "plant: the model's D is not zero, but the controller needs y before it chooses u; "
            "add a lag or a delay to the model"
        )
    else:
        dynamics = {"A": model.A, "Bu": model.B, "Cy": model.C}
        names["states"] = _names(model.state_labels, "x")
    for key in dynamics:
        if key in beside:
            raise InputError(f"plant.{key}: is given by the model too; remove this key")
    return {**names, **dynamics, **beside, **timing}


def system(model: Any, key: str, period: object) -> dict[str, Any]:
    """Returns A, B, C and D of a controller, an estimator or a simulated Δ."""
    if _is_transfer(model):
        model = _converted(model, "ss", key)
    if model.nstates and model.isctime(strict=True):
        raise InputError(f"{key}: the model is continuous, but must be discrete; sample it with control.c2d")
    _check_period(model, key, period)
    return {"A": model.A, "B": model.B, "C": model.C, "D": model.D}


def weight(model: Any, key: str, period: object) -> str:
    """Returns the formula of a block's weight."""
    _check_period(model, key, period)
    return _transfer_matrix(_converted(model, "tf", key), not model.isdtime(strict=True))


def _is_transfer(model: Any) -> bool:
    return isinstance(model, sys.modules["control"].TransferFunction)


def _converted(model: Any, form: str, key: str) -> Any:
    try:
        return getattr(sys.modules["control"], form)(model)
    except (ValueError, NotImplementedError) as failure:
        raise InputError(f"{key}: python-control cannot convert the model: {failure}") from failure


def _period(model: Any) -> float | None:
    """Returns the sample time, if the model states one. A dt of True is discrete with no stated period."""
    return float(model.dt) if model.dt and model.dt is not True else None


def _check_period(model: Any, key: str, period: object) -> None:
    own = _period(model)
    if own and isinstance(period, int | float | np.number) and not math.isclose(own, float(period), rel_tol=1e-6):
        raise InputError(f"{key}: the model has dt = {own}, but plant.sample_time is {period}")


def _timing(model: Any, beside: Table) -> dict[str, Any]:
    stated, period = str(beside.get("time", "")).lower(), beside.get("sample_time")
    time = stated if model.dt is None else "discrete" if model.dt else "continuous"
    if not time:
        raise InputError('plant.time: is required, since the model has dt = None; give "continuous" or "discrete"')
    if stated and stated != time:
        raise InputError(f"plant.time: is {stated}, but the model is {time}; remove this key")
    if time == "continuous" and period is None:
        raise InputError(
            'plant.sample_time: is required for a continuous model; write "plant": {"model": model, "sample_time": 0.1}'
        )
    _check_period(model, "plant", period)
    return {"time": time, "sample_time": _period(model) if period is None else period}


def _names(labels: list[str], letter: str) -> list[str] | None:
    """Returns the labels, with python-control's defaults x[0], x[1], ... as the problem file's x1, x2, ...."""
    defaults = [label == f"{letter}[{i}]" for i, label in enumerate(labels)]
    return None if all(defaults) else [f"{letter}{i + 1}" if defaults[i] else label for i, label in enumerate(labels)]


def _transfer_matrix(model: Any, continuous: bool) -> str:
    variable = "s" if continuous else "z"
    rows = (
        ", ".join(f"({_polynomial(n, variable)})/({_polynomial(d, variable)})" for n, d in zip(*row, strict=True))
        for row in zip(model.num, model.den, strict=True)
    )
    return f"[{'; '.join(rows)}]"


def _polynomial(coefficients: Iterable[float], variable: str) -> str:
    """Returns the formula for coefficients that begin with the highest power."""
    terms = [
        f"{float(coefficient):+}" + (f"*{variable}^{power}" if power else "")
        for power, coefficient in enumerate(reversed(list(coefficients)))
        if coefficient
    ]
    return "".join(reversed(terms)).removeprefix("+") or "0"
