"""Rounds that overlap: the same bits with a number, and no idle worker with "free"."""

import json
import logging
import re
import threading
import time
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pytest
from helpers import Recorder, bowl, fingerprint, noise_free, outcome, run
from hypothesis import given, settings
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import (
    CHOICES,
    CONSTRAINED,
    PLAIN,
    Interrupted,
    echo,
    fit,
    flaky,
    repeated_calls,
    with_load,
)
from simulated_clock import simulate_timed_run

from benchmarks.speed.virtual import Overheads, VirtualRunner, Worker, simulate_run
from benchmarks.speed.workloads import log_normal
from sdfl_dist import InputError, Paper, SdflWarning, SimulatorError, load
from sdfl_dist.runners.in_process import InProcess
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.store import run_folder as store
from sdfl_dist.watching.forecast import Job

EXACT = Overheads(driver_counts=False)
GOALS = {
    "plain": (flaky, PLAIN),
    "constraints": (with_load, CONSTRAINED),
    "choices and starts": (flaky, CHOICES),
    "calibration": (echo, fit),
}
both_kinds = pytest.mark.parametrize("overlap", [1, "free"])


def simulated(workers, length, fun=bowl, **options):
    return simulate_run(
        fun, [5.0] * 4, workers, length, EXACT, **{"budget": 320, "rng": 1} | options
    )


def shuffled(seed, workers=16):
    """Calls end in any order, as on so many workers."""

    class Shuffling(InProcess):
        demand = workers

        def collect(self, patience):
            self._queue.rotate(-(place := int(dice.integers(min(workers, len(self._queue))))))
            call = self._queue.popleft()
            self._queue.rotate(place)
            self._queue.appendleft(call)
            return super().collect(patience)

    dice = np.random.default_rng(seed)
    return patch("sdfl_dist.driver.run.open_runner", lambda own, *_: nullcontext(Shuffling(own)))


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=4)
@given(st.integers(1, 3), st.lists(st.integers(1, 90), max_size=3), st.sampled_from([1e-9, np.inf]))
def test_same_bits_in_any_order_and_through_interrupts(tmp_path_factory, goal, k, stops, share):
    (fun, solve), folder = GOALS[goal], tmp_path_factory.mktemp("run")
    model, options = Interrupted(fun), {"budget": 200, "run_dir": folder}
    with shuffled(sum(stops), 40), patch.object(store, "CHECKPOINT_SHARE", share):
        for calls in stops:
            solve(model.after(calls + 3), overlap=k, **options)
            assert load(folder).nfev == len(model.seeds)
        resumed = solve(model.after(None), overlap=None if stops else k, **options)
    assert outcome(resumed) == outcome(solve(fun, overlap=k, budget=200))
    assert fingerprint(resumed) == fingerprint(load(folder))
    assert len(model.seeds) == resumed.nfev == len(list(resumed.calls)) <= 200


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=4)
@given(st.sampled_from([3, 16, 70, 500]), st.lists(st.integers(1, 90), max_size=3))
def test_free_run_loses_and_repeats_no_call_through_interrupts(
    tmp_path_factory, goal, workers, stops
):
    (fun, solve), folder = GOALS[goal], tmp_path_factory.mktemp("run")
    model, options = Interrupted(fun), {"budget": 200, "run_dir": folder, "overlap": "free"}
    with shuffled(sum(stops), workers):
        for calls in stops:
            solve(model.after(calls + 3), **options)
            assert load(folder).nfev == len(model.seeds)
        result = solve(model.after(None), **options)
    # A gap in the numbers would be a call that was out at an interrupt, and was then dropped.
    assert sorted(row["call"] for row in result.calls) == list(range(result.nfev))
    assert 190 <= len(model.seeds) == result.nfev <= 200 and repeated_calls(folder) <= 1
    assert "depends on timing" in result.notes[0] and "processor" not in str(result.notes)
    assert fingerprint(result) == fingerprint(load(folder))


@pytest.mark.parametrize("workers", [1, 5, 64])
def test_workers_do_not_change_the_bits(workers):
    found = simulated(workers, log_normal(1, 1), flaky, overlap=1, budget=150)
    assert outcome(found.result) == outcome(run(flaky, [5.0] * 4, overlap=1, budget=150))


@pytest.mark.parametrize("overlap", [0, 1, 3])
def test_no_more_rounds_are_out_than_it_says(overlap):
    out, submit, most = [], InProcess.submit, []

    def counted(self, calls):
        out.append({call.id for call in calls})
        submit(self, calls)
        most.append(sum(bool(ids & {call.id for call in self._queue}) for ids in out))

    with patch.object(InProcess, "submit", counted):
        run(bowl, [4, 3], overlap=overlap, budget=200)
    assert max(most) == overlap + 1


@pytest.mark.parametrize(
    "settings_in_turn", [(0, 2, 0), (2, "free", 1), ("free", 0, None), (1, None, "free")]
)
def test_it_may_change_on_a_resume(tmp_path, settings_in_turn):
    model = Interrupted()
    with shuffled(1):
        for overlap, stop in zip(settings_in_turn, (75, 110, None), strict=True):
            result = run(model.after(stop), [4, 3], overlap=overlap, run_dir=tmp_path)
    assert result.success and len(model.seeds) == result.nfev <= 400
    assert sorted(row["call"] for row in result.calls) == list(range(result.nfev))
    assert len(result.notes) == ("free" in settings_in_turn)


@both_kinds
@pytest.mark.parametrize("budget", [1, 2, 3, 7, 41, 101])
def test_budget_is_hard(overlap, budget):
    model = Recorder()
    result = simulated(64, log_normal(1, 1), model, overlap=overlap, budget=budget).result
    assert len(model.seeds) == result.nfev <= budget and result.nunused == 0


@both_kinds
@pytest.mark.parametrize("spare", [0, 5, 30])
def test_budget_that_a_resume_lowers_is_hard(tmp_path, overlap, spare):
    model, options = Interrupted(), {"overlap": overlap, "run_dir": tmp_path}
    with shuffled(1, 60):
        run(model.after(100), [4, 3], **options)
        result = run(model.after(None), [4, 3], budget=100 + spare, **options)
    assert len(model.seeds) == result.nfev <= 100 + spare and "budget" in result.message


@both_kinds
def test_extension_goes_on(tmp_path, overlap):
    with shuffled(1):
        first = run(model := Recorder(), [4, 3], overlap=overlap, run_dir=tmp_path, budget=150)
        second = run(model, [4, 3], run_dir=tmp_path, budget=400)
    assert second.nit > first.nit and 390 <= second.nfev == len(model.seeds) <= 400
    assert not set(model.seeds[: first.nfev]) & set(model.seeds[first.nfev :])


@pytest.mark.parametrize("workers", [[16] * 3, [64] * 3, [8, 40, 12]], ids=str)
def test_free_leaves_no_worker_without_a_call_as_the_cluster_changes(workers):
    collect, idle = VirtualRunner.collect, []

    def watched(self, patience):
        schedule, asked = self._schedule, sum(map(len, self.batches))
        if schedule.workers == self.workers:  # else the core has yet to see the change
            self._dispatch(only_queued=False)
            idle.extend([len(schedule.idle)] * (asked < 850))
        finished, wanted = collect(self, patience), workers[min(asked // 300, 2)]
        while schedule.workers < wanted:
            schedule.add(Worker(0, 1.0), self.now)
        while schedule.workers > wanted and schedule.idle:
            schedule.remove(next(iter(schedule.idle)), self.now)
        self.workers = schedule.workers
        return finished

    with patch.object(VirtualRunner, "collect", watched):
        found = simulated(workers[0], log_normal(1, 1), overlap="free", budget=1000)
    assert len(idle) > 500 and max(idle) == 0 and found.result.improvement_interval[0] > 50


def test_overlap_saves_time_on_uneven_calls():
    seconds = [simulated(16, log_normal(1, 0.5), overlap=k).seconds for k in (0, 1, "free")]
    assert seconds[0] > 1.3 * seconds[1] > 1.4 * seconds[2]


def risky(x, seed):
    """Beyond x = 1 the usual day gets better, and the mean worse. Bad days are the slow ones."""
    dice = np.random.default_rng([seed, *x.view(np.uint32)])
    is_bad = dice.random() < 0.3 * (x[0] > 1) + 0.1
    return (x[0] - 2) ** 2 / 4 + x[1] ** 2 + 5 * is_bad + 0.1 * dice.normal(), is_bad


@pytest.mark.long
@usually
@both_kinds
def test_slow_calls_that_are_the_bad_ones_count_like_any_other(overlap):
    def length(point, seed):
        return 30.0 if risky(point, seed)[1] else 1.0

    def truth(x):
        return (x[0] - 2) ** 2 / 4 + x[1] ** 2 + 5 * (0.3 * (x[0] > 1) + 0.1)

    options = {"overlap": overlap, "budget": 600, "bounds": (-4, 4)}
    model = lambda x, seed: risky(x, seed)[0]  # noqa: E731
    results = [
        simulate_run(model, [-2, 2], 16, length, EXACT, rng=rng, **options).result
        for rng in range(8)
    ]
    errors = np.array([each.fun - truth(each.x) for each in results])
    assert abs(errors.mean()) < 0.35  # the quick calls alone would make it -0.5 or -2
    assert sum(each.interval[0] <= truth(each.x) <= each.interval[1] for each in results) >= 6
    assert sum(each.x[0] <= 1 for each in results) >= 5  # and would lead to x = 2


@both_kinds
def test_answer_and_estimate_wait_for_the_slowest_call(overlap):
    heard, hear = [], AdaptiveSearch.hear

    def counted(self, rounds):
        heard.extend(len(got) for each in rounds if each.is_whole for got in each.values)
        return hear(self, rounds)

    with patch.object(AdaptiveSearch, "hear", counted):
        found = simulated(16, lambda x, seed: 1e4 if seed % 7 == 0 else 1.0, overlap=overlap)
    assert sum(heard) == found.result.history[-1]["nfev"] - 5  # less the opening and its repeat
    assert found.result.nfev == 320 and not found.result.provisional


@both_kinds
@pytest.mark.parametrize("budget", [None, 10**4])
def test_time_limit_leaves_room_for_the_estimate(overlap, budget):
    options = {"budget": budget, "max_time": 600, "rng": 1, "overlap": overlap}
    found = simulate_timed_run(bowl, [5] * 3, 16, log_normal(10, 0.5), **options)
    assert 450 <= found.seconds <= 600 and found.result.improvement_interval[0] > 40


@pytest.mark.parametrize("overlap", [1, 3, "free"])
@pytest.mark.parametrize("sigma", [0, 0.5])
def test_time_limit_is_used_where_a_round_takes_many_turns(overlap, sigma):
    options = {"budget": 1000, "max_time": 80, "batch": 32, "rng": 1, "overlap": overlap}
    found = simulate_timed_run(bowl, [5] * 3, 4, log_normal(1, sigma), **options)
    assert 60 <= found.seconds <= 80 and not found.result.provisional


@pytest.mark.parametrize("overlap", [1, 3, "free"])
def test_callback_sees_every_sweep(overlap):
    seen = []
    found = simulated(16, log_normal(1, 1), overlap=overlap, budget=150, callback=seen.append)
    assert len(seen) == found.result.nit > 3


@pytest.mark.parametrize("rng", range(3))
def test_calls_that_fail_at_once_do_not_race_past_the_slow_ones(rng):
    def length(point, seed):
        return log_normal(1, 1)(point, seed) if len(model.seeds) < 50 else 1e-3

    model = Recorder(lambda x, rng: bowl(x, rng) if len(model.seeds) <= 50 else None)
    with pytest.raises(SimulatorError, match="stopped working"):
        simulated(8, length, model, overlap="free", rng=rng)
    assert len(model.seeds) < 250


@both_kinds
def test_callback_that_stops_the_search_is_not_called_again(overlap):
    def stop(intermediate_result):
        seen.append(intermediate_result.nit)
        if len(seen) == 3:
            raise StopIteration

    seen = []
    result = simulated(16, log_normal(1, 1), overlap=overlap, callback=stop).result
    assert seen == [1, 2, 3] and "callback" in result.message and not result.provisional


@both_kinds
def test_start_that_fails_is_an_error_and_leaves_the_folder_open(tmp_path, overlap):
    def model(x, rng):
        return None if x[0] >= 4 else bowl(x, rng)

    with shuffled(1), pytest.raises(SimulatorError, match="start from a point where it works"):
        run(model, [4, 3], overlap=overlap, run_dir=tmp_path)
    assert run(model, [3, 3], overlap=overlap, run_dir=tmp_path, budget=100).success


@both_kinds
def test_outage_does_not_burn_the_budget(tmp_path, overlap):
    def model(x, rng):
        return None if (tmp_path / "outage").exists() else bowl(x, rng)

    options = {"overlap": overlap, "run_dir": tmp_path / "run", "budget": 1000}
    with shuffled(1, 40):
        with pytest.raises(SimulatorError, match="stopped working"):
            run(model, [4, 3], callback=lambda x: (tmp_path / "outage").touch(), **options)
        (tmp_path / "outage").unlink()
        result = run(model, [4, 3], **options)
    assert result.success and result.nfail < 300


@noise_free
@both_kinds
def test_run_without_noise_converges(overlap):
    found = simulated(
        16, log_normal(1, 1), lambda x: np.sum((x - 1) ** 2), overlap=overlap, budget=3000
    )
    assert found.result.nfev < 2000 and found.result.x == pytest.approx(np.ones(4), abs=1e-5)


@pytest.mark.long
@both_kinds
def test_real_workers_go_on_while_the_surrogate_is_fitted(tmp_path, overlap):
    def waiting(self, rounds):
        if len(fits) == 2:  # ends only once calls that had not even started are in the journal
            before, give_up = recorded(), time.monotonic() + 20
            while recorded() < before + 3 and time.monotonic() < give_up:
                time.sleep(0.01)
            assert recorded() >= before + 3
        time.sleep(0.2)
        fits.append(threading.current_thread())
        return hear(self, rounds)

    def recorded():
        return (tmp_path / "calls.jsonl").read_text().count("\n")

    fits, hear = [], AdaptiveSearch.hear
    model = lambda x, rng: time.sleep(0.03) or bowl(x, rng)  # noqa: E731
    with patch.object(AdaptiveSearch, "hear", waiting):
        singly = {"workers": 2, "timeout": 100, "run_dir": tmp_path}
        result = run(model, [4, 3], overlap=overlap, budget=120, **singly)
    assert result.success and set(fits) == {threading.main_thread()} and len(fits) > 2
    if overlap == 1:
        assert outcome(result) == outcome(run(bowl, [4, 3], overlap=1, budget=120))


@pytest.mark.parametrize("overlap", [-1, 0.5, True, "1", "async", [1], np.inf])
def test_bad_value_is_refused(overlap):
    with pytest.raises(InputError, match='overlap.*whole number.*"free"'):
        run(bowl, [4], overlap=overlap)


@both_kinds
def test_papers_method_ignores_it_with_a_warning(overlap):
    with pytest.warns(SdflWarning, match="overlap has no effect"):
        result = run(bowl, [4, 3], method=Paper(), overlap=overlap)
    assert fingerprint(result) == fingerprint(run(bowl, [4, 3], method=Paper()))


@pytest.mark.parametrize("overlap", [0, 1, "free"])
@pytest.mark.parametrize(
    ("budget", "workers", "sigma"), [(320, 16, 0.5), (1000, 64, 0.5), (600, 16, 1)]
)
def test_forecast_allows_for_uneven_calls(overlap, budget, workers, sigma):
    lengths = np.random.default_rng(0).lognormal(0, sigma, 2000).tolist()
    expected = Job(budget, 4, workers, overlap=overlap, lengths=lengths).forecast().turns
    options = {"overlap": overlap, "budget": budget}
    truth = [simulated(workers, log_normal(1, sigma), rng=k, **options).seconds for k in (1, 2)]
    assert expected == pytest.approx(np.mean(truth), rel=0.25)


@pytest.fixture
def hints(caplog):
    caplog.set_level(logging.WARNING, "sdfl_dist")
    return lambda: caplog.messages


def test_idle_run_says_so_once_and_early_with_the_time_to_be_saved(hints):
    early = []
    plain = simulated(16, log_normal(60, 0.5), callback=lambda x: early.append(len(hints())))
    (hint,) = hints()
    assert early[4:] == [1] * len(early[4:]) and re.search(r"idle for [4-6]\d%", hint)
    offers = re.findall(r"overlap=(\S+) .* save ([\d.]+) minutes", hint)
    assert [setting for setting, _ in offers] == ["1", '"free"']
    for setting, minutes in offers:
        better = simulated(16, log_normal(60, 0.5), overlap=json.loads(setting))
        assert plain.seconds - better.seconds == pytest.approx(60 * float(minutes), rel=0.4)


@pytest.mark.parametrize(
    ("workers", "length", "overlap"),
    [(16, 1.0, 0), (2, log_normal(1, 0.5), 0), (16, log_normal(1, 1), "free")],
    ids=["even", "few-workers", "free"],
)
def test_no_hint_where_no_setting_would_help(hints, workers, length, overlap):
    simulated(workers, length, overlap=overlap)
    assert not hints()


@pytest.mark.parametrize(("workers", "overlap"), [(200, "free"), (16, 9), (16, 10**18)])
def test_search_that_hears_too_late_says_so(hints, workers, overlap):
    simulated(workers, 1.0, overlap=overlap)
    assert len(hints()) == 1 and "of its 320 calls out at once" in hints()[0]
    run(bowl, [5.0] * 4, overlap=overlap, budget=320)
    assert len(hints()) == 1 + (overlap != "free")
