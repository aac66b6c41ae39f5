"""Short names for the array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]


def unbroken_run(flags: Flags, middle: Flags) -> Flags:
    """The run of flags that holds the middle."""
    runs = np.cumsum(~(flags | middle))
    return np.asarray((runs == runs[middle][0]) & (flags | middle))
