"""The core in the hands of a user, who makes the calls in any way and at any time."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

import numpy as np

from sdfl_dist.driver.context import Settings
from sdfl_dist.driver.open_run import Opened, open_run
from sdfl_dist.errors import InputError, SimulatorBroken, collecting_notes, warn
from sdfl_dist.problem.calls.budget import default_budget
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.store.record import key_of
from sdfl_dist.utils.text import VALUE, counted, listed, printable

ROUNDING = 1e-9  # relative; a spreadsheet saves a reply again with fewer digits
UNFINISHED = "The run is not finished: it has further calls to be made."


class AskAndTell:
    def __init__(self, opened: Opened) -> None:
        self._run, self._state, self._record = opened, opened.state, opened.record
        self.problem = opened.problem
        self.is_halted = False  # by an error in mid-step, after which only its record is sound
        earlier = (self._record.contents and self._record.contents.pending) or []
        self._unasked: dict[int, Call] = {}
        self._pending: dict[int, Call] = {}
        self._told: dict[int, tuple[Call, Outcome]] = {}
        opened.settings = dataclasses.replace(opened.settings, budget=self._budget(earlier))
        self._core = opened.core(opened.context) if opened.prepare() else None
        if self._core:
            self._core.records_rounds = True
        self._advance()
        for call in earlier:
            if call.id in self._unasked and key_of(self._unasked[call.id]) == key_of(call):
                self._pending[call.id] = self._unasked.pop(call.id)
        if gone := [str(call.id) for call in earlier if call.id not in self._pending]:
            self._record.write_asked(self.pending)
            warn(
                f"The run asked for the calls {listed(gone)}, but no longer needs them. Do not "
                "tell their replies, since their numbers may come again for other points."
            )

    @property
    def is_done(self) -> bool:
        return self._core is None or self._core.is_done

    @property
    def pending(self) -> list[Call]:
        return list(self._pending.values())

    def ask(self, most: int | None = None) -> list[Call]:
        """With free overlap it begins rounds to hand out so many, or else keeps two out."""
        if self._state.overlap == "free" and self._state.out:
            self._advance(len(self._pending) + most if most else len(self._state.out[-1].ids))
        if calls := list(self._unasked.values())[:most]:
            self._record.write_asked(self.pending + calls)
        for call in calls:
            self._pending[call.id] = self._unasked.pop(call.id)
        return calls

    def call(self, number: int) -> Call:
        """One that has been handed out, with a reply or without."""
        if number in self._pending:
            return self._pending[number]
        if number not in self._told:
            self._told |= {call.id: (call, reply) for call, reply in self._record.earlier_calls()}
        if number not in self._told:
            numbers = listed([str(each) for each in self._pending], 10)
            those = f"Those without a reply are {numbers}." if numbers else "None awaits a reply."
            raise InputError(f"There is no call {number} that has been asked for. {those}")
        return self._told[number][0]

    def tell(self, replies: Sequence[tuple[int, Outcome]]) -> Finished:
        """All of them or none. Returns those that are new."""
        new: dict[int, tuple[Call, Outcome]] = {}
        for number, outcome in replies:
            call = self.call(number)
            if number in self._pending and number not in new:
                new[number] = call, outcome
            elif not _is_same(first := (new.get(number) or self._told[number])[1], outcome):
                raise InputError(
                    f"Call {number} has had another reply: first {_shown(first, outcome)}, and now "
                    f"{_shown(outcome, first)}. A reply cannot be changed, so leave this one out."
                )
        self._require_one_output(new.values())
        if new:
            assert self._core
            self.is_halted = True
            self._core.tell(list(new.values()))
            self._told |= new
            for number in new:
                del self._pending[number]
            self._advance()
        return list(new.values())

    def result(self) -> Result | Tabular:
        return self._run.result(UNFINISHED)

    def _require_one_output(self, new: Iterable[tuple[Call, Outcome]]) -> None:
        """Without an objective any lone output is the value, and a wrong column could pass."""
        goal, designs = self.problem.goal, self.problem.designs
        if goal.text is not None or goal.target or (designs and designs.replications):
            return
        earlier = chain(self._told.values(), self._record.earlier_calls(), new)
        usual = next((_name_of_value(reply) for _, reply in earlier if not reply.failure), None)
        for call, reply in new:
            if not reply.failure and (name := _name_of_value(reply)) != usual:
                raise InputError(
                    f"The reply to call {call.id} has {printable(name)}, but the first had "
                    f"{printable(str(usual))}. Give the same output each time."
                )

    def _budget(self, pending: list[Call]) -> int | None:
        """A new one waits if it could change or withdraw calls that have been handed out."""
        given, state = self._run.settings.budget, self._state
        if self.problem.designs:  # whose rounds are on record, and never change
            return given
        own = state.budget or default_budget(self.problem.space.size)
        if given is None or given == own or not pending:
            return given or own
        are_recorded = all(call.id < state.counts.next_id for call in pending)
        if state.status is None and are_recorded and given >= state.spent:
            return given
        warn(
            f"The budget stays {own:,} for now, since {counted(len(pending), 'call')} must get a "
            f"reply first. Give the budget of {given:,} again after that."
        )
        return own

    def _advance(self, demand: int = 1) -> None:
        if not (core := self._core) or core.is_done:
            return
        self.is_halted = True
        try:
            with collecting_notes(self._state.notes):
                while calls := core.ask(demand):
                    self._unasked |= {call.id: call for call in calls}
        except SimulatorBroken as broken:
            goal = self.problem.goal
            raise self._state.counts.error(None, goal, "", broken.is_at_start) from None
        self.is_halted = False
        if not self.is_done:
            return
        for note in self._state.seed_check.notes():
            warn(note)


@contextmanager
def asking(problem: Problem, settings: Settings) -> Iterator[AskAndTell]:
    with open_run(problem, settings) as opened:
        yield AskAndTell(opened)


def _name_of_value(outcome: Outcome) -> str:
    names = outcome.outputs.names if outcome.outputs else (VALUE,)
    return names[0] if len(names) == 1 else VALUE


def _is_same(first: Outcome, second: Outcome) -> bool:
    if first.failure or second.failure:
        return bool(first.failure and second.failure)
    return not _differences(first, second)


def _differences(first: Outcome, second: Outcome) -> list[str]:
    """Among the outputs that both have. Each has all that the goal needs."""
    one, other = first.by_name(), second.by_name()
    both = (name for name in one if name in other)
    return [name for name in both if not np.isclose(one[name], other[name], ROUNDING, 0, True)]


def _shown(outcome: Outcome, other: Outcome) -> str:
    if outcome.failure:
        return "a failure"
    outputs = outcome.by_name()
    name = next(iter(([] if other.failure else _differences(outcome, other)) or outputs))
    return f"{printable(name)} = {outputs[name]!r}"
