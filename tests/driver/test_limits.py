"""The budget, the time limit and the other ways in which a run ends."""

import time

import numpy as np
import pytest
from helpers import Recorder, both_methods, bowl, fingerprint, noise_free, run

from sdfl_dist.runners.in_process import InProcess


@both_methods
@pytest.mark.parametrize("budget", [1, 2, 3, 7, 101, 1e3])
def test_budget_is_hard_also_with_failures(method, budget):
    recorder = Recorder(lambda x, rng: None if x[0] > 3 else bowl(x, rng))
    result = run(recorder, [3, 3], budget=budget, method=method)
    assert len(recorder.seeds) == result.nfev <= budget
    assert result.success and np.isfinite(result.fun)
    assert result.provisional == np.isnan(result.interval[0]) == (budget == 1)
    assert ("provisional" in str(result)) == (budget == 1)


@both_methods
def test_budget_is_hard_on_ray(method, tmp_path):
    def logged(x, rng):
        with open(tmp_path / "calls", "a") as log:
            log.write(".")
        return bowl(x, rng)

    result = run(logged, [3, 3], budget=101, workers=2, method=method)
    assert (tmp_path / "calls").stat().st_size == result.nfev <= 101


@noise_free
@both_methods
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_unbounded_objective_ends_cleanly(method, noise):
    recorder = Recorder(lambda x, rng: -(x[0] ** 4) + noise * rng.normal())
    result = run(recorder, [1.0], budget=5000, method=method)
    assert len(recorder.seeds) == result.nfev <= 5000
    assert not result.success and "unbounded" in result.message and np.isfinite(result.fun)


def test_default_budget_grows_with_the_dimension():
    assert 900 < run(bowl, [3], budget=None).nfev <= 1000
    assert 1900 < run(bowl, [3, 3, 3], budget=None).nfev <= 2000


class Clock:
    """Each call takes a simulated second, so these tests do not depend on the machine's speed."""

    def __init__(self, monkeypatch, seconds=lambda x: 1):
        self.now, self.seconds = 0.0, seconds
        monkeypatch.setattr(time, "monotonic", lambda: self.now)

    def __call__(self, x, rng):
        self.now += self.seconds(x)
        return bowl(x, rng)


@pytest.mark.parametrize("budget", [None, 10**4])
def test_time_limit_includes_the_final_estimate(monkeypatch, budget):
    clock = Clock(monkeypatch)
    result = run(clock, [3, 3], budget=budget, max_time=1000, progress=False)
    assert 800 < clock.now <= 1000
    assert result.success and "time limit" in result.message
    assert result.improvement_interval[0] > 7


@pytest.mark.parametrize("budget", [None, 10**4])
def test_time_limit_is_for_one_invocation(monkeypatch, tmp_path, budget):
    clock = Clock(monkeypatch)
    options = {"budget": budget, "max_time": 500, "run_dir": tmp_path, "progress": False}
    first, second = run(clock, [3, 3], **options), run(clock, [3, 3], **options)
    assert 800 < second.nfev == clock.now <= 1000 and second.nit > first.nit and second.success


def test_time_limit_holds_when_calls_slow_down(monkeypatch):
    clock = Clock(monkeypatch, lambda x: 1 if clock.now < 850 else 10)
    result = run(clock, [3, 3], budget=None, max_time=1000, progress=False)
    assert clock.now <= 1000 and result.x == pytest.approx([1, 1], abs=0.2)


def test_time_limit_that_is_not_reached_changes_nothing():
    assert fingerprint(run(bowl, [3, 3], max_time=1e4)) == fingerprint(run(bowl, [3, 3]))


@pytest.mark.long
def test_time_limit_abandons_a_call_that_would_never_end():
    result = run(lambda x: time.sleep(1e6), [3.0], workers=2, max_time=8)
    assert result.provisional and not result.success and "time limit" in result.message
    assert run(bowl, [3.0], workers=2).success


def test_interrupt_returns_the_best_so_far():
    def model(x, rng):
        if len(recorder.seeds) == 200:
            raise KeyboardInterrupt
        return bowl(x, rng)

    recorder = Recorder(model)
    result = run(recorder, [3, 3])
    assert result.provisional and not result.success and result.nfev == 200
    assert result.fun < 1 and "interrupted" in result.message


@pytest.mark.filterwarnings("ignore:The simulator's code")
@pytest.mark.parametrize("last_first", [False, True])
def test_round_that_a_time_limit_cut_short_is_not_asked_for_again(
    monkeypatch, tmp_path, last_first
):
    sweeps, submit = [], InProcess.submit
    model = Recorder(Clock(monkeypatch, lambda x: 1 if len(sweeps) < 3 else 10**4))
    if last_first:  # so that no point has its first seed, and the search is given no call
        monkeypatch.setattr(InProcess, "submit", lambda self, calls: submit(self, calls[::-1]))
    options = {"budget": 1000, "batch": 48, "run_dir": tmp_path, "progress": False}
    first = run(model, [3, 3], max_time=5000, callback=sweeps.append, **options)
    made = len(model.seeds)
    second = run(model, [3, 3], **options)
    assert "time limit" in first.message and second.success and second.nfev <= 1000
    assert not set(model.seeds[:made]) & set(model.seeds[made:])
