"""What the result of a calibration adds: the fit, and how sure the variables are."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtri

from sdfl_dist.problem.target import Target
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.intervals import Summary
from sdfl_dist.results.state import RunState
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed, printable

BY_CHANCE = 0.01  # that a right model fits so badly


def fit_fields(
    problem: Problem, target: Target, state: RunState, x: Floats, outputs: dict[str, Summary]
) -> dict[str, Any]:
    n, free, fit = x.size, problem.free, state.findings.fit
    interval, covariance = np.column_stack([x, x]), np.zeros((n, n))
    interval[free] = fit.interval if fit else np.nan
    covariance[np.ix_(free, free)] = fit.covariance if fit else np.nan
    seen = {} if outputs else state.experience.means_at(x)
    fitted = np.array(
        [outputs[n].mean if n in outputs else seen.get(n, np.nan) for n in target.names]
    )
    return {
        "x_interval": interval,
        "x_covariance": covariance,
        "fitted": target.shaped(fitted),
        "residuals": target.shaped(target.values - fitted),
    }


def fit_notes(
    problem: Problem, target: Target, state: RunState, x: Floats, misfit: Summary
) -> list[str]:
    if not (fit := state.findings.fit):
        return []
    names, notes = (
        [name for name, free in zip(problem.names, problem.free, strict=True) if free],
        [],
    )
    for group in fit.undetermined:
        named = printable(listed([names[i] for i in group], 30))
        notes.append(
            f"The data cannot tell {named} apart: a change in one is made up for by the rest. Fix "
            "one of them, or add data that separate them."
            if len(group) > 1
            else f"The data cannot determine {named}: no effect of it shows above the noise."
        )
    for side, bounds in (("lower", problem.lower), ("upper", problem.upper)):
        if (held := np.flatnonzero((x == bounds) & problem.free)).size:
            named = printable(listed([problem.names[i] for i in held], 30))
            sits = "sits at its" if held.size == 1 else "sit at their"
            notes.append(
                f"{named} {sits} {side} bound. The best fit may lie beyond it, and the intervals "
                "do not allow for that."
            )
    freedom = int(target.is_observed.sum()) - len(names)
    if target.sigma is not None and misfit.mean - 2 * misfit.stderr > chdtri(
        max(freedom, 1), BY_CHANCE
    ):
        factor = math.sqrt(misfit.mean / max(freedom, 1))
        notes.append(
            "The model fits worse than sigma can explain: the sum of squares is "
            f"{misfit.mean:.4g}, where about {max(freedom, 0):,} is expected. Either the search "
            "has not reached the best fit, the model lacks something, or sigma should be "
            f"{factor:.2g} times as large. The intervals are then too narrow."
        )
    if target.sigma is None and not state.seed_check.saw_noise:
        notes.append(
            "There is no sigma, and no scatter of the simulator's to stand for it. All the data "
            "weigh the same, and the residuals set the intervals' width."
        )
    return notes
