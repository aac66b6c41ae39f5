"""`calibrate`: the fit, its intervals and its notes."""

import math

import numpy as np
import pandas
import pytest
from helpers import Recorder, fingerprint, noise_free, program
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls
from scipy.optimize import curve_fit

from benchmarks.quality.honesty import calibration_coverage
from sdfl_dist import Command, InputError, Paper, calibrate, load
from sdfl_dist.problem.goals.delta_method import sums_of_squares
from sdfl_dist.search.surrogate.gaussian_process.kernel import Hyperparameters
from sdfl_dist.search.surrogate.misfit import Misfit
from sdfl_dist.search.surrogate.samples import Samples

TIMES = np.arange(12.0)
ERRORS = 0.2 * np.random.default_rng(4).normal(size=12)
DATA = 10 * np.exp(-0.3 * TIMES) + ERRORS


def decay(x, rng):
    return x[0] * np.exp(-x[1] * TIMES) + np.cumsum(rng.normal(0, 0.05, 12))


def fit(fun=decay, x0=(4, 0.6), target=DATA, **options):
    usual = {"sigma": 0.2, "bounds": (0.01, 50), "budget": 150, "rng": 1, "workers": 0}
    return calibrate(fun, x0, target, **usual | options)


def least_squares(**options):
    return curve_fit(lambda t, a, k: a * np.exp(-k * t), TIMES, DATA, [10, 0.3], **options)


@usually
def test_fit_and_covariance_are_those_of_least_squares_on_the_mean():
    result, (x, covariance) = (
        fit(budget=300),
        least_squares(sigma=np.full(12, 0.2), absolute_sigma=True),
    )
    errors = np.sqrt(np.diag(covariance))
    assert (np.abs(result.x - x) < 0.3 * errors).all()
    assert result.x_covariance == pytest.approx(covariance, rel=0.25)
    assert np.diff(result.x_interval).ravel() == pytest.approx(2 * 1.96 * errors, rel=0.15)
    assert result.fitted == pytest.approx(x[0] * np.exp(-x[1] * TIMES), abs=0.2)
    assert (result.residuals == DATA - result.fitted).all() and not result.notes
    assert (
        result.interval[0]
        < np.sum((DATA - x[0] * np.exp(-x[1] * TIMES)) ** 2) / 0.04
        < result.interval[1]
    )
    assert "x[1] = 0." in str(result) and len(str(result).split("\n")) <= 12


@noise_free
def test_without_noise_or_sigma_the_residuals_give_the_errors():
    result, (x, covariance) = (
        fit(lambda x: x[0] * np.exp(-x[1] * TIMES), sigma=None),
        least_squares(),
    )
    assert result.x == pytest.approx(x, rel=1e-3)
    assert result.x_covariance == pytest.approx(covariance, rel=0.05)
    assert "All the data weigh the same" in result.notes[-1]


@usually
@pytest.mark.parametrize("sigma", [0.05, None])
def test_noise_that_grows_with_a_parameter_does_not_bias_it(sigma):
    """The mean squared error is lowest at half the truth."""
    options = {"x0": [3.0], "target": np.ones(6), "sigma": sigma, "budget": 300}
    found = [fit(lambda x, rng: x * (1 + rng.normal(size=6)), rng=i, **options).x for i in range(5)]
    assert np.mean(found) == pytest.approx(1, abs=0.06)


@pytest.mark.long
@usually
@pytest.mark.parametrize("has_sigma", [True, False])
def test_intervals_cover_where_a_runs_errors_are_correlated(has_sigma):
    mean = 10 * np.exp(-0.2 * calibration_coverage.TIMES) + 2 if has_sigma else None
    assert np.mean([calibration_coverage.covers("decay", mean, i) for i in range(20)]) >= 0.85


@usually
def test_simulations_error_widens_the_interval():
    def widths(noise, seed):
        def fun(x, rng):
            return x[0] * np.exp(-x[1] * TIMES) + noise * rng.normal(size=12)

        return np.diff(fit(fun, sigma=0.02, target=DATA - ERRORS, rng=seed).x_interval)

    # A run that has not quite arrived widens its interval too, so the narrowest of three counts.
    quiet = np.min([widths(0.001, seed) for seed in range(3)], axis=0)
    assert (widths(1, 1) > 2.5 * quiet).all()


@usually
def test_notes_name_what_the_data_cannot_tell():
    def model(size, share, idle, rate, rng):
        return decay([size * share, rate], rng)

    result = fit(model, {"size": 4, "share": 1, "idle": 1, "rate": 0.6}, budget=300)
    assert result.notes[0].startswith("The data cannot tell size and share apart")
    assert "determine idle" in result.notes[1]  # the data cannot, or the calls cannot tell
    assert result.x_interval[2].tolist() == [0.01, 50] and np.diff(result.x_interval[3]) < 0.1


@usually
def test_notes_name_a_bound_and_a_fit_that_sigma_cannot_explain():
    result = fit(names=["size", "rate"], bounds=[(1, 8), (0.01, 5)])
    assert result.x[0] == 8 == result.x_interval[0, 1]
    assert result.notes[0].startswith("size sits at its upper bound")
    assert "fits worse than sigma can explain" in result.notes[1]


@usually
def test_gross_misfit_without_sigma_gets_a_note():
    result = fit(target=DATA + (-1) ** TIMES, sigma=None)
    assert "fits worse than its own scatter can explain" in result.notes[-1]


@usually
def test_short_run_does_not_blame_the_data():
    notes = [note for i in range(4) for note in fit(budget=12, rng=i).notes]
    assert notes and not any(note.startswith("The data cannot") for note in notes)


@usually
def test_series_in_a_dict_are_matched_by_label():
    def model(x, rng):
        return {"y": pandas.Series(decay(x, rng), TIMES)}

    backwards = pandas.Series(DATA, TIMES)[::-1]
    assert fit(model, target={"y": backwards}).x == pytest.approx([10, 0.3], rel=0.1)
    both = fit(lambda x, rng: model(x, rng) | {"one": 1}, target={"y": backwards, "one": 1})
    assert both.x == pytest.approx([10, 0.3], rel=0.1)


@usually
def test_nan_is_not_observed_and_the_fit_goes_through_it():
    def model(x, rng):
        return np.r_[decay(x, rng)[:-1], math.nan]

    result = fit(model, target=np.where(np.isin(TIMES, (3, 11)), math.nan, DATA))
    assert not result.nfail and not result.notes and result.x == pytest.approx([10, 0.3], rel=0.1)
    assert result.fitted[3] == pytest.approx(DATA[3], abs=0.5) and math.isnan(result.residuals[3])


DAYS = pandas.date_range("2024-03-01", periods=12, name="day")
NAMES = [f"m{k}" for k in range(12)]
FORMS = {
    "list": (list, list),
    "matrix": (lambda y: y.reshape(3, 4),) * 2,
    "dates": (lambda y: pandas.Series(y, DAYS), lambda y: pandas.Series(y, DAYS)[::-1]),
    "dates, array": (lambda y: pandas.Series(y, DAYS), np.array),
    "named Series": (
        lambda y: pandas.Series(y, NAMES),
        lambda y: dict(zip(NAMES[::-1], y[::-1], strict=True)),
    ),
    "dict": (
        lambda y: {"first": y[0], "rest": y[1:]},
        lambda y: {"rest": y[1:], "first": y[0], "more": 1},
    ),
    "DataFrame": (lambda y: pandas.DataFrame({"a": y[:6], "b": y[6:]}),) * 2,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_target_gives_the_same_fit_in_its_own_shape(form, tmp_path):
    of_target, of_outputs = FORMS[form]
    sigma, target = 0.1 + TIMES / 100, of_target(DATA)
    expected = fit(sigma=sigma, budget=40)
    result = fit(
        lambda x, rng: of_outputs(decay(x, rng)),
        target=target,
        sigma=of_target(sigma),
        budget=40,
        run_dir=tmp_path,
    )
    assert (result.x == expected.x).all() and fingerprint(load(tmp_path)) == fingerprint(result)
    if isinstance(target, pandas.Series):
        assert list(result.fitted.index) == list(target.index)
    parts = result.fitted.values() if isinstance(result.fitted, dict) else [result.fitted]
    assert np.concatenate(list(map(np.ravel, parts))).tolist() == expected.fitted.tolist()


@pytest.mark.parametrize(
    ("target", "returned", "words"),
    [
        (DATA, np.ones(11), r"shape \(11,\), but the target has shape \(12,\)"),
        (DATA, 1.0, r"shape \(\), but the target has shape \(12,\)"),
        (DATA.reshape(3, 4), np.ones((4, 3)), r"\(4, 3\), but the target has shape \(3, 4\)"),
        (DATA, {"cases": DATA}, r"gave cases, but the target has shape \(12,\)"),
        (
            {"peak": 3, "size": 9},
            {"peek": 1, "size": 2},
            "peek and size.*lacks peak, which may be its peek",
        ),
        (
            {"peak": 3, "size": 9},
            [1, 2],
            r"shape \(2,\), but the target has the names peak and size",
        ),
        ({"cases": DATA}, {"cases": DATA[1:]}, r"\(11,\) for cases"),
        (pandas.Series([1, 2], [1, 2]), pandas.Series([1, 2]), "lacks the target's 2"),
        (DATA, "fine", "Give an array of numbers"),
    ],
)
def test_mismatch_is_refused_at_the_first_call(target, returned, words):
    recorder = Recorder(lambda x, rng: returned)
    with pytest.raises(InputError, match=words):
        fit(recorder, target=target)
    assert len(recorder.points) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": []}, "at least one"),
        ({"target": [math.nan]}, "at least one"),
        ({"target": [1, math.inf]}, "finite numbers"),
        ({"target": "cases.csv"}, "must be numbers"),
        ({"target": np.ones(50_001)}, "the most is 50,000"),
        ({"sigma": np.ones(5)}, r"sigma has shape \(5,\), but target has shape \(12,\)"),
        ({"sigma": TIMES}, r"sigma is 0.0 for value\[0\]"),
        ({"target": {"a": 1, "b": 2}, "sigma": {"a": 1}}, "sigma has a, but target has a and b"),
        ({"method": Paper()}, "cannot calibrate"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        fit(**options)


@usually
def test_integers_constraints_fixed_variables_and_failures():
    calls = []

    def model(size, rate, floor, rng):
        calls.append((size, rate))
        if rng.random() < 0.05:
            raise RuntimeError
        curve = decay([size, rate], rng) + floor
        return {"curve": curve, "total": curve.sum()}

    result = fit(
        model,
        {"size": 4, "rate": 0.6, "floor": 0},
        {"curve": DATA},
        bounds={"size": (1, 50), "rate": (0.01, 5), "floor": (0, 0)},
        integrality={"size": True},
        constraints=["total <= 33", "size + rate <= 11.5"],
        budget=300,
    )
    size, rate, _ = result.variables.values()
    assert size == 10 and 32 < size * np.exp(-rate * TIMES).sum() <= 33.2
    assert result.constraints[0].binding and result.nfail and max(map(sum, calls)) <= 11.5
    assert result.x_interval[2].tolist() == [0, 0] and not result.x_covariance[2].any()


@usually
def test_equality_takes_a_direction_out_of_the_doubt():
    def model(x, rng):
        return decay([10 * (x[0] + 2 * x[1]) / 1.5, 0.3], rng)

    result = fit(model, [0.2, 0.8], constraints="x[0] + x[1] == 1", bounds=(0, 1))
    assert (np.diff(result.x_interval) < 0.2).all() and not result.notes
    assert result.x_covariance[0, 1] == pytest.approx(-result.x_covariance[0, 0], rel=1e-3)


@usually
def test_huge_outputs_far_from_the_fit_do_no_harm():
    result = fit(x0=[4, -2], bounds=[(1, 50), (-5, 5)], budget=400)
    assert result.x == pytest.approx(least_squares()[0], rel=0.05)


@pytest.mark.long
def test_same_bits_on_workers():
    assert fingerprint(fit(workers=2)) == fingerprint(fit())


@pytest.mark.parametrize(("stop", "sigma"), [(60, 0.2), (90, None), (145, None)])
def test_resume_ends_on_the_same_bits(tmp_path, stop, sigma):
    model = Interrupted(decay)
    with last_checkpoint_after(2) as callback:
        cut = fit(model.after(stop), sigma=sigma, run_dir=tmp_path, callback=callback)
    assert cut.provisional and cut.fitted.shape == (12,) and "provisional" in str(load(tmp_path))
    resumed = fit(model.after(None), sigma=sigma, run_dir=tmp_path)
    assert fingerprint(resumed) == fingerprint(fit(sigma=sigma)) and repeated_calls(tmp_path) == 1
    with pytest.raises(InputError, match="changes the data"):
        fit(model, target=DATA + 1, sigma=sigma, run_dir=tmp_path)


@pytest.mark.parametrize(
    "printing",
    [
        'echo "log 7"; echo "$1 2, 3"',
        'echo x; printf "$1\\n2\\n3D0\\n"',
        'echo "[$1, 2, 3]"',
        """echo "{\\"value\\": [$1, 2, 3]}" """,
    ],
)
@noise_free
def test_program_prints_the_array(home, printing):
    program(home, printing)
    result = fit(Command("./sim.sh {a}", folder=home), {"a": 4}, [1.5, 2, 3], budget=60)
    assert result.fitted == pytest.approx([1.5, 2, 3], abs=0.01)


@noise_free
def test_program_gives_further_outputs_by_pattern(home):
    program(home, 'echo "peak = $1"; echo "$1 2"')
    command = Command("./sim.sh {a}", outputs={"peak": r"peak = (\S+)"}, folder=home)
    result = fit(command, {"a": 1}, [3, 2], constraints="peak <= 2.5", budget=80)
    assert result.x == pytest.approx(2.5, abs=0.01) and result.constraints[0].status == "met"


@given(st.integers(0, 10**6), st.integers(3, 9))
def test_sum_of_squares_is_the_jackknife_of_the_unbiased_one(seed, calls):
    def unbiased(rows):
        products = rows @ rows.T
        return (products.sum() - np.trace(products)) / (len(rows) * (len(rows) - 1))

    rows = np.random.default_rng(seed).normal(1, 2, (calls, 4))
    without = np.array([unbiased(np.delete(rows, k, 0)) for k in range(calls)])
    assert sums_of_squares(rows) == pytest.approx(calls * unbiased(rows) - (calls - 1) * without)


@pytest.mark.parametrize("outputs", [3, 80])
def test_misfits_gradient(outputs):
    rng = np.random.default_rng(1)
    points, basis = rng.normal(size=(40, 3)), rng.normal(size=(3, outputs))
    values = np.sin(points @ basis)[:, None] + 0.1 * rng.normal(size=(40, 2, outputs))
    ones = np.ones(outputs)
    misfit = Misfit(Samples.of_round(1, points, values), Hyperparameters.prior(3), True, ones, ones)
    at, nudges = rng.normal(size=(1, 3)), 1e-5 * np.eye(3)
    expected = (misfit.mean(at + nudges) - misfit.mean(at - nudges)) / 2e-5
    assert misfit.mean_and_gradient(at)[1][0] == pytest.approx(expected, rel=1e-4)
    residuals, slopes = misfit.linearised(at[0])
    assert 2 * slopes @ residuals == pytest.approx(misfit.raw_size(1) * expected, rel=1e-3)
