"""`batch`, the forecast of a run's rounds and time, and the hint about idle workers."""

import logging
import re
import time
from statistics import median_high

import numpy as np
import pytest
from helpers import bowl, fingerprint, outcome, run
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls
from scipy.optimize import minimize
from simulated_clock import simulate_timed_run

from benchmarks.speed.virtual import Overheads, simulate_run
from sdfl_dist import Paper, SdflWarning, scipy_method
from sdfl_dist.watching.forecast import Job

EXACT = Overheads(driver_counts=False)


def simulated(workers, length=1.0, variables=3, **options):
    options = {"budget": 600, "rng": 1} | options
    return simulate_run(bowl, [5] * variables, workers, length, EXACT, **options)


def usual_round(history):
    return median_high(np.diff([row["nfev"] for row in history]).tolist())


@pytest.mark.parametrize("batch", [8, 24, 64])
def test_rounds_follow_batch_and_never_the_workers(batch):
    few, many = simulated(3, batch=batch), simulated(100, batch=batch)
    assert 0.8 * batch <= usual_round(few.result.history) <= batch
    assert outcome(few.result) == outcome(many.result)
    assert max(map(len, many.batches[1:-2])) <= batch  # the last round takes what is left


@pytest.mark.parametrize("batch", [1, 2, 3, 10**9])
def test_extreme_batch_still_searches_within_the_budget(batch):
    result = run(bowl, [5, 5, 5], batch=batch, budget=200)
    assert result.success and result.nfev <= 200 and result.improvement_interval[0] > 0


@pytest.mark.parametrize("stop", [100, 107])
def test_batch_may_change_on_a_resume_and_is_kept_if_left_out(tmp_path, stop):
    model, options = Interrupted(), {"budget": 700, "run_dir": tmp_path}
    with last_checkpoint_after(2) as callback:
        first = run(model.after(stop), [4, 3], batch=12, callback=callback, **options)
    second = run(model.after(200), [4, 3], batch=40, **options)
    third = run(model.after(None), [4, 3], **options)
    assert usual_round(first.history) <= 12 and usual_round(second.history[first.nit :]) >= 32
    assert 32 <= usual_round(third.history[second.nit :]) <= 40
    assert len(model.seeds) == third.nfev and repeated_calls(tmp_path) == 1 and not third.notes


def test_batch_goes_through_scipy():
    options = {"budget": 200, "batch": 30, "rng": 1, "workers": 0}
    found = minimize(bowl, [4, 3], method=scipy_method, options=options)
    assert fingerprint(found) == fingerprint(run(bowl, [4, 3], **options))


def test_papers_method_ignores_batch_with_a_warning():
    with pytest.warns(SdflWarning, match="batch has no effect"):
        result = run(bowl, [4, 3], method=Paper(), batch=64)
    assert fingerprint(result) == fingerprint(run(bowl, [4, 3], method=Paper()))


@pytest.mark.parametrize(
    ("budget", "variables", "batch", "workers"),
    [
        (240, 4, None, 16),
        (600, 3, None, 1),
        (600, 3, 64, 24),
        (1000, 6, None, 64),
        (8000, 3, None, 16),
        (8000, 3, None, 500),
    ],
)
def test_forecast_is_near_the_truth(budget, variables, batch, workers):
    truth = simulated(workers, variables=variables, budget=budget, batch=batch)
    expected = Job(budget, variables, workers, batch).forecast()
    assert expected.turns == pytest.approx(truth.seconds, rel=0.15)
    assert expected.rounds == pytest.approx(truth.result.nit, rel=0.15)


@pytest.mark.parametrize(("budget", "workers"), [(300, 16), (300, 64), (800, 64)])
def test_forecast_counts_on_the_wider_rounds_of_several_starts(budget, workers):
    truth = simulated(workers, variables=3, budget=budget, starts=4, bounds=(-9, 9))
    expected = Job(budget, 3, workers, starts=4).forecast()
    assert expected.turns == pytest.approx(truth.seconds, rel=0.15)


@pytest.mark.timeout(20)
@pytest.mark.parametrize("batch", [1, 16])
def test_forecast_of_a_trillion_calls_is_quick(batch):
    run = Job(10**12, 3, 64, batch).forecast()
    assert run.rounds * run.batch == pytest.approx(10**12, rel=1e-4) and run.turns >= run.rounds
    assert Job(10**12, 3, 64, batch).remedies()[0][:2] == ("batch", 64)


@pytest.fixture
def hints(caplog):
    caplog.set_level(logging.WARNING, "sdfl_dist")
    return lambda: [line for line in caplog.messages if "batch=" in line]


def test_hint_comes_once_before_the_first_sweep_and_holds(hints):
    early = []
    plain = simulated(64, callback=lambda x: early.append(len(hints())))
    (hint,) = hints()
    assert set(early) == {1} and "times the gap" in hint
    batch, speed = re.search(r"batch=(\d+) .* ([\d.]+) times as fast", hint).groups()
    wider = simulated(64, batch=int(batch))
    assert plain.seconds / wider.seconds == pytest.approx(float(speed), rel=0.2)
    assert hints() == [hint]


@pytest.mark.parametrize(
    ("workers", "options"),
    [(16, {}), (64, {"length": 1e-3}), (64, {"method": Paper()}), (64, {"budget": 6})],
    ids=["busy", "short-calls", "paper", "tiny-budget"],
)
def test_no_hint_where_a_wider_round_would_not_help(hints, workers, options):
    simulated(workers, **options)
    assert not hints()


def test_hint_leaves_the_search_a_few_rounds(hints):
    simulated(5000)
    assert 64 < int(re.search(r"batch=(\d+)", hints()[0])[1]) <= 200


@pytest.mark.long
def test_hint_on_real_workers(hints):
    run(lambda x, rng: time.sleep(0.03) or bowl(x, rng), [5.0], budget=60, batch=3, workers=8)
    assert len(hints()) == 1 and "for 8 workers" in hints()[0]


@pytest.mark.parametrize("budget", [None, 10**4])
@pytest.mark.parametrize("workers", [16, 64])
def test_time_limit_counts_rounds_rather_than_calls(workers, budget):
    """The final estimate takes a turn or two on many workers, however few calls a round has."""
    found = simulate_timed_run(bowl, [5] * 3, workers, 10.0, budget=budget, max_time=300, rng=1)
    assert 240 <= found.seconds <= 300 and found.result.improvement_interval[0] > 40
