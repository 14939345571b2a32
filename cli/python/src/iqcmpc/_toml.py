"""Writes Python's and NumPy's values as TOML, with every digit."""

import json
import numbers
import os
from collections.abc import Mapping

import numpy as np

from ._errors import InputError
from ._types import Table


def document(tables: Table) -> str:
    return "".join(f"{pair}\n" for pair in _pairs(tables, ""))


def value(item: object, key: str) -> str:
    """Returns a value on one line. The key names it in an error."""
    if isinstance(item, str):
        return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(item, os.PathLike):
        return value(os.path.abspath(item), key)
    if isinstance(item, bool | np.bool_):
        return "true" if item else "false"
    if isinstance(item, numbers.Integral):
        return str(int(item))
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, Mapping):
        return "{" + ", ".join(_pairs(item, f"{key}.")) + "}"
    if isinstance(item, list | tuple | range):
        return "[" + ", ".join(value(entry, f"{key}.{i}") for i, entry in enumerate(item, 1)) + "]"
    if hasattr(item, "__array__") and not isinstance(item, np.generic):
        array = np.asarray(item)
        return value(array.tolist() if array.size else [], key)
    raise InputError(f"{key}: is of type {type(item).__name__}; give real numbers, arrays, text or a dictionary")


def _pairs(table: Table, prefix: str) -> list[str]:
    """Returns a table's assignments, without the keys whose value is None."""
    given = {str(key): item for key, item in table.items() if item is not None}
    return [f"{value(key, key)} = {value(item, prefix + key)}" for key, item in given.items()]
