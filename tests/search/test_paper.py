"""Algorithm 1, against the paper."""

import hashlib
import math

import numpy as np
import pytest
from helpers import Recorder, noise_free, run
from recorded_runs import FEW_REPLICATIONS, MIXED, portable_bowl

from sdfl_dist import Paper, SdflWarning, maximize, minimize
from sdfl_dist.problem.variables import make_problem


def algorithm_1(f, x, tilde, theta, gamma, eta, c_eps, sweeps):
    """The paper's pseudocode, line for line, sharing nothing with the package."""
    n, x, tilde = len(x), list(x), list(tilde)

    def at(y, i, t):
        return [v + t if j == i else v for j, v in enumerate(y)]

    for _ in range(sweeps):
        y, bar, taken = x, [max(t, eta * max(tilde)) for t in tilde], [0] * n
        for i in range(n):
            if f(at(y, i, bar[i])) - f(y) <= -gamma * c_eps * bar[i] ** 2:
                p = 1
            elif f(at(y, i, -bar[i])) - f(y) <= -gamma * c_eps * bar[i] ** 2:
                p = -1
            else:
                continue
            a, b = bar[i], 2 * bar[i]
            while f(at(y, i, p * b)) - f(at(y, i, p * a)) <= -gamma * c_eps * (b - a) ** 2:
                a, b = b, 2 * b
            taken[i], y = a, at(y, i, p * a)
        tilde = [theta * b for b in bar] if y == x else list(map(max, taken, bar))
        x = y
        yield x, tilde


@noise_free
def test_first_sweeps_worked_by_hand():
    # γcε = 0.6. Sweep 1: x doubles 1, 2, 4 and 8 is worse; y takes -1, and -2 is worse.
    # Sweep 2 (steps 4, 2) and sweep 3 (2, 1) fail. Sweep 4 (1, 0.5) gains 1 > 0.6 at x = 5.
    method = Paper(c=1, eps_f=0.1, variance=0)
    result = run(lambda x: (x[0] - 5) ** 2 + (x[1] + 1) ** 2, [0, 0], step=1, method=method)
    rows = [(row["x"].tolist(), row["step"].tolist()) for row in result.history[:4]]
    assert rows == [([4, -1], [4, 1]), ([4, -1], [2, 1]), ([4, -1], [1, 0.5]), ([5, -1], [1, 0.5])]
    assert result.status == 0 and {row["replications"] for row in result.history} == {1}


@noise_free
@pytest.mark.parametrize(("theta", "gamma", "eta"), [(0.5, 6, 0.5), (0.7, 3, 0.1), (0.3, 9, 1)])
def test_iterates_match_an_independent_transcription(theta, gamma, eta):
    def f(x):
        return 10 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + (x[2] ** 2 - 4) ** 2

    x0, step = [-1.2, 1, 0], [0.1, 0.7, 0.3]  # both directions descend from x[2] = 0
    method = Paper(theta=theta, gamma=gamma, eta=eta, c=2, eps_f=0.01, variance=0)
    rows = run(f, x0, step=step, method=method, budget=2000).history[:60]
    assert len(rows) == 60
    assert [(row["x"].tolist(), row["step"].tolist()) for row in rows] == list(
        algorithm_1(f, x0, step, theta, gamma, eta, 0.02, 60)
    )


def test_estimates_have_the_papers_sample_size_and_accuracy():
    variance, c_eps, beta = 0.04, 0.5, 0.95
    method, misses = Paper(c=1, eps_f=c_eps, beta=beta, variance=variance), []
    for seed in range(30):
        rng, problem = (
            np.random.default_rng(seed),
            make_problem([7.3, -5.1], None, None, None, [1, 0.7]),
        )
        search, draws = method.start(problem), 0
        while (delta := np.maximum(search.steps, search.steps.max() / 2).min()) > 0.2:
            sweep, values = search.sweep(10**6, None), None
            while batch := next_batch(sweep, values and [each[:, None] for each in values]):
                values = []
                for point, first, count in batch.requests:
                    assert count == math.ceil(variance / (c_eps**2 * (1 - beta) * delta**4))
                    assert first == draws  # nothing is paired or reused
                    draws += count
                    values.append(3 * point @ point + rng.normal(0, variance**0.5, count))
                    misses.append(abs(values[-1].mean() - 3 * point @ point) > c_eps * delta**2)
    assert len(misses) > 1000 and np.mean(misses) <= 1 - beta


def next_batch(sweep, values):
    try:
        return sweep.send(values)
    except StopIteration:
        return None


def test_default_constants_start_with_a_modest_sample():
    recorder = Recorder()
    result = run(recorder, [9, 9], method=Paper(), budget=3000)
    assert result.history[0]["replications"] == 8 and result.improvement > 100


def test_stop_says_what_the_next_batch_would_cost():
    result = run(Recorder(), [3.0], step=1, method=Paper(c=1, eps_f=0.1, beta=0.95, variance=1))
    assert result.success and "would cost 6,000 calls" in result.message


def test_beta_below_the_proofs_condition_gets_a_warning():
    assert Paper(beta=0.918).beta < Paper().beta
    with pytest.warns(SdflWarning, match="beta > 0.9177"):
        Paper(beta=0.917)


@pytest.mark.parametrize(
    ("goal", "method", "budget", "x", "fun", "digest"),
    [
        (minimize, Paper(), 3000, [3.4, 2, 2, 4.25], 18.309119425901002, "e997062bcf5dc14c"),
        (minimize, FEW_REPLICATIONS, 400, [1, 1, 2, 1.25], 1.06397776610357, "af1be252d514b5df"),
        (
            maximize,
            Paper(theta=0.7, gamma=3, eta=0.2),
            1500,
            [4, 3, 2, 5],
            -30.007783455040972,
            "d9a5f68dcb3e3858",
        ),
    ],
)
def test_every_call_and_sweep_is_that_of_the_first_release(goal, method, budget, x, fun, digest):
    calls = []

    def model(x, seed):
        calls.append((x.tolist(), seed))
        return portable_bowl(x, seed) * (1 if goal is minimize else -1)

    result = goal(model, **MIXED, method=method, budget=budget, rng=1, workers=0)
    sweeps = [
        (row["nfev"], row["x"].tolist(), row["fun"], row["step"].tolist(), row["replications"])
        for row in result.history
    ]
    assert (result.x.tolist(), result.fun) == (x, fun)
    assert hashlib.sha256(repr((calls, sweeps)).encode()).hexdigest().startswith(digest)
