"""What the result of a calibration adds: the fit, and how sure the variables are."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtri

from sdfl_dist.problem.target import Target
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed, printable

CALLS_TO_TELL = 20  # for each variable, and two more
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
        is_over = state.answer is not None and problem.free.any()
        return ["There were too few calls for intervals on the variables."] * bool(is_over)
    names, notes = [problem.names[i] for i in np.flatnonzero(problem.free)], []
    poor_fit = _poor_fit(target, state, misfit, len(names))
    is_early = poor_fit or state.counts.nfev < CALLS_TO_TELL * (len(names) + 2)
    for group in fit.undetermined:
        named = printable(listed([names[i] for i in group], 30))
        subject = "The calls so far" if is_early else "The data"
        words = f"{subject} cannot determine {named}: no effect of it shows above the noise."
        if len(group) > 1:
            words = (
                f"{subject} cannot tell {named} apart: a change in one is made up for by the rest."
            )
        remedy = " Fix one of them, or add data that separate them." * (len(group) > 1)
        notes.append(words + (" A larger budget may show more." if is_early else remedy))
    is_number = problem.free & ~np.isin(problem.names, list(problem.choices))
    for side, bounds in (("lower", problem.lower), ("upper", problem.upper)):
        if (held := np.flatnonzero((x == bounds) & is_number)).size:
            named = printable(listed([problem.names[i] for i in held], 30))
            sits = "sits at its" if held.size == 1 else "sit at their"
            notes.append(
                f"{named} {sits} {side} bound. The best fit may lie beyond it, and the intervals "
                "do not allow for that."
            )
    notes += [poor_fit] * bool(poor_fit)
    if target.sigma is None and not state.seed_check.saw_noise:
        notes.append(
            "There is no sigma, and no scatter of the simulator's to stand for it. All the data "
            "weigh the same, and the residuals set the intervals' width."
        )
    return notes


def _poor_fit(target: Target, state: RunState, misfit: Summary, variables: int) -> str:
    freedom = max(target.observed.size - variables, 1)
    limit, standard = chdtri(freedom, BY_CHANCE), "sigma"
    if target.sigma is None:  # a run's outputs may all move together
        limit, standard = target.observed.size * chdtri(1, BY_CHANCE), "its own scatter"
    has_standard = target.sigma is not None or state.seed_check.saw_noise
    if not (has_standard and misfit.mean - 2 * misfit.stderr > limit):
        return ""
    return (
        f"The model fits worse than {standard} can explain: the sum of squares is "
        f"{misfit.mean:.4g}, where about {freedom:,} is expected. Either the search has not "
        "reached the best fit, the model lacks something, or the data's errors are "
        f"{math.sqrt(misfit.mean / freedom):.2g} times as large. The intervals may be too narrow."
    )
