"""Hands a problem and its overrides to the binary."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import _command, _models, _toml
from ._errors import InputError
from ._types import Problem, Table

_SYSTEM_KEY = re.compile(r"controller|estimator|simulation\.delta\.\d+")
_WEIGHT_KEY = re.compile(r"uncertainty\..+\.weight")
_FILE_KEY = re.compile(r"(uncertainty\..+|.+\.\w+)\.file")
_TEXT_KEY = re.compile(r"(.+\.)?(name|signal|at|source|file)|units\..+")
_MATRIX_FILE = re.compile(r".+\.(csv|tsv|txt|dat|mat(:\w+)?)", re.IGNORECASE)


def run(
    command: str, problem: Problem, overrides: Table | None, flags: Sequence[str], *, progress: bool
) -> _command.Answer:
    """Runs a command on a problem file or a dictionary."""
    if isinstance(problem, str | os.PathLike):
        return _command.run(command, problem, [*flags, *set_flags(overrides)], progress=progress)
    if not isinstance(problem, Mapping):
        raise InputError(f"a problem is a path or a dictionary of tables, and not of type {type(problem).__name__}")
    plant = _plain(problem.get("plant"), "plant", None)
    period = plant.get("sample_time") if isinstance(plant, Mapping) else None
    tables = {key: _anchored(_plain(item, key, period), key) for key, item in {**problem, "plant": plant}.items()}
    changes = {key: _anchored(item, key) for key, item in (overrides or {}).items()}
    with _command.scratch() as folder:
        file = folder / "problem.toml"
        file.write_text(_toml.document(tables), encoding="utf-8")
        answer = _command.run(command, file, [*flags, *set_flags(changes, period)], progress=progress)
    # The temporary file and its lines mean nothing to the caller.
    return replace(answer, message=re.sub(re.escape(str(file)) + r"(:\d+)*: ", "", answer.message))


def set_flags(overrides: Table | None, period: object = None) -> list[str]:
    """Returns a --set flag for each override."""
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides must be a dictionary, such as {"mpc.horizon": 30}')
    return [f"--set={key}={_toml.value(_plain(item, key, period), key)}" for key, item in (overrides or {}).items()]


def _plain(item: Any, key: str, period: object) -> Any:
    """Returns the value at a dotted key with each model replaced by its keys or its formula."""
    if _models.is_model(item):
        if key == "plant":
            return _models.plant(item, {})
        if _SYSTEM_KEY.fullmatch(key):
            return _models.system(item, key, period)
        if _WEIGHT_KEY.fullmatch(key):
            return _models.weight(item, key, period)
        raise InputError(f'{key}: cannot be a model; the plant\'s goes in "plant", or in its key "model"')
    if isinstance(item, Mapping):
        given = {name: entry for name, entry in item.items() if entry is not None}
        for name in ("model", "G"):
            if key == "plant" and _models.is_model(given.get(name)):
                return _models.plant(given.pop(name), given)
        if key == "plant" and "model" in given:
            raise InputError("plant.model: must be a StateSpace or a TransferFunction of python-control")
        return {name: _plain(entry, f"{key}.{name}", period) for name, entry in given.items()}
    if isinstance(item, list | tuple):
        return [_plain(entry, f"{key}.{i}", period) for i, entry in enumerate(item, 1)]
    return item


def _anchored(item: Any, key: str) -> Any:
    """Returns the value at a dotted key with the files that it names counted from the working directory."""
    if isinstance(item, Mapping):
        return {name: _anchored(entry, f"{key}.{name}") for name, entry in item.items()}
    if isinstance(item, list | tuple):
        return [
            _anchored(entry, f"{key}.{i}") if isinstance(entry, Mapping) else entry for i, entry in enumerate(item, 1)
        ]
    if isinstance(item, str) and (_FILE_KEY.fullmatch(key) or _names_matrix_file(item, key)):
        return Path(item)
    return item


def _names_matrix_file(text: str, key: str) -> bool:
    return bool(_MATRIX_FILE.fullmatch(text)) and not _TEXT_KEY.fullmatch(key)
