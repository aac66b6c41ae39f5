"""The result that a run's state amounts to."""

import math

import numpy as np

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results import front
from sdfl_dist.results.findings.calibration import fit_fields, fit_notes
from sdfl_dist.results.findings.chances import ChanceLimits
from sdfl_dist.results.findings.estimate_notes import estimate_notes
from sdfl_dist.results.findings.outlook import advice, outlook
from sdfl_dist.results.findings.rare_losses import allowing_for
from sdfl_dist.results.findings.residual_notes import is_poor
from sdfl_dist.results.findings.verdicts import are_missed, in_words, verdicts
from sdfl_dist.results.optima import other_optima
from sdfl_dist.results.result import Result, Status
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.sensitivity import sensitivities
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Measurement, Verdict
from sdfl_dist.results.tradeoff import Tradeoff
from sdfl_dist.utils.text import listed

NEGLIGIBLE = 0.01  # of the value's standard error; a smaller loss is no reason to keep x0


def conclude(
    problem: Problem, seeds: Seeds, state: RunState, unfinished: str, has_folder: bool = True
) -> Result | Tradeoff:
    """`unfinished` says why the run has no answer yet, if it has none."""
    if problem.goal.objectives:
        return front.conclude(problem, seeds, state, unfinished)
    counts, at_x, at_x0 = state.counts, state.at_answer, state.at_x0
    if state.answer is None or state.status is None:
        x, status, reason = state.x, Status.UNFINISHED, unfinished
    else:
        x, status, reason = state.answer, Status(state.status), state.reason
    moved = not np.array_equal(x, problem.x0)
    goal = problem.goal
    measure = Measurement(
        goal, state.experience, state.findings.fit, state.rule._replace(tail=TAIL)
    )
    value, outputs = measure.objective(x, at_x), measure.outputs(at_x)
    constraints, of_losses = verdicts(problem, state, x), list[str]()
    undefined = _undefined(problem, value, constraints) if at_x.worked.any() else []
    if provisional := math.isnan(value.stderr) or int(at_x.worked.sum()) < 2:
        is_known = goal.objective_is_known or not moved
        value = Summary(measure.objective(x, at_x0).mean if is_known else state.fun)
        gain = Summary()
        seen = state.history[-1].get("outputs", {}) if state.history else {}
        outputs = {name: Summary(mean) for name, mean in seen.items()} or outputs
        verdict = "There is no final estimate, so the value is provisional and may be a lucky draw."
    else:
        gain = measure.improvement(problem.sign, (problem.x0, at_x0), (x, at_x))
        if losses := state.findings.losses:
            calls = int(at_x.worked.sum())
            value, gain, of_losses = allowing_for(losses, calls, problem.sign, value, gain)
        at_start = [measure.verdict(each, problem.x0, at_x0) for each in goal.on_outputs]
        verdict = _verdict(gain, value, moved, at_start)
        if goal.on_outputs:
            is_violated = any(are_missed(constraints, state))
            of_limits = in_words(constraints, state)
            verdict = of_limits if is_violated else f"{of_limits} {verdict}"
            status = Status.VIOLATED if is_violated and status.success else status
    if undefined:
        verdict = (
            f"This is no answer: {listed(undefined)} has no value here, as when a divisor is 0. "
            "Set bounds that keep out such points."
        )
    if status.success and (undefined or not at_x.worked.any()):
        status = Status.NO_ESTIMATE
    notes = state.notes + state.seed_check.notes() + counts.notes(goal)
    notes += estimate_notes(problem, state, moved) + of_losses
    if state.confirm and state.budget:
        notes += ChanceLimits(goal, state.experience, seeds).notes(state.budget)
    if state.budget:
        notes += FinalCalls(goal, seeds.half, state.confirm).notes(state.budget)
    of_fit = {}
    if goal.target:
        notes += fit_notes(problem, goal.target, state, x, value)
        of_fit = fit_fields(problem, goal.target, state, x, outputs)
    is_weighted = state.seed_check.saw_noise or bool(goal.target and goal.target.sigma is not None)
    is_poor_fit = bool(goal.target and is_poor(goal.target, state, value, problem.space.size))
    prospects = outlook(state, status, value, gain, constraints, is_poor_fit)
    return Result(
        x=x,
        fun=value.mean,
        stderr=value.stderr,
        interval=value.interval,
        improvement=gain.mean,
        improvement_interval=gain.interval,
        provisional=provisional,
        variables=problem.by_name(x),
        outputs=outputs,
        constraints=constraints,
        safety_cost=state.findings.safety_cost,
        **of_fit,
        outlook=prospects,
        advice=advice(problem, state, prospects, has_folder),
        sensitivity=sensitivities(
            problem, x, state.findings.profiles, value, gain, is_weighted, state.rule
        ),
        optima=other_optima(problem, state.findings, value.mean),
        nfev=counts.nfev,
        nfail=counts.nfail,
        nrerun=counts.nrerun,
        nunused=counts.nunused,
        nreused=state.reused,
        nit=len(state.history),
        success=status.success,
        status=int(status),
        message=f"{reason} {verdict}",
        verdict=verdict,
        notes=notes,
        history=state.history,
        names=problem.names,
        fixed=tuple(problem.fixed),
        choices={name: each.plain for name, each in problem.choices.items()},
        rng=seeds.rng,
    )


def _undefined(problem: Problem, value: Summary, constraints: list[Verdict]) -> list[str]:
    """The parts of the goal that have no value at the means of the calls that worked."""
    parts = [] if math.isfinite(value.mean) else ["the objective"]
    pairs = zip(problem.goal.constraints, constraints, strict=True)
    on_outputs = (verdict for each, verdict in pairs if each in problem.goal.on_outputs)
    return parts + [f'"{each.text}"' for each in on_outputs if not math.isfinite(each.slack)]


def _verdict(gain: Summary, value: Summary, moved: bool, at_start: list[Verdict]) -> str:
    low, high = gain.interval
    if not moved:
        return "No improvement over the start was found: the answer is the start."
    if low > 0:
        return "The answer is better than the start."
    if any(each.status != "met" for each in at_start):
        value_is = "worse than" if high < 0 else "not clearly better than"
        is_broken = any(each.status == "violated" for each in at_start)
        start = "breaks a constraint" if is_broken else "was not shown to meet every constraint"
        return f"Its value is {value_is} the start's, but the start {start}."
    if high < -NEGLIGIBLE * value.stderr:
        return (
            "No improvement over the start: on fresh seeds the answer is worse, so keep the start."
        )
    return "No clear improvement over the start: the difference is within the noise."
