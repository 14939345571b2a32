"""The types that the modules share."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = Mapping[str, Any]
Problem: TypeAlias = FilePath | Table
