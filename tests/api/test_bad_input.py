import numpy as np
import pytest
from helpers import bowl

from sdfl_dist import Adaptive, InputError, Paper, SdflError, estimate, minimize


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": 3}, "fun is 3, but must be a function"),
        ({"x0": [1, np.nan], "names": ["a", "b"]}, "start of b is nan"),
        ({"x0": [1, np.inf]}, r"start of x\[1\] is inf"),
        ({"x0": []}, "x0 has shape"),
        ({"x0": [[1, 2], [3, 4]]}, "flat list"),
        ({"x0": ["1", "2"]}, "x0 is .* list of numbers"),
        ({"x0": {"a": [1, "2"]}}, "x0 is .* list of numbers"),
        ({"bounds": [(0, 5), (3, 1)]}, r"bounds of x\[1\] are crossed"),
        ({"bounds": [(0, 5)] * 3}, "bounds has length 3, but the number of variables is 2"),
        ({"bounds": [(0, 5, 1), (0, 5, 1)]}, r"bounds .* \(min, max\) pair"),
        ({"bounds": 5}, r"bounds .* \(min, max\) pair"),
        ({"bounds": [(0, np.nan), (0, 5)]}, "Give None"),
        ({"x0": [0.5], "bounds": [(0.2, 0.8)], "integrality": True}, "no whole number"),
        ({"integrality": [True]}, "integrality has length 1"),
        ({"integrality": [0, 2]}, "True or False"),
        ({"names": ["a"]}, "names has length 1"),
        ({"names": "ab"}, "names has length 1"),
        ({"names": ["a", "a"]}, "'a' twice"),
        ({"step": [1, 2, 3]}, "step has length 3"),
        ({"step": [1, 0]}, r"step of x\[1\]"),
        ({"x0": [0], "bounds": (-1e300, 1e300)}, r"step of x\[0\] would be 5e\+299.* no limit"),
        *[({"budget": bad}, "budget is .* at least 1") for bad in (0, -5, 2.5, "9", True, np.nan)],
        *[({"batch": bad}, "batch is .* at least 1") for bad in (0, -5, 2.5, "9", True, np.inf)],
        ({"max_time": 0}, "max_time is 0"),
        ({"workers": -1}, "workers is -1"),
        ({"workers": 0, "address": "auto"}, "Leave one out"),
        ({"address": 6379}, "address is 6379"),
        ({"resources": ["GPU"]}, "resources is .* a dict"),
        ({"resources": {"CPU": -1}}, r"resources\['CPU'\]"),
        ({"resources": {"gpu": 1}}, "Ray spells 'GPU'"),
        ({"method": "paper"}, r"sdfl_dist.Paper\(\)"),
        ({"method": Paper}, r"sdfl_dist.Paper\(\)"),
        ({"rng": -1}, "rng is -1"),
        ({"rng": 1.5}, "rng is 1.5"),
        ({"callback": lambda a, b: None}, "callback is .* one argument"),
        ({"progress": "yes"}, "progress is 'yes'"),
    ],
)
def test_error_names_the_argument(options, message):
    with pytest.raises(InputError, match=message) as caught:
        minimize(**{"fun": bowl, "x0": [1, 2]} | options)
    assert isinstance(caught.value, SdflError) and isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (Paper, "theta", 1),
        (Paper, "gamma", 2),
        (Paper, "eta", 1.5),
        (Paper, "c", 0),
        (Paper, "eps_f", -1),
        (Paper, "beta", 1),
        (Paper, "variance", -1),
        (Adaptive, "tol", 0),
    ],
)
def test_method_constants(method, name, value):
    with pytest.raises(InputError, match=f"{name} is {value}"):
        method(**{name: value})


@pytest.mark.parametrize(
    ("points", "replications"), [([[1, 2], [3]], 5), ([], 5), ([[np.nan]], 5), ([[1]], 0)]
)
def test_estimate(points, replications):
    with pytest.raises(InputError, match="points|replications"):
        estimate(bowl, points, replications)


def test_ray_is_not_even_imported_for_bad_input_or_without_workers(script):
    done = script("""
        import sys, sdfl_dist
        try:
            sdfl_dist.minimize(lambda x: 0, [1], progress="last to be checked")
        except sdfl_dist.InputError:
            print("refused")
        sdfl_dist.minimize(lambda x, rng: rng.normal(), [1], workers=0, budget=50)
        sdfl_dist.shutdown()
        print("ray" in sys.modules)
    """)
    assert done.stdout.split() == ["refused", "False"]
