"""The forms that a simulator may take, and what it may return."""

import functools
import random
from decimal import Decimal

import numpy as np
import pytest
from helpers import Recorder, bowl, fingerprint, noise_free, run

from sdfl_dist import InputError, SimulatorError


def plain(x):
    return (x[0] - 1) ** 2 + np.random.normal(0, 0.01) + random.gauss(0, 0.01)


def seeded(x, seed):
    return bowl(x, np.random.default_rng(seed))


def shifted(x, rng, shift):
    return bowl(x - shift + 5, rng)


def args_first(x, shift, *, seed):
    return seeded(x - shift + 5, seed)


def positional_only(x, seed, /):
    return seeded(x, seed)


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (plain, ()),
        (seeded, ()),
        (bowl, ()),
        (positional_only, ()),
        (functools.partial(shifted, shift=5), ()),
        (Recorder(), ()),
        (Recorder().__call__, ()),
        (shifted, (5,)),
        (args_first, 5),
    ],
)
def test_any_callable_runs_and_repeats(fun, args):
    result = run(fun, [3.0], args=args)
    assert result.x[0] == pytest.approx(1, abs=0.2)
    assert fingerprint(result) == fingerprint(run(fun, [3.0], args=args))


def test_type_error_inside_the_simulator_is_its_own():
    def broken(x, seed):
        return len(seed)

    with pytest.raises(SimulatorError, match="TypeError: object of type 'int' has no len"):
        run(broken, [1.0])


def test_one_parameter_for_each_variable_is_explained():
    with pytest.raises(InputError, match="all the variables as one array"):
        run(lambda servers, rate: 0, [1, 2])


def test_error_at_x0_stops_at_once_with_traceback_point_and_seed():
    def model(x, rng):
        raise KeyError("arrival rate")

    recorder = Recorder(model)
    with pytest.raises(SimulatorError) as caught:
        run(recorder, [1.5, 2], names=["rate", "servers"])
    error = caught.value
    assert len(recorder.seeds) == 4
    assert (error.x, error.seed) == ([1.5, 2], recorder.seeds[0])
    assert f"rate=1.5, servers=2 with seed={error.seed}" in str(error)
    assert 'raise KeyError("arrival rate")' in str(error)
    assert "function.py" not in error.traceback


def test_the_suggested_line_repeats_the_call(monkeypatch):
    seen = []

    def model(x, rng):
        seen.append((x.tolist(), rng.random(), random.random(), np.random.random()))

    with pytest.raises(SimulatorError, match="returned None") as caught:
        run(model, [0.1])
    monkeypatch.setattr("pdb.runcall", lambda fun, *args, **keywords: fun(*args, **keywords))
    exec(str(caught.value).splitlines()[-1], {"model": model})
    assert len(seen) == 5 and seen[-1] == seen[0]


@pytest.mark.parametrize(
    "wrap", [np.array, np.float32, Decimal, lambda v: [v], lambda v: np.full((1, 1), v)]
)
def test_one_number_in_any_wrapping(wrap):
    result = run(lambda x, rng: wrap(float(bowl(x, rng))), 1.5, bounds=(-2, 2))
    assert result.x == pytest.approx([1], abs=0.1)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (np.zeros(5), r"shape \(5,\)"),
        ([1, 2], r"\[1, 2\]"),
        ("1.5", "str"),
        ({1, 2}, "set"),
        (1j, "1j"),
    ],
)
def test_anything_else_fails_on_the_first_call(value, shown):
    recorder = Recorder(lambda x, rng: value)
    with pytest.raises(SimulatorError, match=f"(?s){shown}.*Return one number"):
        run(recorder, [1.0])
    assert len(recorder.seeds) == 1


def mutating(x, rng):
    x -= 1
    return np.sum((x + 0.1 * rng.normal(size=x.size)) ** 2)


@pytest.mark.long
@pytest.mark.parametrize("workers", [0, 2])
def test_simulator_and_callback_may_change_x(workers):
    x0 = np.array([3.0, -2.0])
    result = run(mutating, x0, workers=workers, callback=lambda x: x.fill(99))
    assert fingerprint(result) == fingerprint(run(bowl, [3, -2]))
    assert x0.tolist() == [3, -2]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, None])
def test_calls_without_a_value_are_counted_and_never_win(bad):
    recorder = Recorder(lambda x, rng: bad if x[0] > 1 else bowl(x - 1, rng))
    result = run(recorder, [0.0])
    assert 0.8 < result.x[0] <= 1 and np.isfinite(result.fun)
    assert result.nfail == sum(x[0] > 1 for x in recorder.points) > 0
    assert "Failed calls" in str(result)


@noise_free
def test_callers_global_generators_are_left_alone():
    def draws(between):
        random.seed(3)
        np.random.seed(3)
        between()
        return random.random(), np.random.random()

    assert draws(lambda: run(plain, [0.0])) == draws(lambda: None)
