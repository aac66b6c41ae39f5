"""Runs the search's answer on fresh seeds, in batches, until its constraints are decided.

Each look spends a part of one risk, so that it holds over all the looks and tries together.
"""

import math

import numpy as np
from scipy.special import ndtr

from sdfl_dist.driver import resume
from sdfl_dist.driver.context import Context
from sdfl_dist.driver.stage import Meanwhile, Proposal, Stage
from sdfl_dist.driver.stages.searching import Searching
from sdfl_dist.driver.tries import begin_try, owed_at_x0
from sdfl_dist.problem.calls.budget import FEWEST_PAIRS
from sdfl_dist.problem.calls.confirmation import SHARE, Shortfall, tail_of
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.goals.expressions import risks_in
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.chances import ChanceLimits
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.statistics.measurement import Measurement, Verdict
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.utils.arrays import Flags, Floats

HOPELESS = 0.2  # a finalist that is less likely to pass gives way to a safer one
SAFER = 0.85  # standard errors, by which that one should pass
WORTH_A_TRY = 0.3  # of the first try's calls; fewer would take a very costly margin
SCRAP = 1.5  # batches; fewer calls than that make one last batch


class Confirming(Stage):
    """It does nothing unless a try is under way."""

    def __init__(self, context: Context, problem: Problem, searching: Searching) -> None:
        self._limits, self._state = context.limits, context.state
        self._problem, self._goal, self._searching = problem, problem.goal, searching
        self._final = context.final_calls(problem.goal)
        self._chances = ChanceLimits(problem.goal, context.state.experience, context.seeds)

    def propose(self) -> Proposal | None:
        state, batch = self._state, self._state.confirmation.batch
        if (left := self._left) <= 0:
            return None
        count = left if left < SCRAP * batch else batch
        request = Request(state.x, state.held_out + state.at_answer.size, count)
        is_first = state.at_answer.size < FEWEST_PAIRS
        after = 0 if is_first else owed_at_x0(self._problem, state, self._final)
        return Proposal([request], reserve=self._limits.time_to_leave(after))

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        state, (more,) = self._state, rounds[0].samples()
        state.watch([state.x], [more], self._goal.outputs)
        state.at_answer = Replications.joined([state.at_answer, more])
        is_last = self._left <= 0 or rounds[0].is_cut or not more.worked.any()
        state.rule = Rule(tail_of(state.confirmation.tries, is_last))
        if is_last or self._is_decided():
            state.confirmation.planned = 0

    def _is_decided(self) -> bool:
        """If the finalist is hopeless, a safer one may take its place."""
        state, plan = self._state, self._state.confirmation
        found = self._verdicts(state.at_answer, state.rule.tail)
        too_rare = [each.text for each in self._chances.too_rare(state.plan)]
        is_open = np.array([each.status != "met" and each.text not in too_rare for each in found])
        if not is_open.any():
            return True
        slacks = np.array([each.slack for each in found])
        if self._is_hopeless(slacks, is_open):
            if plan.is_before_search and self._limits.budget - state.spent > SHARE * state.plan:
                return True  # the search will find a better one
            if plan.may_switch and self._switch(slacks, is_open):
                return False
        return any(each.status == "violated" for each in found)

    def _is_hopeless(self, slacks: Floats, is_open: Flags) -> bool:
        """By the chance that the last look passes, given the calls so far."""
        done, plan = self._state.at_answer.size, self._state.confirmation
        room = (slacks - self._reaches(plan.planned, plan.tries))[is_open]
        doubt = self._errors()[is_open] * math.sqrt(1 - done / plan.planned)
        with np.errstate(all="ignore"):
            return bool((room < 0).any() and ndtr(room / doubt).prod() < HOPELESS)

    def _switch(self, slacks: Floats, is_open: Flags) -> bool:
        """Its seeds are fresh again, since the first finalist's have helped to choose it."""
        problem, state, plan = self._problem, self._state, self._state.confirmation
        at_x0 = state.at_x0 if self._goal.objective_is_known else Replications()
        calls = self._left - (state.at_x0.size - at_x0.size)
        fewest = self._final.at_answer(state.plan) if risks_in(self._goal.objective) else 0
        if calls < max(FEWEST_PAIRS, WORTH_A_TRY * plan.planned, fewest):
            return False
        errors = self._errors() * math.sqrt(1 + state.at_answer.size / calls)
        wanted = self._reaches(calls, plan.tries + 1) + SAFER * errors
        wanted = np.where(is_open, wanted, np.minimum(wanted, slacks))
        if not self._searching.find_safer(
            Shortfall(problem.reduce(state.x), slacks, self._errors(), wanted), calls
        ):
            return False
        state.held_out += max(state.at_answer.size, state.at_x0.size)
        state.at_x0, state.at_answer = at_x0, Replications()
        begin_try(state, self._final, calls)
        plan.may_switch = False
        return True

    def finish(self) -> None:
        state, plan = self._state, self._state.confirmation
        plan.planned = 0
        if plan.is_before_search:
            resume.go_on_after_verdict(state, self._limits.budget)

    @property
    def _left(self) -> int:
        state = self._state
        wanted = state.confirmation.planned - state.at_answer.size
        return int(min(wanted, self._limits.budget - state.spent))

    def _verdicts(self, calls: Replications, tail: float) -> list[Verdict]:
        measure = Measurement(self._goal, self._state.experience, rule=Rule(tail))
        return [measure.verdict(each, self._state.x, calls) for each in self._goal.on_outputs]

    def _reaches(self, calls: int, tries: int) -> Floats:
        """How far below the slacks the intervals would reach, after so many calls like these."""
        own = self._state.at_answer
        times = max(round(calls / own.size), 1)
        like = Replications.joined([own] * times)
        reaches = [each.slack - each.interval[0] for each in self._verdicts(like, tail_of(tries))]
        return np.multiply(reaches, math.sqrt(times * own.size / calls))

    def _errors(self) -> Floats:
        state, measure = self._state, Measurement(self._goal, self._state.experience)
        slacks = (each.expression or 0.0 for each in self._goal.on_outputs)
        return np.array([measure.expression(e, state.x, state.at_answer).stderr for e in slacks])
