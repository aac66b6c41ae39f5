"""What the result of a calibration adds: the fit, and how sure the variables are."""

import math
from typing import Any

import numpy as np

from sdfl_dist.problem.goals.target import Fit, Target
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.outlook import FAR
from sdfl_dist.results.findings.parameter_sets import ParameterSets
from sdfl_dist.results.findings.residual_notes import residual_notes
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed, printable

CALLS_TO_TELL = 20  # for each variable, and two more, in a run of format 2


def fit_fields(
    problem: Problem, target: Target, state: RunState, x: Floats, outputs: dict[str, Summary]
) -> dict[str, Any]:
    n, free, fit = x.size, problem.free, state.findings.fit
    interval, covariance = np.column_stack([x, x]), np.zeros((n, n))
    interval[free] = fit.interval if fit else np.nan
    covariance[np.ix_(free, free)] = fit.covariance if fit else np.nan
    samples = fit.samples if fit else np.empty((0, int(free.sum())))
    seen = {} if outputs else state.experience.means_at(x)
    fitted = np.array(
        [outputs[n].mean if n in outputs else seen.get(n, np.nan) for n in target.names]
    )
    return {
        "x_interval": interval,
        "x_covariance": covariance,
        "x_samples": ParameterSets.of(problem, problem.expand(samples)),
        "fitted": target.shaped(fitted),
        "residuals": target.shaped(target.values - fitted),
    }


def fit_notes(
    problem: Problem, target: Target, state: RunState, x: Floats, misfit: Summary
) -> list[str]:
    if not (fit := state.findings.fit):
        is_over = state.answer is not None and problem.free.any()
        return ["There were too few calls for intervals on the variables."] if is_over else []
    names, notes = [problem.names[i] for i in np.flatnonzero(problem.free)], []
    of_residuals = residual_notes(target, state, misfit, len(names))
    is_early = bool(of_residuals) or (
        math.isnan(fit.shortfall) and state.counts.nfev < CALLS_TO_TELL * (len(names) + 2)
    )
    notes += _open_variables(fit, names, is_early)
    is_number = problem.free & ~np.isin(problem.names, list(problem.choices))
    for side, bounds in (("lower", problem.lower), ("upper", problem.upper)):
        if (held := np.flatnonzero((x == bounds) & is_number)).size:
            named = printable(listed([problem.names[i] for i in held], 30))
            sits = "sits at its" if held.size == 1 else "sit at their"
            notes.append(
                f"{named} {sits} {side} bound. The best fit may lie beyond it, and the intervals "
                "do not allow for that."
            )
    notes += of_residuals
    if target.sigma is None and not state.seed_check.saw_noise:
        notes.append(
            "There is no sigma, and the simulator has no noise to take its place. All the data "
            "weigh the same, and the residuals set the intervals' width."
        )
    return notes


def _open_variables(fit: Fit, names: list[str], is_early: bool) -> list[str]:
    """A fit that `is_early` may lie where the data say less than they do at the best one."""
    notes = []
    for group in fit.undetermined:
        named = printable(listed([names[i] for i in group], 30))
        subject = "The calls so far" if is_early else "The data"
        words = f"{subject} cannot determine {named}: no effect of it shows above the noise."
        if len(group) > 1:
            words = (
                f"{subject} cannot tell {named} apart: a change in one is made up for by the rest."
            )
        remedy = " Fix one of them, or add data that separate them." if len(group) > 1 else ""
        notes.append(words + (" A larger budget may show more." if is_early else remedy))
    if unseen := sorted(i for group in fit.unseen for i in group):
        notes.append(
            "This run has too few calls, or outputs with too few digits, to tell how well the data "
            f"determine {printable(listed([names[i] for i in unseen], 30))}. A larger budget, or "
            "more digits, would show."
        )
    elif fit.shortfall > FAR:
        notes.append("The fit has not settled: its intervals are rough, and x_samples may not fit.")
    if not fit.samples_are_whole:
        notes.append(
            "x_samples covers only the region that the calls explored. Parameters further away may "
            "fit as well."
        )
    return notes
