"""Tries the simulator at x0 first, with calls that the final estimate needs anyway."""

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.diagnosis import require_defined
from sdfl_dist.errors import SimulatorBroken
from sdfl_dist.problem.calls.budget import OPENING_CALLS, opening_calls
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.running.state import UNDEFINED_GOAL

REPEAT_FROM = 40  # smaller budgets cannot spare the call that checks the seed


class Opening:
    """Its rounds have no plan. Its last call, a repeat, joins a round of the search."""

    def __init__(self, context: Context, problem: Problem) -> None:
        self._problem, self._state = problem, context.state
        self._final = context.final_calls(problem.goal)

    def requests(self) -> list[Request]:
        state, done = self._state, self._state.at_x0.size
        if self._out or done and not self._has_failed:
            return []
        count = min(OPENING_CALLS if done else opening_calls(state.plan), self._most) - done
        return [Request(self._problem.x0, state.held_out + done, count)] if count > 0 else []

    def hear(self, own: Round) -> None:
        state = self._state
        state.add_at_x0(self._problem, own.samples()[0])
        if not (self._is_new and state.at_x0.size):
            return
        if self._has_failed and not own.is_cut and self.requests():
            return
        state.reason = UNDEFINED_GOAL  # so that the folder takes a mended goal or simulator
        if self._has_failed:
            raise SimulatorBroken(is_at_start=True)
        require_defined(self._problem, state.at_x0)
        state.reason = ""
        if state.plan >= REPEAT_FROM:
            state.repeat = int(np.argmax(state.at_x0.worked))

    def repeat(self) -> list[Request]:
        state = self._state
        if state.repeat is None or self._out:
            return []
        return [Request(self._problem.x0, state.held_out + state.repeat, 1)]

    def held_back(self, plan: int) -> int:
        """The calls that a run of this length must still ask for, besides the search's."""
        at_x0 = max(self._final.at_x0(plan) - (self._state.at_x0.size or self._out), 0)
        return self._final.beside_x0(plan) + at_x0 + len(self.repeat())

    @property
    def _is_new(self) -> bool:
        """Else the run is being extended."""
        return bool(self._state.held_out == FIRST_HELD_OUT)

    @property
    def _out(self) -> int:
        lasts = (each.requests[-1] for each in self._state.out)
        return sum(request.count for request in lasts if request.first >= FIRST_HELD_OUT)

    @property
    def _has_failed(self) -> bool:
        return self._is_new and not self._state.at_x0.worked.any()

    @property
    def _most(self) -> int:
        state = self._state
        return min(OPENING_CALLS, state.at_x0.size + state.plan - state.spent)
