"""Names for the arrays and numbers that the solvers pass around."""

from typing import TypeAlias

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
#: Floats, complex steps or mpmath numbers: what the functions of `arithmetic` take.
Array: TypeAlias = np.ndarray
#: A float, or an mpmath number where more digits are asked for.
Number: TypeAlias = float | mpf
#: One number for each site, or one for all of them. A site is a node or a degree class.
Numbers: TypeAlias = np.ndarray | float
