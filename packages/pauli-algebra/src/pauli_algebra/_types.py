"""Array aliases."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Bools: TypeAlias = NDArray[np.bool_]
Codes: TypeAlias = NDArray[np.uint8]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.int64]
Powers: TypeAlias = NDArray[np.int8]
Reals: TypeAlias = NDArray[np.float64]
Words: TypeAlias = NDArray[np.uint64]
