"""The final estimate, and what it allows us to say."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.summary import Summary, summarise


class Verdict(NamedTuple):
    value: Summary
    gain: Summary
    words: str
    notes: list[str]

    @property
    def provisional(self) -> bool:
        return math.isnan(self.value.stderr)


def judge(
    at_x: Floats, at_x0: Floats, sign: int, moved: bool, own_value: float, noisy: bool
) -> Verdict:
    """`at_x` and `at_x0` are on the same held-out seeds; `own_value` is the search's."""
    value = summarise(at_x)
    notes = []
    calls = np.concatenate([at_x, at_x0]) if moved else at_x
    if failures := int(np.isnan(calls).sum()):
        notes.append(
            f"{failures:,} of the final estimate's {calls.size:,} calls failed. The figures are "
            "over the surviving calls alone, and may flatter the answer."
        )
    if math.isnan(value.stderr):
        words = "There is no final estimate, so fun is provisional and may be a lucky draw."
        return Verdict(Summary(own_value), Summary(), words, notes)
    if value.stderr == 0 and noisy:
        notes.append(
            f"The final estimate's {at_x.size:,} calls at x were all equal, though the simulator "
            "is noisy. The interval leaves out outcomes too rare to show in so few."
        )
    pairs = min(at_x.size, at_x0.size)
    gain = summarise(sign * (at_x0[:pairs] - at_x[:pairs]) + 0.0)
    return Verdict(value, gain, _words(gain, moved), notes)


def _words(gain: Summary, moved: bool) -> str:
    low, high = gain.interval
    if not moved:
        return "No improvement over x0 was found: x is x0."
    if low > 0:
        return "x is better than x0."
    if high < 0:
        return "No improvement over x0: on fresh seeds x is worse, so keep x0."
    return "No clear improvement over x0: the difference is within the noise."
