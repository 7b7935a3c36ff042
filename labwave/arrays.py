"""Names for array types. Images are [row, column]; points are [..., (x, y)]."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Image: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Greys: TypeAlias = NDArray[np.uint8]
