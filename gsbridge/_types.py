"""Aliases for the plain values that cross the seam between the API and an engine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Table = dict[str, NDArray[Any]]
Fields = dict[str, Any]
