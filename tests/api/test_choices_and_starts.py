"""`choices` and `starts` through the public functions and a run folder."""

import csv
import enum
import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import bowl, run

import sdfl_dist
from sdfl_dist import InputError, Paper, SimulatorError

CHOICES = {"r": [33e3, 10e3, 15e3], "policy": ["=1+1", "lifo", None, True]}
START = {"a": 2.0, "r": 15e3, "policy": "=1+1"}
QUIET = {"workers": 0, "rng": 1, "progress": False}


class Rule(enum.Enum):
    FIFO, LIFO = range(2)


def queue(a, r, policy, rng):
    assert r in CHOICES["r"] and policy in CHOICES["policy"]
    return (a - 1) ** 2 + r / 1e4 + 0.1 * rng.normal()


def begin(folder, x0=START, **changes):
    options = {"choices": CHOICES, "bounds": (0, 5), "budget": 80, "run_dir": folder}
    return run(queue, x0, **options | changes)


def test_keywords_results_and_tables_have_the_choice_itself(tmp_path):
    result = begin(tmp_path, constraints="r + a <= 2e4")
    calls = list(result.calls)
    assert result.nfail == 0 and {row["r"] for row in calls} <= {10e3, 15e3}
    assert calls[0]["policy"] == "=1+1"
    for found in (result, sdfl_dist.load(tmp_path)):
        assert found.variables["r"] == CHOICES["r"][int(result.x[1])]
        assert found.variables["policy"] == CHOICES["policy"][int(result.x[2])]
        assert found.constraints[0].slack == pytest.approx(2e4 - found.variables["r"] - found.x[0])
    result.calls.to_csv(table := io.StringIO())
    written = [row["policy"] for row in csv.DictReader(io.StringIO(table.getvalue()))]
    assert written == [str(row["policy"]).replace("=", "'=") for row in calls]


def test_objects_are_recorded_by_label_and_resume(tmp_path):
    def model(rule, shape, size, rng):
        assert isinstance(rule, Rule)
        return shape(rule.value) + 1 / size + rng.normal()

    def again(budget):
        choices = {"rule": Rule, "shape": [lambda v: v, abs], "size": [1, math.inf]}
        x0 = {"rule": Rule.LIFO, "shape": abs, "size": math.inf}
        return run(model, x0, choices=choices, budget=budget, run_dir=tmp_path)

    first = again(40)
    assert first.nfail == 0 and next(iter(first.calls))["shape"] is abs
    saved = json.loads((tmp_path / "settings.json").read_text(), parse_constant=pytest.fail)
    assert saved["variables"][1]["choices"] == [{"label": "<lambda>"}, {"label": "abs"}]
    calls = pickle.loads(pickle.dumps(first.calls))
    assert next(iter(calls)) == next(iter(sdfl_dist.load(tmp_path).calls))
    assert again(120).nfev > 40


@pytest.mark.long
def test_objects_reach_workers_on_ray(script, tmp_path):
    (tmp_path / "rules.py").write_text("def double(v):\n    return 2 * v\n")
    done = script("""
        import enum, rules, sdfl_dist
        class Size(enum.Enum):
            SMALL, LARGE = 1, 10
        def model(rule, size):
            return rule(size.value) + (size is Size.LARGE)
        choices = {"rule": [rules.double, lambda v: -v], "size": list(Size)}
        points = [{"rule": rule, "size": Size.LARGE} for rule in choices["rule"]]
        print(sdfl_dist.estimate(model, points, 2, choices=choices, workers=1).mean.tolist())
    """)
    assert done.stdout == "[21.0, -9.0]\n"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"choices": CHOICES | {"r": [10e3, 33e3, 15e3]}},
            r"changes the choices of r from \[33000,",
        ),
        ({"choices": CHOICES | {"policy": ["=1+1", "li fo", None, True]}}, "choices of policy"),
        ({"choices": CHOICES | {"policy": ["=1+1", "lifo", None, 1]}}, "choices of policy"),
        ({"choices": CHOICES | {"a": [2.0, 3.0]}}, "choices of a from none to"),
        ({"starts": 2}, "starts from 1 to 2"),
        ({"x0": START | {"policy": "lifo"}}, r"start of policy from '=1\+1' to 'lifo'"),
        ({"constraints": "a >= 0.81"}, "the constraints"),
    ],
)
def test_a_resume_with_a_change_is_refused_by_name(tmp_path, change, words):
    begin(tmp_path, budget=30, constraints="a >= 0.8")
    with pytest.raises(InputError, match=words):
        begin(tmp_path, **{"constraints": "a >= 0.8"} | change)


def test_other_spellings_resume(tmp_path):
    first = begin(tmp_path, constraints="a >= 0.8", objective="2 * value")
    choices = CHOICES | {"r": np.array([33000, 10000, 15000])}
    second = begin(tmp_path, constraints="a>=0.80", objective="2.0*value", choices=choices)
    assert second.fun == first.fun


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"starts": 2, "bounds": [(0, 5), (0, None)]}, r"give x\[1\] both a lower and an upper"),
        ({"starts": 2, "method": Paper()}, "cannot have several starts"),
        ({"choices": {"x[0]": ["a", "b"]}, "method": Paper()}, "takes no choices"),
        ({"starts": 5, "budget": 49}, "at least 50, or no more than starts=4"),
        *(({"starts": bad}, "whole number of at least 1") for bad in (0, 1.5, True, "2", [1])),
    ],
)
def test_what_cannot_be_combined_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        run(bowl, [1, 3], **{"bounds": (0, 5)} | options)


@pytest.mark.parametrize(
    "points",
    [
        [{"r": 10000, "policy": "b"}, {"policy": "a", "r": 33e3}],
        [[1, 1], [0, 0]],
        [(10e3, "b"), (33e3, "a")],
        pd.DataFrame({"r": [10e3, 33e3], "policy": ["b", "a"]}),
    ],
)
def test_estimate_takes_choices(points):
    options = {"choices": {"r": [33e3, 10e3], "policy": ["a", "b"]}, "names": ["r", "policy"]}
    found = sdfl_dist.estimate(lambda x: x[1], points, 2, objective="r + value", **options, **QUIET)
    assert found.mean.tolist() == [10001, 33000] and found.points.tolist() == [[1, 1], [0, 0]]


def test_scipy_and_calibrate_take_both(tmp_path):
    options = {"choices": {"x[1]": ["a", "b"]}, "starts": 2, "budget": 80} | QUIET
    result = scipy.optimize.minimize(
        bowl,
        [3, 0],
        method=sdfl_dist.scipy_method,
        bounds=[(0, 5), (None, None)],
        options=options | {"run_dir": tmp_path},
    )
    assert result.variables["x[1]"] in ("a", "b")
    assert json.loads((tmp_path / "settings.json").read_text())["starts"] == 2
    fitted = sdfl_dist.calibrate(
        lambda x, rng: x[[0, 0, 1]] + rng.normal(size=3),
        [3, "b"],
        [1, 1, 0],
        bounds=(0, 5),
        **options,
    )
    assert fitted.variables["x[1]"] in ("a", "b")


@pytest.mark.parametrize(
    ("fun", "ending"),
    [
        (lambda rule, name: 1 / 0, """rule=choices['rule'][1], name="it's")  # rule=Rule.LIFO"""),
        (lambda x: 1 / 0, """np.array([1.0, 0.0]))  # rule=Rule.LIFO, name="it's\""""),
    ],
)
def test_the_line_that_repeats_a_call_shows_its_choices(fun, ending):
    with pytest.raises(SimulatorError) as caught:
        run(fun, {"rule": Rule.LIFO, "name": "it's"}, choices={"rule": Rule, "name": ["it's", "b"]})
    assert str(caught.value).endswith(ending)
