"""Calibrations without noise, on ridges and with wrong models, and what they say of themselves."""

import pickle

import numpy as np
import pytest
from helpers import Recorder, fingerprint, noise_free
from other_seeds import usually
from recorded_runs import Interrupted
from scipy.optimize import least_squares

from benchmarks.quality.honesty import calibration_claims as claims
from sdfl_dist import InputError, calibrate, estimate, load

pytestmark = noise_free
TIMES, DATA = claims.TIMES, claims.data(1)


def fit(fun, x0, target=DATA, **options):
    usual = {"sigma": 0.05, "budget": 400, "rng": 1, "workers": 0}
    return calibrate(fun, x0, target, **usual | options)


def decay(x):
    return claims.decay(TIMES, *x)


def product(a, b, rate):
    return claims.decay(TIMES, a * b, rate)


def squares(model, rows):
    return np.array([(((model(*row) - DATA) / 0.05) ** 2).sum() for row in rows])


def said(result, words):
    return any(words in note for note in result.notes)


X = np.linspace(0.1, 3, 30)
HARD = {  # the model, the truth, a start, the data's error
    "three decays": (
        lambda b: np.exp(-np.outer(X, b[1::2])) @ b[::2],
        [0.2, 1, 1, 3, 2, 6],
        [0.5, 0.6, 2, 4, 4, 7],
        1e-6,
    ),
    "arrhenius": (lambda b: b[0] * np.exp(-b[1] / (300 + 20 * X)), [4e7, 6000], [1e7, 5000], 1e-3),
    "far apart in size": (
        lambda b: b[0] * X / (b[1] + X) + 1e6 * b[2],
        [900, 0.02, 3e-6],
        [300, 1, 1e-6],
        1,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_fit_has_the_answer_and_the_errors_of_least_squares(name):
    model, truth, start, error = HARD[name]
    target = model(np.array(truth)) + error * np.random.default_rng(0).normal(size=X.size)
    right = least_squares(lambda b: (model(b) - target) / error, truth, "3-point", x_scale="jac")
    errors = np.linalg.norm(np.linalg.pinv(right.jac * right.x), axis=1) * np.abs(right.x)
    result = fit(model, start, target, sigma=error, budget=1000)
    assert (np.abs(result.x - right.x) < 0.01 * errors).all() and result.nfev < 800
    assert np.sqrt(np.diag(result.x_covariance)) == pytest.approx(errors, rel=0.02)
    assert result.outlook == "settled" and not said(result, "cannot")


def test_fit_that_is_cut_short_is_not_settled_and_does_not_blame_the_data():
    model, truth, start, error = HARD["three decays"]
    result = fit(model, start, model(np.array(truth)), sigma=error, budget=70)
    assert result.fun > 100 and result.outlook != "settled" and not said(result, "The data cannot")


def test_no_probe_leaves_the_bounds_and_failed_calls_are_stepped_around():
    model = Recorder(lambda x, rng: decay(x) * (np.nan if x[1] > 0.9 else 1))
    result = fit(model, [1, 0.1], bounds=[(0, 1.8), (0, 5)])
    (rate,) = least_squares(lambda k: decay([1.8, *k]) - DATA, [0.5]).x
    assert result.x == pytest.approx([1.8, rate], rel=1e-5) and np.max(model.points, 0)[0] == 1.8
    assert result.x_samples[:, 0].max() <= 1.8 and len(np.unique(result.x_samples, axis=0)) == 200


@pytest.mark.parametrize("name", claims.ROUNDINGS)
@pytest.mark.parametrize("options", [{}, {"constraints": "x[0] + x[1] <= 9"}])
def test_rounded_outputs_keep_their_intervals(name, options):
    options = options | {"bounds": (0.01, 10), "budget": 600}
    result = fit(lambda x: claims.ROUNDINGS[name](decay(x)), [1, 0.3], **options)
    assert result.x_interval == pytest.approx(fit(decay, [1, 0.3]).x_interval, abs=0.012)


@usually
@pytest.mark.parametrize(
    "model",
    [
        lambda x, rng: np.round(decay(np.round(x, 2)), 3),
        lambda x, rng: decay(x) + 1e-3 * np.sin(1e6 * x.sum() * TIMES),
        lambda x, rng: decay(x) + 0.1 * (x[0] > 1.9) * rng.normal(size=20),
    ],
    ids=["in steps", "rough", "noisy near the answer"],
)
def test_simulator_that_only_seems_smooth_is_fitted_all_the_same(model):
    result, right = fit(model, [1, 0.3], bounds=(0.01, 10)), fit(decay, [1, 0.3])
    assert result.x == pytest.approx(right.x, abs=0.025)


def test_fit_does_not_stop_where_the_noise_begins():
    def model(x, rng):
        return decay(x) + 0.1 * (x[0] > 1.9) * rng.normal(size=20)

    ends = [fit(model, [1, 0.3], bounds=(0.01, 10), rng=rng).x[0] for rng in range(5)]
    assert np.abs(np.subtract(ends, 1.9)).min() > 1e-4


@usually
def test_fit_without_sigma_that_leaves_the_noise_behind_has_the_intervals_of_least_squares():
    loads = np.linspace(4, 15, 12)

    def queue(x, rng):
        return x[1] + x[0] * loads / 4 + (loads * x[0] - 10).clip(0) * rng.gamma(4, 0.25, 12)

    data = 2 + loads / 8 + np.random.default_rng(100).normal(0, 0.1, 12)
    options = {"sigma": None, "bounds": [(0.1, 3), (0, 10)], "budget": 300}
    noisy, quiet = (fit(queue, [start, 4], data, **options) for start in (2, 0.3))
    assert noisy.x_interval == pytest.approx(quiet.x_interval, abs=0.02)


@pytest.mark.parametrize("stop", [60, 100, 200])
def test_resume_ends_on_the_same_bits(tmp_path, stop):
    model, options = Interrupted(lambda x, rng: product(*x)), {"bounds": (0, 10), "overlap": 1}
    assert not fit(model.after(stop), [1, 1, 0.3], run_dir=tmp_path, **options).success
    resumed = fit(model.after(None), [1, 1, 0.3], run_dir=tmp_path, **options)
    assert fingerprint(resumed) == fingerprint(fit(model, [1, 1, 0.3], **options))
    assert fingerprint(load(tmp_path)) == fingerprint(resumed)


def test_correlated_is_not_undetermined():
    years = np.arange(2000, 2020)
    result = fit(
        lambda x: x[0] + x[1] * years, [-1, 0.1], 0.3 * (years - 2000) + DATA - decay(claims.TRUTH)
    )
    assert result.x == pytest.approx([-600, 0.3], rel=0.02) and not said(result, "cannot")


@usually
def test_noise_that_hides_an_effect_is_not_blamed_on_the_data():
    def model(x, rng):
        return decay(x) + 3 * rng.normal(size=20)

    results = [
        fit(model, [1, 0.3], sigma=0.001, bounds=(0.01, 10), budget=40, rng=k) for k in range(4)
    ]
    assert not any(said(each, "The data cannot") or each.outlook == "settled" for each in results)


@pytest.mark.parametrize("bounds", [(0, 10), (0.1, 10)])
def test_samples_follow_a_curved_ridge_to_its_ends(bounds):
    result = fit(product, {"a": 1, "b": 1, "rate": 0.3}, bounds=bounds)
    a, sums = result.x_samples[:, 0], squares(product, result.x_samples)
    assert said(result, "The data cannot tell a and b apart") and not said(result, "x_samples")
    assert np.mean(sums < result.fun + 10) > 0.95 and a.min() < 0.4 and 8 < a.max() <= 10


@usually
def test_samples_of_a_noisy_fit_keep_to_the_ridge_and_the_constraints():
    def model(x, rng):
        return product(*x) + 0.02 * rng.normal(size=20)

    result = fit(model, [1, 1, 0.3], bounds=(0, 10), constraints="x[0] <= x[1]")
    a, b, _ = result.x_samples.T
    assert np.mean(squares(product, result.x_samples) < squares(product, [result.x]) + 10) > 0.9
    assert (a <= b).all() and np.ptp(a) > 0.2 and said(result, "x_samples covers only")


def test_samples_have_the_covariance_and_go_straight_into_estimate():
    def policy(size, rate, count, cut):
        return size * count * (1 - cut) if type(count) is int else np.nan

    start, bounds = {"size": 1, "rate": 0.3, "count": 3}, {"count": (3, 3)}
    result = fit(
        lambda size, rate, count: decay([size, rate]),
        start,
        bounds=bounds,
        integrality={"count": True},
    )
    samples = result.x_samples
    assert np.cov(samples.T) == pytest.approx(result.x_covariance, rel=0.3, abs=1e-12)
    assert estimate(policy, samples[:9], 1, args=(0.5,), workers=0).mean == pytest.approx(
        1.5 * samples[:9, 0]
    )
    assert (pickle.loads(pickle.dumps(samples)) == samples).all()


@usually
@pytest.mark.parametrize("setting", claims.SETTINGS)
def test_wrong_model_gets_a_note_and_a_right_one_none(setting):
    assert [claims.noted(setting, fault, 0, 1)[0] for fault in claims.FAULTS] == [False, True, True]


def test_data_without_errors_get_no_note_of_a_pattern():
    for sigma in (0.05, None):
        result = fit(decay, [1, 0.3], decay(claims.TRUTH), sigma=sigma)
        assert result.outlook == "settled" and not said(result, "pattern")


def test_correlated_errors_get_a_note():
    assert np.mean([claims.noted("no noise, sigma", "none", 0.9, k)[1] for k in range(12)]) > 0.8


@usually
def test_output_without_scatter_that_cannot_match_is_named():
    def model(x, rng):
        return {"y": decay(x) + 0.05 * rng.normal(size=20), "n": 10.0}

    result = fit(model, [1, 0.3], {"y": DATA, "n": 1000}, sigma=None, budget=150)
    assert said(result, "far from the observation n")


def test_zero_counts_get_advice_that_keeps_them():
    with pytest.raises(InputError, match="draw the counts too, and leave sigma out"):
        fit(decay, [1, 1], counts := np.arange(20) % 3, sigma=np.sqrt(counts))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("residuals", "x0", "root"),
    [
        (lambda x: x - [1, 2], [0, 0], [1, 2]),
        (lambda x: x, [1, 3], [0, 0]),
        (lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [-1.2, 1], [1, 1]),
    ],
)
def test_residuals_that_can_vanish_are_fitted_to_zeros(residuals, x0, root):
    result = fit(residuals, x0, [0, 0], sigma=None)
    assert result.x == pytest.approx(root, abs=1e-9)
    assert result.outlook == "settled"


@pytest.mark.parametrize(("budget", "highest"), [(150, 20), (600, 20), (400, 2)])
def test_an_integer_leaves_the_intervals_of_least_squares(budget, highest):
    bounds = [(1, highest), (0, 5)]
    result = fit(decay, [1, 0.3], bounds=bounds, integrality=[1, 0], budget=budget)
    right = fit(decay, [1, 0.3], bounds=[(0, 20), (0, 5)])
    assert result.x[0] == 2
    assert np.ptp(result.x_interval[1]) == pytest.approx(np.ptp(right.x_interval[1]), rel=0.1)
    assert squares(lambda *x: decay(x), result.x_samples).max() < result.fun + 15


def test_the_data_are_not_blamed_for_a_variable_that_acts_in_jumps():
    def switched(size, time):
        return size * (time < TIMES)

    target = switched(5, 3) + DATA - decay(claims.TRUTH)
    result = fit(switched, {"size": 2, "time": 2}, target, bounds=(0, 6))
    assert not said(result, "The data cannot")
    assert result.outlook != "settled"
    assert len(result.x_samples) > 100
    assert max(np.abs(switched(*row) - target).max() for row in result.x_samples) < 0.3


def yes_or_no(x, rng):
    return rng.random(20) < 1 / (1 + np.exp((x[0] - np.arange(20)) / x[1]))


def skewed(x, rng):
    return claims.decay(np.arange(20), *x) * rng.lognormal(-0.5, 1, 20)


@pytest.mark.parametrize(
    ("model", "x0", "truth", "bounds", "data_seed", "seed"),
    [
        (yes_or_no, [7, 3], [10, 2], [(0, 20), (0.2, 10)], 109, 5),
        (skewed, [5, 0.1], [3, 0.3], [(0.05, 20), (0.01, 2)], 101, 1),
    ],
)
def test_the_data_are_not_blamed_for_loud_noise(model, x0, truth, bounds, data_seed, seed):
    target = model(truth, np.random.default_rng(data_seed)) * 1.0
    result = fit(
        lambda x, rng: model(x, rng) * 1.0, x0, target, sigma=None, bounds=bounds, rng=seed
    )
    assert not said(result, "The data cannot")


def test_a_small_budget_still_finds_a_far_integer():
    def model(x):
        return x[0] * np.exp(-x[1] * TIMES / 4) + x[2] * np.sin(TIMES) + x[3] * TIMES / 3

    target = model([8, 2, 6, 33]) + DATA - decay(claims.TRUTH)
    bounds = [(1, 10)] * 3 + [(1, 40)]
    result = fit(model, [1] * 4, target, bounds=bounds, integrality=[0, 0, 0, 1], budget=120)
    assert result.x[3] == 33 and result.fun < 40
    assert np.ptp(result.x_interval[:3], axis=1).max() < 1
