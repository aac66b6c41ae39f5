"""The noise that rounding leaves in a simulator's outputs, as their digits show it."""

import math

import numpy as np

from sdfl_dist.utils.arrays import Floats

MOST_DIGITS = 12  # of an output that counts as rounded
LOOKED_AT = 500  # values


def rounding_of(outputs: Floats, at: Floats) -> Floats:
    """The standard deviation of values like `at`, by the digits of all the outputs."""
    sizes, magnitudes = np.nan_to_num(np.abs(at)), np.abs(outputs)
    values = np.unique(outputs[(magnitudes > 1e-15) & (magnitudes < 1e30)])
    unit = np.spacing(sizes)
    if (values := values[:: values.size // LOOKED_AT + 1]).size < 3:
        return np.asarray(unit)
    if (values.astype(np.float32) == values).all():
        unit = np.maximum(unit, sizes * 2.0**-23)
    if (digits := _decimals(values / 10.0 ** np.floor(np.log10(np.abs(values))))) is not None:
        unit = np.maximum(unit, 10.0 ** (np.floor(np.log10(sizes + 1e-300)) - digits))
    if (decimals := _decimals(values)) is not None:
        unit = np.maximum(unit, 10.0**-decimals)
    return np.asarray(unit / math.sqrt(12))


def _decimals(values: Floats) -> int | None:
    """The fewest that write them all."""
    for count in range(MOST_DIGITS):
        shifted = values * 10.0**count
        if np.abs(shifted).max() > 10.0**MOST_DIGITS:
            break
        if np.allclose(shifted, np.rint(shifted), rtol=2e-15, atol=0):
            return count
    return None
