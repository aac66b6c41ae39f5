"""Starts, bounds and points that have labels, and names that are only data."""

import csv
import unicodedata

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import bowl, run
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from sdfl_dist import Command, InputError, SdflError, estimate, load
from sdfl_dist.problem.domain.by_name import by_name
from sdfl_dist.problem.goals.constraints import Linear, linear_constraint, parse_constraint
from sdfl_dist.problem.variables import make_problem

X0 = pd.Series({"rate": 1.5, "staff": 3})
BOX = pd.DataFrame({"min": [1, 0], "max": [5, None]}, ["staff", "rate"])


def problem(**arguments):
    found = by_name(arguments, "x0", True)
    return make_problem(*map(found.get, ("x0", "bounds", "integrality", "names", "step")))


@pytest.mark.parametrize(
    "x0", [{"x0": X0}, {"x0": dict(X0)}, {"x0": X0[::-1], "names": ["rate", "staff"]}]
)
@pytest.mark.parametrize(
    "bounds",
    [
        BOX,
        BOX.T,
        BOX.set_axis(["Lower", "x_upper"], axis=1).iloc[:, ::-1],
        BOX[::-1].reset_index(drop=True),
        pd.Series({"staff": (1, 5), "rate": (0, None)}),
        xr.DataArray(BOX),
    ],
)
def test_each_labelled_argument_goes_by_its_labels(x0, bounds):
    whole, step = pd.Series({"staff": True, "rate": False}), pd.Series({"staff": 2})
    found = problem(**x0, bounds=bounds, integrality=whole, step=step)
    assert found.names == ("rate", "staff") and found.x0.tolist() == [1.5, 3]
    assert [found.lower.tolist(), found.upper.tolist()] == [[0, 1], [np.inf, 5]]
    assert found.integer.tolist() == [False, True] and found.step[1] == 2


def test_labels_that_give_no_names_still_match():
    found = problem(x0=pd.Series([1.5, 3], [20, 10]), step=pd.Series([2, 7], [10.0, 20.0]))
    assert problem(x0=[3, 1], bounds=BOX.T).lower.tolist() == [1, 0]
    assert found.names == ("x[0]", "x[1]") and found.step.tolist() == [7, 2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": BOX.rename({"staff": "staf"})}, "'staf'.* meant to be staff"),
        ({"integrality": pd.Series({"a": True, "b": False})}, "'a', which is not a variable"),
        ({"step": pd.Series([1, 2], ["rate", "rate"])}, "rate twice"),
        ({"bounds": BOX.set_axis(["start", "max"], axis=1)}, "has start and max"),
        ({"bounds": pd.Series({"A": 0, "B": 10})}, "has A and B"),
        ({"bounds": (X0 - 1, X0 + 1)}, "lower bounds and then the upper"),
        ({"names": ["rate", "crew"]}, "'staff', which is not a variable"),
    ],
)
def test_labels_that_do_not_fit_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        problem(x0=X0, **arguments)


def test_a_series_gives_names_unless_the_program_was_written_for_none(tmp_path):
    assert run(lambda rate, staff, rng: rng.normal(rate), X0, budget=20).names == tuple(X0.index)
    assert run(bowl, X0, constraints="x[1] >= 2", budget=20).names == ("x[0]", "x[1]")
    assert run(lambda x, rng: bowl(x[:1], rng), pd.Series({"x": 3.0}), budget=20).names == ("x",)
    echo = Command("sh -c 'echo $(({seed} % 7))' {x[0]} {x[1]}")
    assert run(echo, X0, budget=20).nfev == 20
    run(bowl, X0.to_numpy(), budget=20, run_dir=tmp_path)
    assert run(bowl, X0, budget=60, run_dir=tmp_path).nfev == 60


@pytest.mark.parametrize("names", [None, ["a", "b"]])
@pytest.mark.parametrize(
    "points",
    [
        pd.DataFrame({"b": [1, 2], "a": [3.5, 4]}),
        [pd.Series({"b": 1, "a": 3.5}), pd.Series({"a": 4, "b": 2})],
    ],
)
def test_points_go_by_their_labels(points, names):
    fun = (lambda x: x[0]) if names else (lambda a, b: a)
    assert estimate(fun, points, 2, names=names, workers=0).mean.tolist() == [3.5, 4]


NAMES = ["torque N·m", "Mon–Fri", "a  b", "a×b", "stock[A]", unicodedata.normalize("NFD", "débit")]


@pytest.mark.parametrize("name", NAMES)
def test_no_name_is_respelt(name, tmp_path):
    def simulate(x, rng):
        return {name: bowl(x, rng), f"{name}é\u0301": 1.0}

    goal = {"objective": f"`{name}`", "constraints": f"`{name}` ≤ 99 − `x {name}`"}
    result = run(simulate, {f"x {name}": 3, "y": 3}, **goal, budget=30, run_dir=tmp_path)
    for each in (result, load(tmp_path)):
        assert list(each.outputs) == [name, f"{name}é\u0301"] and each.fun == result.fun
        assert each.constraints[0].text == f"`{name}` <= 99 - `x {name}`"


def test_accents_match_whether_or_not_they_stand_apart():
    apart = unicodedata.normalize("NFD", "coût")
    assert run(lambda x, rng: {apart: bowl(x, rng)}, [3], objective="coût", budget=20).success


@pytest.mark.parametrize("name", [*NAMES, "a`b", "min", "1e3"])
def test_a_linear_constraint_takes_any_name(name, tmp_path):
    limit = LinearConstraint([[1, 2]], lb=5)
    for budget in (30, 90):
        result = run(bowl, {name: 3, "y": 3}, constraints=limit, budget=budget, run_dir=tmp_path)
    assert result.x @ [1, 2] >= 5 and load(tmp_path).constraints == result.constraints


@given(
    st.tuples(*[st.sampled_from([0.0, 1.0, -1.0, 2.5, -1e-7])] * 3),
    st.sampled_from(["<=", ">=", "=="]),
    st.sampled_from([0.0, -3.0, 1e22]),
)
def test_a_linear_constraint_is_what_its_text_says(weights, sign, end):
    """Format 2 has only the text, and a resume compares the two."""
    built = linear_constraint(Linear(weights, sign, end), names := ("a", "b c", "x[2]"))
    assert next(parse_constraint(built.text, names)).expression == built.expression


@pytest.mark.parametrize(
    "returned",
    [
        {"q.w": 1.0, "q": {"w": 2.0}},
        {"q": [1.0, 2.0], "q[0]": 3.0},
        {1: 1.0, "1": 2.0},
        pd.Series([1.0, 2.0], ["q", "q"]),
        '{"q": 1, "q": 2}',
    ],
)
def test_two_outputs_with_one_name_are_refused(returned):
    is_printed = isinstance(returned, str)
    fun = (
        Command(["sh", "-c", 'echo "$0"', returned, "{x[0]}"]) if is_printed else lambda x: returned
    )
    with pytest.raises(SdflError, match="Two of its outputs are named"):
        run(fun, [1], budget=20)


def test_a_constraints_function_gets_whole_numbers_and_still_leads_along_its_limit():
    price = dict(enumerate([0, 3, 5, 6, 9, 14]))
    limit = NonlinearConstraint(lambda x: price[x[0]] + price[x[1]], -np.inf, 15)
    space = {"bounds": [(0, 5)], "integrality": True, "constraints": limit}
    assert sorted(run(lambda x, rng: bowl(x - 4, rng), [1, 1], **space).x) == [3, 4]


@pytest.mark.parametrize(("limit", "status"), [("0.3", "met"), ("0.2999999999", "violated")])
def test_rounding_alone_violates_nothing(limit, status):
    def simulate(x, rng):
        return {"cost": bowl(x, rng), "weight": 0.1 + 0.2}

    result = run(simulate, [3], objective="cost", constraints=f"weight <= {limit}", budget=60)
    assert result.constraints[0].status == status and result.success == (status == "met")


def test_a_resume_takes_another_spelling_and_gives_what_load_gives(tmp_path):
    run(bowl, [3], constraints="value <= 0.8", budget=30, run_dir=tmp_path)
    result = run(bowl, [3], constraints="value<=0.80", budget=90, run_dir=tmp_path)
    assert result.nfev == 90 and result.message == load(tmp_path).message
    assert result.constraints[0].text == load(tmp_path).constraints[0].text


def test_a_formula_after_a_blank_stays_text_and_a_failed_export_keeps_the_file(tmp_path):
    texts, file = [" =1+1", "\u00a0@SUM(A1)"], tmp_path / "calls.csv"
    options = {"choices": {"p": texts}, "budget": 20, "run_dir": tmp_path}
    calls = run(lambda p, rng: rng.normal(), {"p": texts[0]}, **options).calls
    calls.to_csv(file)
    before = file.read_text("utf-8")
    assert {row["p"] for row in csv.DictReader(before.splitlines())} == {f"'{t}" for t in texts}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("os.fsync", lambda _: open("/dev/full", "wb", 0).write(b"x"))  # noqa: SIM115
        calls.to_csv(file)
    assert file.read_text("utf-8") == before and not list(tmp_path.glob(".*"))
