import pickle

import pytest
from helpers import bowl, fingerprint, noise_free, run
from scipy import optimize

from sdfl_dist import SdflWarning, scipy_method

OPTIONS = {"budget": 400, "rng": 1, "workers": 0}


def through_scipy(fun, x0, options=OPTIONS, **keywords):
    return optimize.minimize(fun, x0, method=scipy_method, options=options, **keywords)


def test_scipy_gives_the_same_result():
    bounds = [(2, None), (None, None)]
    result = through_scipy(bowl, [3, 3], bounds=bounds)
    assert isinstance(result, optimize.OptimizeResult)
    assert fingerprint(result) == fingerprint(run(bowl, [3, 3], bounds=bounds))


def test_unknown_options_are_named():
    with pytest.warns(SdflWarning, match="ignores jac, budgte"):
        through_scipy(bowl, [3.0], OPTIONS | {"budgte": 5}, jac=lambda x: x)


@noise_free
def test_tol_ends_the_search_sooner():
    loose, tight = (through_scipy(lambda x: (x[0] - 1) ** 2, [3.3], tol=t) for t in (1e-2, 1e-7))
    assert loose.nfev < tight.nfev


def test_both_callback_forms_come_once_a_sweep():
    points, states = [], []
    result = run(bowl, [3, 3], callback=points.append)
    run(bowl, [3, 3], callback=lambda intermediate_result: states.append(intermediate_result))
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    for x, state, row in zip(points, states, result.history, strict=True):
        assert x.tolist() == state.x.tolist() == row["x"].tolist()
        assert (state.fun, state.nfev) == (row["fun"], row["nfev"])


def test_callback_stops_the_search_and_the_answer_is_still_estimated():
    def stop(x):
        raise StopIteration

    result = run(bowl, [3, 3], callback=stop)
    assert (result.nit, result.status, result.success) == (1, 99, False)
    assert result.improvement_interval[0] > 0


def test_result_prints_briefly_and_survives_pickling():
    result = run(bowl, [3, 3], names=["reorder", "target"])
    assert len(str(result).splitlines()) <= 12
    assert "reorder=" in repr(result) and "95% interval" in repr(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_scipys_cache_for_a_gradient_does_not_copy_replications():
    def with_gradient(x, rng):
        return bowl(x, rng), 2 * x

    options = {"budget": 100, "rng": 1, "workers": 0}
    with pytest.warns(SdflWarning, match="ignores jac"):
        result = optimize.minimize(
            with_gradient, [3], jac=True, method=scipy_method, options=options
        )
    assert fingerprint(result) == fingerprint(run(bowl, [3], budget=100))
