"""The stages that call designs: all of them alike, or as a race decides."""

import dataclasses
from itertools import pairwise

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.designs.calls import DesignCalls
from sdfl_dist.driver.diagnosis import CERTAIN, LOWEST_RATE
from sdfl_dist.driver.limits import OUT_OF_CALLS, OUT_OF_TIME, clock
from sdfl_dist.driver.stage import Meanwhile, Proposal, Stage
from sdfl_dist.errors import SimulatorBroken
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.shares import round_size, share_out
from sdfl_dist.search.race.standings import Race, Standings

PASSES = 8  # over all designs, so that an interrupt leaves them with about as many calls
ENDLESS = 10**9  # calls that are left, under a time limit alone
HOPELESS = 2  # calls of each design, all failed, that show the simulator to be broken
OUT_OF_SEEDS = "The seeds that max_seed leaves are used up."


def race_of(problem: Problem) -> Race:
    designs, goal = problem.designs, problem.goal
    assert designs
    points, measure = designs.distinct, Measurement(goal, Experience())
    allowed = np.ones(len(points), bool)
    for each in goal.on_variables:
        slacks = goal.slack(each, points)
        for k in np.flatnonzero(~(slacks == 0 if each.is_equality else slacks >= 0)):
            allowed[k] &= measure.verdict(each, points[k], Replications()).status == "met"
    return Race(goal, problem.sign, points, allowed, designs.tolerance, designs.confidence)


def calls_for(race: Race, calls: DesignCalls) -> Calls:
    whole, outputs = calls.whole()
    return dataclasses.replace(whole, outputs=outputs.of(race.goal.outputs))


class Comparing(Stage):
    def __init__(self, context: Context, problem: Problem, calls: DesignCalls) -> None:
        self._seeds, self._limits, self._state, _, self._progress = context
        assert problem.designs
        self._problem, self._designs, self._calls = problem, problem.designs, calls

    def requests(self) -> list[Request]:
        """Of the next round."""
        raise NotImplementedError

    def propose(self) -> Proposal | None:
        requests = self.requests() if clock() < self._limits.deadline else []
        return Proposal(requests) if requests else None

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        for each in rounds:
            self._calls.add_round(each)

    def finish(self) -> None:
        counts = self._state.counts
        if counts.nfail and not (counts.any_success or self._state.reused):
            raise SimulatorBroken
        is_cut = bool(self.requests())
        status, self._state.reason = (Status.TIME, OUT_OF_TIME) if is_cut else self._ending()
        self._state.status = int(status)

    def _ending(self) -> tuple[Status, str]:
        return Status.CONVERGED, ""


class Tabulating(Comparing):
    """One round, since no call decides on another."""

    def requests(self) -> list[Request]:
        wanted, ones = self._designs.replications or 0, np.ones(len(self._designs.distinct), int)
        ends = np.linspace(0, wanted, PASSES + 1).astype(int).tolist()
        return [
            request
            for first, end in pairwise(ends)
            for request in self._calls.requests(self._state.out, first * ones, (end - first) * ones)
        ]


class Selecting(Comparing):
    overlaps = True

    def __init__(self, context: Context, problem: Problem, calls: DesignCalls) -> None:
        super().__init__(context, problem, calls)
        self._race = race_of(problem)
        self._now = self._standings()

    def requests(self) -> list[Request]:
        state, asked = self._state, self._calls.asked(self._state.out)
        if (left := int(min(self._limits.budget - state.spent, ENDLESS))) <= 0:
            return []
        batch = self._limits.batch or state.batch
        size = round_size(int(asked.sum()), left, asked.size, batch)
        more = share_out(self._race, self._now, asked, size, left)
        more = np.minimum(more, 2 * self._seeds.half - asked)
        return self._calls.requests(state.out, asked, more)

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        super().hear(rounds, meanwhile)
        with meanwhile():
            before, now = self._now, self._standings()
        self._now = now
        self._watch_for_outage(before, now)
        if now.leader is not None:
            value = self._race.sign * float(now.forecast.mean[now.leader])
            self._progress.show(f"{value:.3g} for the first of {now.are_left.sum():,} contenders")

    def _standings(self) -> Standings:
        if self._race.goal.lacks_lengths:
            self._race = race_of(self._problem.with_lists(self._calls.names))
        return self._race.standings(calls_for(self._race, self._calls))

    def _watch_for_outage(self, before: Standings, now: Standings) -> None:
        """Else a simulator that is broken, or has lost its licence, would use up the budget."""
        counts, made = self._state.counts, now.made - before.made
        if not now.valued.any() and not counts.any_success:
            if now.made[self._race.allowed].min() >= HOPELESS:
                raise SimulatorBroken
        elif (now.valued > before.valued).any():
            counts.outage_seeds = 0
        else:
            counts.outage_seeds += int(made[before.valued > 0].max(initial=0))
            usual = 1 - before.valued.sum() / max(before.made[before.valued > 0].sum(), 1)
            if max(usual, LOWEST_RATE) ** counts.outage_seeds < CERTAIN:
                counts.outage_seeds = 0
                raise SimulatorBroken

    def _ending(self) -> tuple[Status, str]:
        if self._now.is_decided:
            return (Status.VIOLATED if self._now.leader is None else Status.CONVERGED), ""
        is_spent = self._state.spent >= self._limits.budget
        return Status.BUDGET, OUT_OF_CALLS if is_spent else OUT_OF_SEEDS
