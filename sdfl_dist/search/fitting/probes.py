"""Slopes from probes, and the noise that a solver leaves in the outputs."""

import math

import numpy as np

from sdfl_dist.search.fitting.constants import LINE
from sdfl_dist.utils.arrays import Floats

SMOOTH = 4  # the degree up to which values in a row are taken for signal


def roughness_of(row: Floats) -> Floats:
    """The noise of each output, from its high differences at evenly spaced points (Moré, Wild)."""
    if len(row) < LINE or np.isnan(row).any():
        return np.zeros(row.shape[1])
    order = SMOOTH + 1
    squares = (np.diff(row, order, axis=0) ** 2).mean(axis=0)
    return np.asarray(np.sqrt(squares / math.comb(2 * order, order)))


def slopes_from(places: Floats, values: Floats) -> Floats | None:
    """At the first place, through those of the up to three that have values."""
    known = ~np.isnan(values).any(axis=1)
    gaps, rises = (places - places[0])[known][1:], (values - values[0])[known][1:]
    if not gaps.size:
        return None
    if (gaps == gaps[0]).all():  # as for an integer that has only two values
        return np.asarray(rises[0] / gaps[0])
    near, far = gaps
    return np.asarray((rises[0] * far / near - rises[1] * near / far) / (far - near))
