"""The type of the arrays that pass between rooms."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
