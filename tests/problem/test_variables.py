"""Bounds, fixed variables and integers."""

import numpy as np
import pytest
from helpers import Recorder, both_methods, bowl, fingerprint, noise_free, run
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

from sdfl_dist import Adaptive, InputError, Paper, SdflWarning


@both_methods
@pytest.mark.parametrize("x0", [0.1, 0.3, 0.1 + 0.2])
def test_start_on_a_bound_is_silent_and_the_other_bound_is_reached(method, x0):
    recorder = Recorder(lambda x, rng: -x[0] + 1e-4 * rng.normal())
    result = run(recorder, [x0], bounds=[(0.1, 0.3)], method=method)
    assert result.x[0] == 0.3
    assert all(0.1 <= x[0] <= 0.3 for x in recorder.points)


def test_start_outside_names_the_variable():
    with pytest.raises(InputError, match=r"start of rate is 5.0, outside its bounds \(0.1, 0.3\)"):
        run(bowl, [5], bounds=[(0.1, 0.3)], names=["rate"])


@st.composite
def variables(draw):
    integer = draw(st.booleans())
    numbers = st.integers(-50, 50) if integer else st.floats(-1e6, 1e6, allow_subnormal=False)
    low, start, high = sorted(draw(st.tuples(numbers, numbers, numbers)))
    return start, (draw(st.sampled_from([low, None])), draw(st.sampled_from([high, None]))), integer


@noise_free
@given(
    st.lists(variables(), min_size=1, max_size=4),
    st.integers(1, 300),
    st.sampled_from([Adaptive(), Paper()]),
)
def test_calls_keep_to_the_box_the_integers_and_the_budget(drawn, budget, method):
    x0, bounds, integer = map(list, zip(*drawn, strict=True))
    recorder = Recorder()
    result = run(recorder, x0, bounds=bounds, integrality=integer, budget=budget, method=method)
    assert len(recorder.points) == result.nfev <= budget
    for values, (low, high), whole in zip(
        np.transpose([*recorder.points, result.x]), bounds, integer, strict=True
    ):
        assert np.isfinite(values).all()
        assert low is None or values.min() >= low
        assert high is None or values.max() <= high
        assert not whole or (values == np.rint(values)).all()


@both_methods
def test_a_fixed_variable_costs_nothing(method):
    fixed = run(lambda x, rng: bowl(x[:1], rng), [4, 2], bounds=[(0, 10), (2, 2)], method=method)
    alone = run(bowl, [4], bounds=[(0, 10)], method=method)
    assert fixed.x.tolist() == [alone.x[0], 2]
    assert (fixed.fun, fixed.nfev) == (alone.fun, alone.nfev)


@both_methods
def test_all_fixed_gives_an_estimate_there(method):
    result = run(bowl, [3, 2], bounds=[(3, 3), (2, 2)], method=method)
    assert result.success and result.x.tolist() == [3, 2] and result.nit == 0
    assert result.interval[0] < 5.02 < result.interval[1]


def test_scipy_bounds_equal_pairs():
    pairs = run(bowl, [3, 3], bounds=[(2, None), (2, 5)])
    assert fingerprint(pairs) == fingerprint(run(bowl, [3, 3], bounds=Bounds(2, [np.inf, 5])))


def test_integer_typed_start_does_not_truncate_steps():
    result = run(lambda x, rng: bowl(x - 0.5, rng), np.array([3]))
    assert result.x[0] == pytest.approx(1.5, abs=0.1)


@both_methods
def test_server_count_with_a_continuous_rate(method):
    def model(x, rng):
        assert x[0].is_integer()
        return (sum(1 for _ in range(int(x[0]))) - 7) ** 2 + (x[1] - 2) ** 2 + rng.normal(0, 0.01)

    options = {"bounds": [(1, 20), (0, 9)], "names": ["servers", "rate"], "budget": 5000}
    result = run(model, [2, 4], integrality=[True, False], method=method, **options)
    assert result.nfail == 0 and result.x == pytest.approx([7, 2], abs=0.3)
    assert "servers=7," in str(result)


def test_fractional_start_of_an_integer_is_rounded_aloud():
    with pytest.warns(SdflWarning, match="starts at 3 and not at 2.6"):
        run(bowl, [2.6], integrality=True)


def test_step_whose_square_underflows_does_not_break_the_search():
    result = run(lambda x, rng: bowl(x * 1e160, rng), [3e-160, 3e-160], budget=500)
    assert result.success and result.improvement > 0
