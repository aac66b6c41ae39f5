"""The kinds of problem on which the default search must hold up, each over several seeds."""

import numpy as np
import pytest
from helpers import Recorder, bowl, noise_free, own_noise, run
from hypothesis import given, settings
from hypothesis import strategies as st
from other_seeds import seeds_shifted_by, usually

from sdfl_dist.problem.variables import make_problem
from sdfl_dist.search.adaptive.rounds import round_size
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.protocol import Heard
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.kernel import Hyperparameters
from sdfl_dist.search.surrogate.gaussian_process.likelihood import Likelihood
from sdfl_dist.search.surrogate.gaussian_process.warp import Warp
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.store.files import checkpoint_file

regimes = pytest.mark.parametrize("paired", [True, False], ids=["paired", "independent"])


@pytest.fixture(params=[1, pytest.param(7, marks=pytest.mark.long)], ids=["sample", "all"])
def solve(request):
    """The answers of several runs of `model(x, rng)`; the search is never told the regime."""

    def answers(model, x0, paired, runs=7, **options):
        def simulate(x, seed):
            return model(x, np.random.default_rng(seed) if paired else own_noise(x, seed))

        options, runs = {"budget": 1500} | options, -(-runs * request.param // 7)
        return np.array([run(simulate, x0, rng=i, **options).x for i in range(runs)])

    return answers


def miss(answers, optimum):
    """The largest error in any variable. Of more than two runs, the worst is left out."""
    return np.sort(np.abs(answers - optimum).max(axis=1))[-2 if len(answers) > 2 else -1]


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@usually
@regimes
@pytest.mark.parametrize(
    ("variables", "budget"), [(2, 50), (5, 50), (5, 120), (10, 100), (10, 300)]
)
def test_small_budgets_close_most_of_the_gap(solve, paired, variables, budget):
    def model(x, rng):
        return np.sum((x - 1 + 0.3 * rng.normal(size=x.size)) ** 2)

    answers = solve(model, np.full(variables, 5.0), paired, budget=budget)
    assert np.median(((answers - 1) ** 2).mean(axis=1)) < 0.15 * 16


@usually
@regimes
def test_irrelevant_variable_costs_the_others_little(solve, paired):
    def model(x, rng):
        return bowl(x[:4], rng)

    answers = solve(model, [9, 9, -9, 9, 9], paired, budget=200)
    assert miss(answers[:, :4], 1) < 0.5 and np.abs(answers[:, 4]).max() < 100


@usually
def test_irrelevant_variable_does_not_raise_the_sample_size():
    result = run(lambda x, rng: bowl(x[:4], rng), [9, 9, -9, 9, 9], budget=200)
    assert max(row["replications"] for row in result.history) <= 3


@noise_free
@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        (lambda x: np.sum(np.arange(1, 6) * (x - 1) ** 2), [3, -2, 0, 7, 0.5]),
        (lambda x: 5 + np.sum(np.cosh(x - 1)) + (x[0] - x[1]) ** 2, [3, -2, 0]),
        (rosenbrock, [-1.2, 1]),
        (rosenbrock, [0, 0, 0, 0]),
    ],
)
def test_without_noise_it_is_precise_and_stops_early(fun, x0):
    result = run(fun, x0, budget=100_000)
    assert np.abs(result.x - 1).max() < 1e-6
    assert result.status == 0 and result.nfev < 400 * len(x0)
    assert {row["replications"] for row in result.history[1:]} == {1}


@noise_free
@pytest.mark.parametrize(
    ("fun", "integrality"),
    [
        (lambda x: (x[0] - 1) ** 2, False),
        (lambda x: np.abs(x - 1).sum(), False),
        (lambda x: np.sum((x - 1) ** 2), True),
        (lambda x: np.sum((x - 1) ** 2), [True, False]),
    ],
)
def test_without_noise_flat_kinked_and_integer_problems_stop_early_too(fun, integrality):
    result = run(fun, [9, -7], integrality=integrality, budget=100_000)
    assert result.status == 0 and result.nfev < 1000
    assert result.fun == pytest.approx(fun(np.ones(2)), abs=1e-6)


@noise_free
def test_constant_objective_stays_at_the_start():
    result = run(lambda x: 3.0, [9, -7], budget=2000)
    assert result.success and result.x.tolist() == [9, -7] and result.fun == 3


@usually
def test_noise_that_is_rare_is_still_found(solve):
    def model(x, rng):  # a rare loss moves the optimum from 0 to 1
        return x[0] ** 2 - 40 * x[0] * (rng.random() < 0.05)

    assert miss(solve(model, [5.0], True, budget=6000), 1) < 0.35


@usually
@regimes
@pytest.mark.parametrize(
    ("peak", "budget", "within"),
    [(0.8, 2000, 0.5), pytest.param(0.05, 10_000, 1.3, marks=pytest.mark.long)],
)
def test_outputs_of_zero_or_one(solve, paired, peak, budget, within):
    def model(x, rng):
        return -float(rng.random() < peak * np.exp(-np.sum((x - 3) ** 2) / 8))

    answers = solve(model, [1.0, 5.0], paired, bounds=(-5, 10), budget=budget)
    assert miss(answers, 3) < within


@usually
@regimes
def test_heavy_tails(solve, paired):
    def model(x, rng):
        return np.sum((x - 1) ** 2) + (1 + np.abs(x).sum()) * rng.standard_t(2.2)

    assert miss(solve(model, [6, -4, 5], paired), 1) < 0.5


@usually
@regimes
def test_noise_that_grows_with_x(solve, paired):
    def model(x, rng):
        return np.sum((x - 5) ** 2 + 0.1 * x**2 * rng.normal(size=2))

    assert miss(solve(model, [40, 1], paired), 5) < 0.4


@usually
@regimes
@pytest.mark.parametrize("bounds", [None, (0, 50)])
def test_start_on_a_plateau(solve, paired, bounds):
    def model(x, rng):
        return min((x[0] - 20) ** 2 / 100, 1) + min((x[1] - 20) ** 2 / 100, 1) + rng.normal(0, 0.03)

    assert miss(solve(model, [2, 3], paired, bounds=bounds), 20) < 1.5


@usually
@regimes
@pytest.mark.parametrize("low", [2, -3])
def test_optimum_on_a_bound_or_in_a_corner(solve, paired, low):
    def model(x, rng):
        return bowl(x - low + 2, rng)  # lowest at low - 1

    edge = solve(model, [low + 3] * 2, paired, bounds=[(low, low + 5), (None, None)])
    assert (edge[:, 0] == low).all() and miss(edge[:, 1:], low - 1) < 0.1
    assert (solve(model, [low + 3] * 3, paired, bounds=(low, low + 5)) == low).all()


@usually
@regimes
def test_integers_that_depend_on_each_other(solve, paired):
    def model(x, rng):
        gap = x - [7, 12, 1, 2.5] + 0.3 * rng.normal(size=4)
        return gap @ gap + 5 * (gap[0] - gap[1]) ** 2

    bounds = [(0, 30), (0, 30), (0, 1), (0, 9)]
    answers = solve(model, [20, 25, 0, 8], paired, bounds=bounds, integrality=[1, 1, 1, 0])
    assert miss(answers, [7, 12, 1, 2.5]) < 0.3


@usually
@regimes
@pytest.mark.parametrize("relative", [0, 0.05])
def test_start_a_thousand_steps_away(solve, paired, relative):
    def model(x, rng):
        return np.sum((x - [1000, -1000]) ** 2) * (1 + relative * rng.normal()) + rng.normal()

    assert miss(solve(model, [0, 0], paired, step=1), [1000, -1000]) < 1


@usually
@regimes
@pytest.mark.parametrize(("low", "high"), [([0, 0], [1, 1]), ([0, 500], [1e-6, 20000])])
def test_variables_in_any_units(solve, paired, low, high):
    low, width = np.array(low), np.subtract(high, low)

    def model(x, rng):
        return np.sum(((x - low) / width - [0.3, 0.7]) ** 2) + rng.normal(0, 0.01)

    answers = solve(model, low + 0.5 * width, paired, bounds=list(zip(low, high, strict=True)))
    assert miss((answers - low) / width, [0.3, 0.7]) < 0.015


@settings(max_examples=12)
@given(st.integers(-300, 300), st.integers(0, 9))
def test_scaling_f_by_a_power_of_two_leaves_the_path_unchanged(power, rng):
    def path(factor):
        recorder = Recorder(lambda x, rng: factor * (bowl(x, rng) + x[0] * x[1]))
        result = run(recorder, [4, -3], budget=150, rng=rng)
        return np.array(recorder.points).tolist(), result.fun / factor

    assert path(2.0**power) == path(1)


@usually
@regimes
def test_offset_of_f_does_not_matter(solve, paired):
    assert miss(solve(lambda x, rng: bowl(x, rng) + 1e6, [4, -3], paired), 1) < 0.03


@usually
@regimes
@pytest.mark.parametrize("beyond", [None, 1e9, 1e300])
def test_region_of_failures_or_penalties_acts_as_a_wall(solve, paired, beyond):
    def model(x, rng):
        return beyond if x[0] < 2 else bowl(x, rng)

    answers = solve(model, [6, 6], paired)
    assert (answers[:, 0] >= 2).all() and miss(answers, [2, 1]) < 0.3


@usually
@regimes
def test_sporadic_failures_cost_little(solve, paired):
    def model(x, rng):
        return None if rng.random() < 0.1 else bowl(x, rng)

    assert miss(solve(model, [6, 6, -4], paired), 1) < 0.05


@usually
@regimes
@pytest.mark.parametrize("crashing_from", [0, 0.8])
def test_region_where_the_bad_draws_crash_does_not_win_on_its_survivors(
    solve, paired, crashing_from
):
    def model(x, rng):
        draw, risky = rng.normal(), x[0] > 2
        if risky and draw > crashing_from:
            return None
        return np.sum((x - 1) ** 2) + (20 if risky else 0.3) * draw

    assert miss(solve(model, [1.8, 3], paired, budget=2000), 1) < 0.1


@usually
def test_answer_is_not_left_to_a_lucky_last_sweep(solve):
    def model(x, rng):
        return np.sum((x - 1 + 0.3 * rng.normal(size=2)) ** 2)

    assert np.abs(solve(model, [-4, 4], True, runs=40, budget=400) - 1).max() < 0.2


@pytest.mark.long
@usually
def test_many_variables(solve):
    assert miss(solve(bowl, np.linspace(-3, 5, 40), True, runs=2, budget=4000), 1) < 0.1


@usually
@regimes
@pytest.mark.parametrize("start", [1e-3, 1e-9])
def test_start_near_zero_in_a_wide_range(solve, paired, start):
    def model(x, rng):
        return (x[0] - 40) ** 2 / 100 + (x[1] - 2) ** 2 + 0.05 * rng.normal()

    answers = solve(model, [start, 1], paired, bounds=[(0, 100), (0, 5)], budget=400)
    assert miss(answers, [40, 2]) < 1


@usually
@regimes
@pytest.mark.parametrize(("width", "best", "top"), [(1, 12, 30), (5, 7, 100), (5, 7, None)])
def test_model_that_rounds_a_variable_itself(solve, paired, width, best, top):
    def model(x, rng):
        return (x[0] // width - best) ** 2 + 0.2 * rng.normal()

    answers = solve(model, [1], paired, bounds=(0, top), budget=400)
    assert miss(answers // width, best) <= 1


@usually
@regimes
def test_narrow_ridge_beside_a_cliff(solve, paired):
    def height(x):
        across = x[0] + x[1] - x[2]
        along = (x[0] - x[1] - 4) ** 2 + (x[0] + x[1] + 2 * x[2] - 9) ** 2
        return 30.0 if across > 1 else 5 * (1 - across) + 0.1 * along

    answers = solve(lambda x, rng: height(x) + 0.1 * rng.normal(), [-1, 1, 2], paired, budget=600)
    gaps = np.array([height(x) for x in answers]) / height([-1, 1, 2])
    assert np.median(gaps) < 0.04 and gaps.max() < 0.25


@usually
@regimes
@pytest.mark.parametrize("slope", [100, 1e6, None])
def test_steep_penalty_or_failure_on_a_slanted_boundary(solve, paired, slope):
    def model(x, rng):
        short = 3 - x @ [1, 2, 1]
        if short > 0 and slope is None:
            return None
        return x @ x + (slope or 0) * max(short, 0) + 0.1 * rng.normal()

    answers = solve(model, [6, 1, 4], paired, budget=600)
    assert miss(answers, [0.5, 1, 0.5]) < 0.3 and (answers @ [1, 2, 1] > 2.99).all()


@usually
@regimes
def test_values_over_thirty_orders_of_magnitude(solve, paired):
    def model(x, rng):
        exponent = 3 * np.sum((x - 1) ** 2) + 2 * (x[0] - x[1]) ** 2
        return np.exp(min(exponent, 600)) * (1 + 0.1 * rng.normal())

    assert model(np.array([4, -1, 3]), np.random.default_rng(1)) > 1e30
    assert miss(solve(model, [4, -1, 3], paired, budget=400), 1) < 0.1


@pytest.mark.long
@noise_free
@given(
    st.lists(
        st.sampled_from([0, 1, -1, 1e-300, 1e-9, 1e9, 1e308, -1e308, None]), min_size=1, max_size=5
    ),
    st.sampled_from([1e-160, 1e-15, 1, 1e100]),
    st.booleans(),
)
def test_no_values_or_steps_make_a_matrix_that_ends_the_run(values, step, noisy):
    def model(x, seed):
        if x.tolist() == [1, 0]:
            return 1.0
        return values[own_noise(x, seed * noisy).integers(len(values))]

    result = run(model, [1, 0], step=step, budget=120)
    assert np.isfinite(result.x).all() and result.nit >= 1


@given(st.integers(0, 99), st.integers(1, 5))
def test_singular_covariance_still_has_a_factor(seed, rank):
    columns = np.random.default_rng(seed).normal(size=(30, rank)) * np.logspace(0, 8, 30)[:, None]
    covariance = columns @ columns.T
    factor, sizes = kernel.cholesky(covariance), np.linalg.norm(columns, axis=1)
    assert np.abs((factor @ factor.T - covariance) / np.outer(sizes, sizes)).max() < 1e-6


@pytest.mark.parametrize("variables", [3, 14])
def test_likelihood_gradient_agrees_with_differences(variables):
    rng, samples = np.random.default_rng(1), Samples.empty(variables, 1)
    for number, seeds in enumerate((1, 2, 7)):
        points = rng.normal(size=(10, variables)) / np.sqrt(variables)
        values = np.exp(points.sum(axis=1))[:, None] + 0.1 * rng.normal(size=(10, seeds))
        samples += Samples.of_round(number, points, values[:, :, None])
    samples = samples.response(0)
    likelihood = Likelihood(samples, Warp(samples), noisy=True, lowest_knee=-9)
    vector = likelihood._pack(Hyperparameters.prior(variables))
    vector += 0.3 * rng.normal(size=vector.size)
    gradient, _ = likelihood._derivatives(vector, likelihood._evaluate(vector))
    ahead, behind = (
        np.array(
            [likelihood._evaluate(vector + h).log_posterior for h in size * np.eye(vector.size)]
        )
        for size in (1e-4, -1e-4)
    )
    assert gradient == pytest.approx((ahead - behind) / 2e-4, rel=2e-3, abs=2e-3)


def free_search(variables):
    ones = np.ones(variables)
    return AdaptiveSearch(make_problem(3 * ones, None, None, None, ones), 1e-8)


def one_sweep(search, fun=bowl, calls_left=300):
    """The requests that it made."""
    made = []
    while True:
        requests, _, plan = search.propose(calls_left, None)
        made += [(point.tolist(), first, count) for point, first, count in requests]
        values = [
            np.array([[fun(point, np.random.default_rng(first + k))] for k in range(count)])
            for point, first, count in requests
        ]
        if search.hear([Heard(plan, values)]):
            return made


def test_round_has_the_centre_and_its_probes_on_shared_fresh_seeds():
    search, used = free_search(3), 0
    for _ in range(8):
        points, firsts, counts = zip(*one_sweep(search), strict=True)
        offsets = np.array(points) - points[0]
        probes = np.sign(offsets[np.count_nonzero(offsets, axis=1) == 1]).tolist()
        if len(points) == 16:
            assert all(way in probes for way in np.vstack([np.eye(3), -np.eye(3)]).tolist())
        assert set(firsts) == {used} and len(set(counts)) == 1 and len(probes) >= 2
        used += counts[0]


def test_restored_checkpoint_goes_on_with_the_same_bits(tmp_path):
    def patchy(x, rng):
        return np.nan if x[0] < 1.5 or rng.random() < 0.05 else bowl(x[:2], rng)

    search = free_search(3)
    for _ in range(15):
        copy = free_search(3)
        checkpoint_file.write(tmp_path, search.checkpoint())
        copy.restore(checkpoint_file.read(tmp_path))
        assert one_sweep(copy, patchy) == one_sweep(search, patchy)
        np.testing.assert_equal(copy.checkpoint(), search.checkpoint())
    assert copy.answer().point.tolist() == search.answer().point.tolist()


@given(st.integers(3, 20_000), st.integers(1, 60), st.none() | st.integers(3, 500))
def test_planned_rounds_spend_the_calls_and_keep_to_the_batch(calls, variables, batch):
    rounds = round_size.planned_rounds(calls, variables, batch)
    assert calls - round_size.UNIT < sum(rounds) <= calls
    assert max(rounds) <= (batch or calls)


@pytest.mark.parametrize("budget", [300, 700, 1000, 2000, 5000])
def test_no_round_is_spent_on_a_few_calls_that_are_left_over(budget):
    assert min(round_size.planned_rounds(budget, 2, None)) >= 8


@usually
@pytest.mark.parametrize("shift", [200, 103, 303])
def test_far_point_that_once_won_its_round_does_not_come_back(shift):
    with seeds_shifted_by(shift):
        history = run(bowl, [1e4], budget=2500).history
    assert max(abs(row["x"][0] - 1) for row in history[5:]) < 50


@usually
@pytest.mark.parametrize("seed", range(4))
def test_seed_that_fails_at_every_point_of_a_round_draws_no_wall(seed):
    def unlucky(x, rng):
        return np.nan if rng.random() < 0.08 else bowl(x, rng)

    assert run(unlucky, [4, 3, 5], budget=700, rng=seed).x == pytest.approx([1, 1, 1], abs=0.05)
