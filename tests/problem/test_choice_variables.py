"""Variables with choices: their arguments, their ranks, and what expressions see of them."""

import dataclasses
import enum
import functools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from sdfl_dist import InputError, SdflWarning
from sdfl_dist.problem.domain.choice_arguments import read_choices
from sdfl_dist.problem.goals.goal import make_goal
from sdfl_dist.problem.start import with_allowed_start
from sdfl_dist.problem.variables import make_problem

CHOICES = {"r": [33e3, 10e3, 15e3, 22e3], "policy": ["fifo", "lifo", "random"]}
START = {"a": 1.0, "r": 15000, "policy": "lifo"}
catalogues = st.lists(st.integers(-1000, 1000), min_size=2, max_size=12, unique=True)


class Level(enum.IntEnum):
    LOW, HIGH = 1, 2


def problem(x0=START, choices=CHOICES, constraints=None, **given):
    usual = dict.fromkeys(["bounds", "integrality", "step"]) | {"names": None}
    made = make_problem(x0, choices=choices, **usual | given)
    goal = make_goal(None, constraints, made.names, made.x0, made.integer, made.choices)
    return with_allowed_start(dataclasses.replace(made, goal=goal))


def test_a_choice_is_an_index_to_the_user_and_a_rank_to_the_search():
    made = problem()
    assert made.x0.tolist() == [1, 2, 1] and made.space.start.tolist() == [1, 1, 1]
    assert made.upper[1:].tolist() == [3, 2] and made.integer.tolist() == [False, True, True]
    assert made.by_name(made.x0) == START
    assert problem({"n": 4}, {"n": range(20)}).step.tolist() == [5]


@given(catalogues, st.data())
def test_reduce_undoes_expand_and_expressions_interpolate(values, data):
    made = problem({"f": "only", "r": values[0]}, {"f": ["only"], "r": values})
    ranks = np.array(data.draw(st.lists(st.floats(0, len(values) - 1), min_size=1)))[:, None]
    x = made.expand(ranks)
    assert made.reduce(x) == pytest.approx(ranks, abs=1e-8)
    expected = np.interp(ranks[:, 0], range(len(values)), sorted(values))
    assert made.goal.evaluate("r", x, np.empty(0)) == pytest.approx(expected, abs=1e-5)
    whole = np.arange(len(values), dtype=float)[:, None]
    assert [made.by_name(row)["r"] for row in made.expand(whole)] == sorted(values)
    assert (made.reduce(made.expand(whole)) == whole).all()


@given(catalogues, st.data())
def test_equal_bounds_fix_a_choice_at_its_index(values, data):
    made = problem({"r": values[0], "a": 1.0}, {"r": values})
    index = data.draw(st.integers(0, len(values) - 1))
    x0, lower, upper = (np.array([index, a]) for a in (1.0, -np.inf, np.inf))
    part = dataclasses.replace(made, x0=x0, lower=lower, upper=upper)
    x = part.expand(np.array([2.0]))
    assert part.by_name(x) == {"r": values[index], "a": 2} and part.reduce(x).tolist() == [2]
    assert part.goal.evaluate("r", x, np.empty(0)) == values[index]


@pytest.mark.parametrize(
    ("values", "is_ordered"),
    [
        ((3, 1.5, math.inf), True),
        (range(3), True),
        (np.array([0.5, 2]), True),
        (pd.Series([4, 2]), True),
        (np.array(["a", "b"]), False),
        ([np.int64(1), np.True_], False),
        ([False, True], False),
        ([1, None], False),
    ],
)
def test_any_sequence_gives_plain_values(values, is_ordered):
    choices = read_choices("c", values)
    assert choices.is_ordered == is_ordered and list(choices.values) == list(values)
    assert all(type(value).__module__ == "builtins" for value in choices.values)


def test_objects_have_distinct_labels_without_addresses():
    objects = [len, lambda: 1, lambda: 2, Level.LOW, (1, min), object(), functools.partial(max, 1)]
    labels = ("len", "<lambda> #1", "<lambda> #2", "Level.LOW", "(1, min)", "object", "max(1)")
    assert read_choices("c", objects).plain == labels
    assert not read_choices("c", Level).is_ordered
    assert problem({"c": "Level.LOW"}, {"c": objects}).x0.tolist() == [3]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"r": []}, "choices of r is empty"),
        ({"r": [15000, 15e3]}, "has 15000 twice"),
        ({"r": [15e3, math.nan]}, "has NaN"),
        ({"policy": "lifo"}, "must be a list"),
        ({"policy": {"lifo", "fifo"}}, "is a set"),
        ({"r": 15e3}, "must be a list"),
        ({"r": range(10**12)}, "Make r an integer"),
        ({"polcy": ["lifo"]}, "meant to be policy"),
        (["fifo", "lifo"], "a list for each name"),
        (CHOICES | {"policy": ["fifo", "LIFO"]}, "meant to be 'LIFO'"),
        (CHOICES | {"r": [1e3, 16e3]}, "meant to be 16000"),
    ],
)
def test_bad_choices_are_refused(choices, words):
    with pytest.raises(InputError, match=words):
        problem(choices=choices)


def test_a_list_has_indices_or_what_cannot_be_one():
    for x0 in ([1, 2, 1], np.array([1.0, 2, 1]), [1, 15e3, "lifo"]):
        assert problem(x0, names=list(START)).x0.tolist() == [1, 2, 1]
    assert problem([True], {"x[0]": [True, False]}).x0.tolist() == [0]
    assert problem([1], {"x[0]": [0, 1, 5]}).x0.tolist() == [1]
    assert problem({"a": 0.3}, {"a": np.arange(5) * 0.1}).x0.tolist() == [3]
    with pytest.warns(SdflWarning, match="is an index, and stands for 4"):
        assert problem([2], {"x[0]": [1, 2, 4]}).x0.tolist() == [2]
    with pytest.raises(InputError, match="neither an index from 0 to 2"):
        problem([3], {"x[0]": [1, 2, 4]})


@pytest.mark.parametrize(
    "given",
    [
        {"bounds": (0.5, 1.5), "integrality": False, "step": 0.1},
        {"bounds": Bounds(0.5, 1.5), "step": 100},
        {"bounds": [(0, 2), None, (0, 2)], "integrality": [False, None, True]},
        {"bounds": {"r": (1e3, 1e5)}, "step": [0.1, None, 1]},
        {"bounds": Bounds([0, 0, -np.inf], [2, 3, np.inf])},
    ],
)
def test_what_is_said_of_other_variables_passes_over_choices(given):
    made = problem(**given)
    rows = [part[1:].tolist() for part in (made.lower, made.upper, made.step, made.integer)]
    assert rows == [[0, 0], [3, 2], [1, 1], [True, True]]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"bounds": {"r": (1e4, 2e4)}}, "r has choices"),
        ({"bounds": [(0, 2), None, (0, 1)]}, "policy has choices"),
        ({"step": {"r": 5e3}}, "counts places"),
        ({"step": {"policy": 2}}, "no order"),
        ({"constraints": "policy + a <= 2"}, "computes with policy"),
        ({"constraints": "r <= 5000"}, "within the bounds and the choices was"),
    ],
)
def test_what_contradicts_the_choices_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        problem(**given)


def whole_policy(x):
    assert not (x[1:] % 1).any()
    return x[2]


@pytest.mark.parametrize(
    ("constraint", "moved"),
    [
        ("r + a <= 14e3", "r=10000"),
        ("r >= 23e3", "r=33000"),
        ("r == 22e3", "r=22000"),
        (NonlinearConstraint(whole_policy, 2, 2), "policy='random'"),
        (LinearConstraint([0, 1, 0], ub=0), "r=33000"),
    ],
)
def test_a_start_that_breaks_a_constraint_moves_to_another_choice(constraint, moved):
    with pytest.warns(SdflWarning, match=f"moved to {moved}\\. "):
        problem(constraints=constraint, bounds=(0, 5))


@given(catalogues, catalogues, st.data())
def test_an_allowed_pair_of_catalogue_values_is_found(first, second, data):
    most = data.draw(st.integers(min(first) + min(second), max(first) + max(second) - 1))
    with pytest.warns(SdflWarning, match="moved to"):
        x0 = {"p": max(first), "q": max(second)}
        made = problem(x0, {"p": first, "q": second}, f"p + q <= {most}")
    assert sum(made.by_name(made.x0).values()) <= most
