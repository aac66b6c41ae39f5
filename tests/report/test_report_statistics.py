"""The report's own figures: the objective along the way, and the workers' load."""

import time
from itertools import count

import numpy as np
import pytest
from helpers import both_methods, bowl, noise_free, own_noise, run
from other_seeds import usually
from simulated_clock import simulate_timed_run

from sdfl_dist.report.data import read_run
from sdfl_dist.report.trajectory import overall_mean
from sdfl_dist.report.utilisation import CallIntervals
from sdfl_dist.store.files.times import Stint


@both_methods
def test_a_dot_rests_on_calls_made_after_its_point_was_chosen(tmp_path, method):
    result = run(bowl, [30], method=method, budget=2000, run_dir=tmp_path)
    calls, sweeps = list(result.calls), read_run(result).record.trajectory.sweeps
    assert len(sweeps) > 2
    for row, sweep in zip(result.history[:-1], sweeps, strict=False):
        later = calls[row["nfev"] : sweep.end]
        values = {call["seed"]: call["value"] for call in later if call["x[0]"] == row["x"][0]}
        assert sweep.value.mean == pytest.approx(np.mean([*values.values()]), rel=1e-12)
        assert sweep.value.mean != row["fun"]


def test_dots_survive_time_limits_and_any_order_of_arrival(tmp_path):
    def length(point, seed):
        return own_noise(point, seed).lognormal() if next(started) < 75 else 1e4

    options = {"budget": 2000, "batch": 16, "max_time": 600, "run_dir": tmp_path, "rng": 1}
    for _ in range(3):
        started = count()
        found = simulate_timed_run(bowl, [30], 5, length, **options).result
    history, calls = found.history, list(found.calls)
    assert max(call["call"] for call in calls) >= len(calls)  # some were cut off
    sweeps = read_run(found).record.trajectory.sweeps
    assert len(sweeps) >= len(history) - 1 > 8
    for sweep in sweeps:
        (x,) = [row["x"][0] for row in history if row["nfev"] == sweep.begin]
        there = [call["value"] for call in calls if call["x[0]"] == x]
        assert min(there) <= sweep.value.mean <= max(there)


@pytest.mark.long
@usually
def test_the_band_covers_the_true_mean(tmp_path):
    def noisy_bowl(x, seed):
        return np.sum(x**2) + own_noise(x, seed).normal()

    covered = []
    for rng in range(30):
        result = run(noisy_bowl, [9, 9], rng=rng, budget=600, run_dir=tmp_path / str(rng))
        truth = {row["nfev"]: np.sum(row["x"] ** 2) for row in result.history}
        for begin, end, value in read_run(result).record.trajectory.segments:
            mean = np.mean([truth[nfev] for nfev in truth if begin <= nfev < end])
            if not np.isnan(value.stderr):  # else it is one call, and has no band
                covered.append(value.interval[0] <= mean <= value.interval[1])
    assert len(covered) > 80
    assert 0.9 < np.mean(covered) < 0.99


@pytest.mark.long
@usually
def test_dots_are_not_flattered_by_the_pick_among_choices(tmp_path):
    """All the choices are equal, so whichever leads does so by luck."""

    def luck(x, seed):
        return own_noise(x, seed).normal()

    options = {"names": ["p", "a"], "choices": {"p": list("uvwxyz")}, "bounds": (-1, 1)}
    dots = []
    for rng in range(6):
        result = run(luck, [0, 0], rng=rng, starts=3, run_dir=tmp_path / str(rng), **options)
        dots += [sweep.value.mean for sweep in read_run(result).record.trajectory.sweeps]
    assert len(dots) > 40
    assert abs(np.mean(dots)) < 3 * np.std(dots) / np.sqrt(len(dots))


@pytest.mark.parametrize("sizes", [(2, 2, 2, 2), (1, 2, 3, 6), (1,) * 8])
def test_differences_between_points_do_not_spoil_an_interval(sizes):
    rng, centres = np.random.default_rng(1), 5.0 * np.arange(len(sizes))
    truth = np.average(centres, weights=sizes)
    draws = (list(map(rng.normal, centres, np.ones(len(sizes)), sizes)) for _ in range(1000))
    low, high = np.array([overall_mean(samples).interval for samples in draws]).T
    assert np.mean((low < truth) & (truth < high)) > 0.93
    assert max(sizes) == 1 or np.mean(high - low) < 2


@noise_free
def test_without_noise_the_line_goes_through_each_sweep(tmp_path):
    result = run(lambda x: np.sum((x - 1) ** 4), [3, 4], run_dir=tmp_path)
    own = {row["nfev"]: np.sum((row["x"] - 1) ** 4) for row in result.history}
    segments = read_run(result).record.trajectory.segments
    assert len(segments) > 5
    assert [s.value.mean for s in segments] == [own[s.begin] for s in segments]


def test_a_result_is_shown_as_it_was_before_its_run_went_on(tmp_path):
    earlier = run(bowl, [3], budget=100, run_dir=tmp_path)
    before = read_run(earlier).record
    run(bowl, [3], budget=400, run_dir=tmp_path)
    after = read_run(earlier).record
    assert (after.hosts, after.trajectory.segments) == (before.hosts, before.trajectory.segments)


def utilisation(*calls, stints=()):
    intervals = CallIntervals()
    for began, duration, workers in calls:
        intervals.add({"began": 1.8e9 + began, "duration": duration, "workers": workers})
    return intervals.utilisation([Stint(1.8e9 + a, b and 1.8e9 + b) for a, b in stints])


def test_a_worker_that_waits_for_another_is_idle():
    load = utilisation((0, 30, 2), (0, 60, 2))
    assert load.share == pytest.approx(0.75)
    assert (load.busy[0], load.busy[-1], load.paused) == pytest.approx((2, 1, 0))


def test_a_pause_is_not_idleness_and_a_resume_may_have_more_workers():
    load = utilisation((0, 30, 1), *[(86_430, 30, 4)] * 2)
    assert (load.edges[-1], load.paused) == pytest.approx((60, 86_400))
    assert (load.available[0], load.available[-1]) == pytest.approx((1, 4))
    assert load.share == pytest.approx(90 / 150)


def test_the_drivers_time_between_calls_is_idleness():
    assert utilisation((0, 0.25, 1), (0.75, 0.25, 1)).share == pytest.approx(0.5)


def test_only_recorded_stops_are_pauses():
    calls = (10, 10, 1), (50, 10, 1), (1000, 10, 1), (5000, 10, 1)  # an outage from 20 to 50
    load = utilisation(*calls, stints=[(0, 70), (990, None), (5000, 5010)])
    assert (load.edges[-1], load.paused) == pytest.approx((100, 4910))
    assert load.share == pytest.approx(40 / 90)  # there was no worker before the first call


def test_a_wait_within_a_run_shows_as_idleness(tmp_path):
    def wait_once(intermediate_result):
        time.sleep(1.5 * (intermediate_result.nit == 1))

    options = {"run_dir": tmp_path, "callback": wait_once}
    load = read_run(run(bowl, [3], budget=60, **options)).record.utilisation
    assert load.paused == 0 and load.edges[-1] > 1.5
    time.sleep(0.3)
    assert read_run(run(bowl, [3], budget=120, **options)).record.utilisation.paused > 0.29
