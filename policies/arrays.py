"""Names for the kinds of array in this package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NONE: Ints = np.empty(0, dtype=np.int64)
