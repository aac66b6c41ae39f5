"""The core: it is asked for calls and told their outcomes, and takes a run through its stages.

It keeps the journal, the budget and the checkpoint, and decides when a stage hears of a call.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import compress

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.lookahead import Lookahead
from sdfl_dist.driver.stage import Meanwhile, Proposal, Stage
from sdfl_dist.errors import InputError, SimulatorBroken
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.simulators.calls import Call, Finished


class Core:
    def __init__(self, context: Context, goal: Goal, stages: Sequence[Stage]) -> None:
        self._goal = goal
        self._seeds, self._limits, self._state, self._record, self._progress = context
        self._stages, self._counts, self._out = list(stages), self._state.counts, self._state.out
        self.ahead = Lookahead(self._seeds, self._counts, self._record)
        self.meanwhile: Meanwhile = nullcontext
        self.workers = 1  # that the run has now
        self.records_rounds = False  # as they begin, since their replies may come to any process
        self.spare: tuple[Iterator[Call] | None, Iterator[Call]] | None = None  # for idle ones
        self._ready: list[Call] = []  # to be handed out
        self._saved: tuple[object, ...] = ()
        self._news = 0  # calls that have finished since the stage last heard of any
        self._has_just_heard = False  # so a round is due, whatever has finished during the fit
        self._is_draining = False  # the stage has nothing to propose until it hears more
        for each in self._out:
            each.deadline = self._limits.deadline
            self._begin(each, self._calls(each))

    @property
    def is_done(self) -> bool:
        return not self._stages

    @property
    def deadline(self) -> float:
        return min([each.deadline for each in self._out], default=math.inf)

    def ask(self, demand: int = 1) -> list[Call]:
        """The calls that can start now; ask again until there are none.

        With free overlap, rounds are begun until `demand` calls are unfinished.
        """
        while self._stages and (self._record.backlog or not self._ready) and self._step(demand):
            pass
        if self._ready and self._state.spent > self._limits.budget:  # which a resume has lowered
            self.cut(0)
            return self.ask(demand)
        calls, self._ready = self._ready, []
        return calls

    def tell(self, finished: Finished) -> None:
        finished, lost = self.ahead.keep_unasked(finished)
        self._ready += lost
        other_unit = self._counts.refuse_other_units(finished)
        self._record.write(finished, self.workers)
        self._enter(finished)
        if other_unit:
            raise other_unit
        self._progress.advance(len(finished))

    def cut(self, withdrawn: int) -> None:
        """Wait for no more calls. All but so many have started, and are charged."""
        self._counts.nfev = self._state.spent - withdrawn - len(self._ready)
        self._ready = []
        for each in self._out:
            each.is_cut = bool(each.missing)
            self._limits.end_round(each.ids, self.workers)

    def _step(self, demand: int) -> bool:
        """False if all that is left to do is to wait."""
        stage, out = self._stages[0], self._out
        due, has_room = self._policy(stage, demand)
        if due:
            self._hear(stage, due)
        elif has_room and not self._is_draining:
            self._checkpoint(stage)
            if self._policy(stage, demand) == (due, has_room):  # a resume may bring another overlap
                self._propose(stage)
        elif self._record.backlog:  # the recorded run went on where this one would wait or stop
            self._give_up_replay(stage)
        elif not out:
            self._finish(stage)
        else:
            return False
        return True

    def _policy(self, stage: Stage, demand: int) -> tuple[list[Round], bool]:
        """The rounds that the stage is to hear of now, and whether another may start.

        Only free overlap looks at which calls have finished, so only it depends on timing.
        """
        out, overlap = self._out, self._state.overlap
        if self._is_draining or not stage.overlaps or any(each.is_cut for each in out):
            overlap = 0
        if overlap == "free":
            missing = sum(each.missing for each in out)
            has_room = missing < demand
            has_news = bool(out) and (not missing or 2 * self._news >= len(out[-1].ids))
            is_due = has_room and has_news and not self._has_just_heard
            return (out.copy() if is_due else []), has_room
        oldest = out[: max(len(out) - overlap, 0)]
        is_due = all(each.is_over for each in oldest)
        return (oldest if is_due else []), not oldest

    def _propose(self, stage: Stage) -> None:
        self._has_just_heard = False
        if (proposal := stage.propose()) is None:
            self._is_draining = True
            return
        new = self._round_for(proposal)
        calls = self._calls(new)
        if self._record.departs(calls):
            self._state.note(self._record.why_it_departs)
            return self._give_up_replay(stage)
        self._counts.next_id = new.ids.stop
        self._out.append(new)
        if (draw := min((each.first for each in new.requests), default=0)) < FIRST_HELD_OUT:
            self.ahead.discard_before(draw)
        self._begin(new, calls)
        self.spare = self.ahead.offers(proposal.guesses, proposal.certain, calls)
        is_by_timing = self._state.overlap == "free" and stage.overlaps  # no replay would repeat it
        if is_by_timing or self.records_rounds:
            self._checkpoint(stage, urgent=True)

    def _round_for(self, proposal: Proposal) -> Round:
        first, size = self._counts.next_id, sum(each.count for each in proposal.requests)
        ids, deadline = range(first, first + size), self._limits.deadline - proposal.reserve
        return Round(proposal.requests, ids, proposal.plan, np.full(size, np.inf), {}, 0, deadline)

    def _calls(self, of: Round) -> list[Call]:
        """Those that are missing."""
        take, ids = self._seeds.take, iter(of.ids)
        calls = [Call(next(ids), x, seed) for x, *draws in of.requests for seed in take(*draws)]
        return list(compress(calls, np.isinf(of.values).tolist()))

    def _begin(self, new: Round, calls: list[Call]) -> None:
        """What the journal has, or an idle worker has made ahead, is not made again."""
        recalled, calls = self._record.recall(calls)
        self._enter(recalled)
        made, calls = self.ahead.claim(calls)
        if calls:
            self._limits.begin_round(new.ids, len(calls))
        self._ready += calls
        self.tell(made)

    def _enter(self, finished: Finished) -> None:
        counts = self._counts
        self._news += len(finished)
        for call, outcome in finished:
            counts.count(call, outcome)
            for each in self._out:  # in none, it was charged when its round was cut
                if call.id in each.ids and not each.is_cut:
                    counts.nfev += 1
                    each.enter(call, outcome, self._goal)
                    if not each.missing:
                        self._limits.end_round(each.ids, self.workers, outcome.seconds)
            if outcome.failure and outcome.failure.is_bug and not counts.any_success:
                raise SimulatorBroken

    def _hear(self, stage: Stage, rounds: list[Round]) -> None:
        self._out[:] = [each for each in self._out if not (each in rounds and each.is_over)]
        self._news, self._is_draining, self._has_just_heard = 0, False, True
        try:
            stage.hear(rounds, self.meanwhile)
        except (SimulatorBroken, InputError):  # for the run that goes on once it is mended
            self.ahead.discard_failures()
            self._checkpoint(stage, urgent=True)
            raise

    def _give_up_replay(self, stage: Stage) -> None:
        calls, self._is_draining = self._record.waiting(), False
        self._record.charge_backlog(self._counts)
        stage.learn(calls)
        self._checkpoint(stage, urgent=True)

    def _finish(self, stage: Stage) -> None:
        stage.finish()
        if not (later := self._stages[1:] or stage.successors()):
            self.ahead.close(is_final=True)
        self._checkpoint(stage, urgent=True)
        self._stages, self._is_draining = later, False

    def _checkpoint(self, stage: Stage, urgent: bool = False) -> None:
        """Take on the limits given now, unless recorded calls are waiting for the old ones."""
        if self._record.backlog or not stage.is_at_rest:
            return
        state = self._state
        self._limits.apply_to(state)
        # What a replay or a reader needs, and cannot tell from the calls and the sweeps.
        limits = state.plan, state.batch, state.overlap, state.confirm
        facts = (
            *limits,
            state.confirmation.tries,
            state.at_x0.size,
            state.seed_check.all_equal,
            len(state.notes),
        )
        self._record.checkpoint(state, stage.save, urgent or facts != self._saved)
        self._saved = facts
