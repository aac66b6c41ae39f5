"""The scheduling policy and look-ahead, on simulated workers and on real ones."""

import logging
import os
import time
from collections import Counter
from contextlib import nullcontext
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pytest
from helpers import Recorder, bowl, fingerprint, outcome, run
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.speed.virtual import Overheads, VirtualRunner, simulate_run
from sdfl_dist import Adaptive, Paper, load
from sdfl_dist.runners.ray.fair_share import TURN, Claim, fair_shares
from sdfl_dist.runners.schedule import LONGEST, Schedule
from sdfl_dist.simulators.calls import Call

EXACT = Overheads(driver_counts=False)
GUESSING = Paper(variance=0)  # a call to a point, and so many small rounds
MIXED = {"bounds": [(0.1, 9), (0, 9), (None, None)], "integrality": [0, 1, 0]}


def flaky(x, rng):
    return None if rng.random() < 0.03 else bowl(x, rng)


def uneven(point, seed):
    return np.random.default_rng(seed).lognormal()


def seconds(workers, length, **options):
    options = {"budget": 3000, "rng": 1} | options
    return simulate_run(bowl, [5] * 3, workers, length, EXACT, **options).seconds


@pytest.mark.long
@given(
    st.lists(st.sampled_from([1.0, 1.0, 1.0, 10.0]), min_size=1, max_size=40),
    st.sampled_from([0.001, 0.05, 100.0, uneven]),
    st.sampled_from([Adaptive(), Paper()]),
    st.booleans(),
    st.integers(1, 400),
)
def test_no_schedule_changes_the_result_or_hides_a_call(workers, length, method, lookahead, budget):
    model, options = Recorder(flaky), {"method": method, "budget": budget, "rng": budget, **MIXED}
    found = simulate_run(model, [5, 6, 7], workers, length, EXACT, lookahead=lookahead, **options)
    assert outcome(found.result) == outcome(run(flaky, [5, 6, 7], **options))
    assert len(model.seeds) == found.result.nfev + found.result.nunused
    assert lookahead or not found.result.nunused
    assert all(0.1 <= x[0] <= 9 and x[1] in range(10) for x in model.points)


def test_calls_at_the_start_are_made_early_but_not_without_noise():
    for fun, early in ((bowl, True), (lambda x, rng: np.sum(x**2), False)):
        with nullcontext() if early else pytest.warns(match="All replications"):
            model = Recorder(fun)
            simulate_run(model, [5.0, 6.0], 64, 1.0, EXACT, budget=1000, rng=1)
        assert (sum(x.tolist() == [5, 6] for x in model.points[:150]) >= 40) == early


def test_look_ahead_saves_rounds_on_a_large_pool_and_costs_none_on_a_small_one():
    for workers, most in ((64, 0.7), (2, 1.01)):
        plain = seconds(workers, 1.0, method=GUESSING, budget=600)
        assert seconds(workers, 1.0, method=GUESSING, budget=600, lookahead=True) < most * plain


def test_look_ahead_changes_nothing_for_the_default_search():
    with patch.object(Schedule, "offer", autospec=True, side_effect=Schedule.offer) as offer:
        found = simulate_run(bowl, [5, 6], 64, 1.0, EXACT, budget=400, rng=1, lookahead=True)
    assert fingerprint(found.result) == fingerprint(run(bowl, [5, 6]))
    # An offer of guesses, even of none, would make an autoscaler add nodes for them.
    assert {call.args[1] for call in offer.call_args_list} == {None}


def test_a_slow_node_is_not_waited_for():
    assert seconds([10.0] * 8 + [1.0] * 24, 1.0) < 1.25 * seconds(24, 1.0)


def test_slow_workers_still_help_with_a_long_queue():
    options = {"method": Paper(), "budget": 6000}
    assert seconds([3.0] * 8 + [1.0], 1.0, **options) < 0.5 * seconds(1, 1.0, **options)


class Place:
    node = 0


def calls(count):
    return [Call(call_id, np.zeros(1), call_id) for call_id in range(count)]


def warmed_up(workers, lengths):
    schedule, first = Schedule(), Place()
    schedule.add(first, 0)
    for seed, length in enumerate(lengths):
        schedule.submit([Call(seed, np.zeros(1), seed)])
        list(schedule.assign(0))
        schedule.finish(first, [length], 0)
    for _ in range(workers - 1):
        schedule.add(Place(), 0)
    return schedule


@given(st.floats(1e-6, 100), st.integers(1, 3000), st.integers(1, 64))
def test_chunks_are_short_and_equal_calls_end_together(length, count, workers):
    schedule, ends, done, now = warmed_up(workers, [length]), {}, [], 0
    schedule.submit(calls(count))
    while len(done) < count:
        for worker, chunk in schedule.assign(now):
            assert len(chunk) == 1 or len(chunk) * length <= LONGEST * 1.001
            ends[worker] = now + len(chunk) * length, len(chunk)
        worker = min(ends, key=ends.get)
        now, size = ends.pop(worker)
        done += schedule.finish(worker, [length] * size, now)
    assert sorted(call.id for call in done) == list(range(count))
    assert now <= (count / workers + 1.001) * length


def test_seeds_that_took_long_start_first():
    schedule = warmed_up(2, [1, 1.5, 0.6, 1.9, 0.4, 0.7])
    schedule.submit(calls(6))
    assert [chunk[0].seed for _, chunk in schedule.assign(0)] == [3, 1]


@pytest.mark.parametrize(("length", "started"), [(0.02, 64), (0.2, 200), (10, 500)])
def test_guesses_come_no_faster_than_the_driver_reads_them(length, started):
    schedule = warmed_up(500, [length])
    schedule.offer(iter(calls(1000)), iter(()))
    assert len(list(schedule.assign(0))) == started
    schedule.submit(calls(1000))
    assert len(list(schedule.assign(0))) == 500 - started


@pytest.mark.long
def test_look_ahead_on_real_workers(tmp_path):
    def model(x, rng):
        time.sleep(0.01 * rng.random())
        return flaky(x, rng)

    options = {"method": GUESSING, "budget": 300, **MIXED}
    result = run(model, [5, 6, 7], workers=8, lookahead=True, run_dir=tmp_path, **options)
    assert outcome(result) == outcome(run(model, [5, 6, 7], **options))
    assert f"never used: {result.nunused:,}" in result.notes[-1]
    assert sorted(row["call"] for row in result.calls) == list(range(result.nfev))
    assert fingerprint(load(tmp_path)) == fingerprint(result)


def without_guesses(budget):
    """The result, and the calls that it asks for."""
    known = Recorder()
    expected = run(known, [5.0, 6.0], budget=budget, method=GUESSING)
    return expected, set(zip((x.tobytes() for x in known.points), known.seeds, strict=True))


@pytest.mark.long
def test_guess_that_hangs_gives_way_to_real_work():
    expected, asked = without_guesses(60)

    def model(x, seed, rng):
        time.sleep(0.05 if (x.tobytes(), seed) in asked else 1000)
        return bowl(x, rng)

    result = run(model, [5.0, 6.0], budget=60, workers=3, lookahead=True, method=GUESSING)
    assert outcome(result) == outcome(expected) and result.nunused


def test_guesses_left_by_the_search_give_way_to_the_final_estimate():
    _, asked = without_guesses(200)
    ends = {}

    def length(point, seed):
        return 10.0 if (point.tobytes(), seed) in asked else 1e9

    def timed(self, calls):
        ends["search"] = self.now  # the last batch is the final estimate
        submit(self, calls)

    submit = VirtualRunner.submit
    with patch.object(VirtualRunner, "submit", timed):
        options = {"budget": 200, "rng": 1, "lookahead": True, "method": GUESSING}
        found = simulate_run(bowl, [5, 6], 64, length, EXACT, **options)
    assert found.seconds - ends["search"] < 40


@pytest.mark.long
def test_guess_that_crashes_is_tried_once_and_counted(tmp_path):
    expected, asked = without_guesses(30)

    def model(x, seed, rng):
        if (x.tobytes(), seed) not in asked:
            with open(tmp_path / "crashes", "a") as log:
                print(seed, *x, file=log)
            os._exit(1)
        return time.sleep(0.1) or bowl(x, rng)

    result = run(model, [5.0, 6.0], budget=30, workers=3, lookahead=True, method=GUESSING)
    crashes = Counter((tmp_path / "crashes").read_text().splitlines())
    assert outcome(result) == outcome(expected)
    assert set(crashes.values()) == {1} and result.nunused >= len(crashes)


def test_a_short_outage_does_not_use_up_the_early_calls():
    made = []

    def model(x, rng):  # fails for one idle worker, and at once, so that it could fail them all
        made.append(x.tolist() == [5, 6] and len(made) > 30 and sum(made) < 60 and len(made) < 90)
        return None if made[-1] else bowl(x, rng)

    def length(point, seed):
        return 1e-3 if point.tolist() == [5, 6] else 10.0

    def stop(intermediate_result):
        if intermediate_result.nit == 10:
            raise StopIteration

    options = {"budget": 20_000, "batch": 16, "rng": 1, "callback": stop}
    found = simulate_run(model, [5, 6], 5, length, EXACT, **options)
    assert 0 < found.result.nfail < 25


@pytest.mark.long
def test_calls_made_ahead_outlast_an_interrupt(tmp_path):
    def model(x, seed, rng):
        with open(tmp_path / "log", "a") as log:
            print(seed, *x, file=log)
        return time.sleep(0.02) or bowl(x, rng)

    def interrupt(intermediate_result):
        if intermediate_result.nit == 3:
            raise KeyboardInterrupt

    options = {"run_dir": tmp_path / "run", "budget": 300, "batch": 4}
    assert run(model, [5.0, 6.0], workers=8, callback=interrupt, **options).status == 4
    assert (tmp_path / "run/ahead.jsonl").read_text().count("\n") == 8
    result = run(model, [5.0, 6.0], **options)
    assert (tmp_path / "log").read_text().count("\n") == result.nfev
    assert fingerprint(result) == fingerprint(run(bowl, [5.0, 6.0], budget=300, batch=4))
    assert not (tmp_path / "run/ahead.jsonl").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("workers", "budget", "lookahead", "hints"),
    [(8, 80, False, 1), (8, 80, True, 0), (1, 80, False, 0), (8, 6, False, 0)],
)
def test_idle_workers_get_a_hint(caplog, workers, budget, lookahead, hints):
    with caplog.at_level(logging.WARNING, "sdfl_dist"):
        model = lambda x, rng: time.sleep(0.05) or bowl(x, rng)  # noqa: E731
        run(model, [5.0, 6.0], budget=budget, workers=workers, lookahead=lookahead, method=GUESSING)
    assert caplog.text.count("With lookahead on") == hints


@given(
    st.lists(st.tuples(st.sampled_from([0.5, 1, 4]), st.integers(1, 40)), min_size=1, max_size=5)
)
def test_runs_share_a_cluster_and_none_waits_for_ever(runs):
    claims = [Claim(str(k), {"CPU": cpus}, wanted, 0) for k, (cpus, wanted) in enumerate(runs)]
    ever = Counter()
    for turn in range(len(claims)):
        shares = fair_shares(claims, {"CPU": 8}, turn * TURN)
        assert shares == fair_shares(claims[::-1], {"CPU": 8}, turn * TURN)
        used = [shares[claim.run] * claim.needs["CPU"] for claim in claims]
        short = [claim for claim in claims if shares[claim.run] < claim.wanted]
        assert sum(used) <= 8 and all(sum(used) + claim.needs["CPU"] > 8 for claim in short)
        alike = [shares[claim.run] for claim in short if claim.needs["CPU"] == 1]
        assert all(abs(a - b) <= 1 for a, b in pairwise(alike))
        ever.update(shares)
    assert all(ever[claim.run] for claim in claims)
