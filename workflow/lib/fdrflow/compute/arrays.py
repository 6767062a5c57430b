"""Names for the shapes that signatures speak of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.floating[Any]]
Matrix = NDArray[np.floating[Any]]
SingleMatrix = NDArray[np.float32]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]
