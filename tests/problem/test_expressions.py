"""The texts of objectives and constraints."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import InputError
from sdfl_dist.problem.goals.expressions import evaluate
from sdfl_dist.problem.goals.goal import make_goal
from sdfl_dist.problem.goals.parsing import Parser
from sdfl_dist.problem.variables import make_problem
from sdfl_dist.search.surrogate.responses import Responses

NUMBERS = {"a": 1.7, "b": 0.6, "c": 2.9}
texts = st.recursive(
    st.sampled_from([*NUMBERS, "2.0", "0.25", "1e-1"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([" + ", "-", " * ", "/"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("abs({}) ** 2".format),
        st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(
            "{0[0]}({0[1]}, {0[2]})".format
        ),
    ),
    max_leaves=12,
)


def value_of(text, **names):
    return evaluate(Parser("objective", text).sides[0], NUMBERS | names)


@given(texts)
def test_arithmetic_is_pythons(text):
    try:
        expected = eval(text, {}, NUMBERS)
    except ZeroDivisionError:
        return
    assert value_of(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2", 1),
        ("1_000 + .5 + 1. + 2E3", 3001.5),
        ("sqrt(9) + log(exp(2)) + max(1, 2, 3)", 8),
        ("3 × 4 − 2", 10),
        ("yield / lambda + `mean wait` + queue.wait + x[1] + température", 14),
    ],
)
def test_spellings(text, expected):
    names = {"yield": 8, "lambda": 2, "mean wait": 1, "queue.wait": 2, "x[1]": 3, "température": 4}
    assert value_of(text, **names) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').system('touch taken') <= 1", "not one of its functions"),
        ("[c for c in ()] <= 1", r"cannot have \["),
        ("wait < 5", "Write <="),
        ("wait = 5", "Write <=, >= or =="),
        ("wait", "compares nothing"),
        ("wait ^ 2 <= 5", r"with \*\*"),
        ("share >= 80%", "such as 0.8"),
        ("share >= 0,8", "decimal point"),
        ("2 wait <= 5", "operator missing"),
        ("wait <= 5 and rate <= 2", "text of its own"),
        ("(wait <= 5", "cannot have <="),
        ("wait <= (5", r"lacks a \)"),
        ("wait <=", "not complete"),
        ("mean(wait) <= 5", "stands for its mean"),
        ("sqr(wait) <= 5", "meant to be sqrt"),
        ("max(wait + 1) <= 5", "two or more"),
        ("1 <= 2", "names no variable"),
        ("wait == 5", "for variables alone"),
        ("rat == 5", "meant to be rate"),
        ("wait / 0 <= 5", "divides by zero"),
        ("wait <= 9 ** 9 ** 9 ** 9", "overflows"),
        ("wait <= 1e999", "overflows"),
        ("wait <= log(-1)", "not a number"),
        ("(" * 4000 + "wait" + ")" * 4000 + " <= 1", "nested"),
        ("-" * 9000 + "wait <= 1", "nested"),
        ("wait" + "**wait" * 1000 + " <= 1", "nested"),
        ("wait + " * 10**6 + "1 <= 1", "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause_and_stay_short(text, words):
    with pytest.raises(InputError, match=words) as caught:
        make_goal(None, text, ("rate",), np.ones(1), np.zeros(1, bool), {})
    assert len(str(caught.value)) < 400


def test_longest_sum_needs_no_deep_recursion():
    assert value_of("+".join(["a"] * 4999)) == pytest.approx(4999 * 1.7)


@given(st.text("ab1.e+-*/()<=>,` [0]mx", max_size=12))
def test_any_text_is_read_or_refused(text):
    try:
        goal = make_goal(None, [text], ("a",), np.ones(1), np.zeros(1, bool), {})
    except InputError:
        return
    assert goal.constraints and all("=" in each.text for each in goal.constraints)


def test_range_is_two_constraints():
    goal = make_goal(None, "1<=a ≤ 3", ("a",), np.ones(1), np.zeros(1, bool), {})
    assert [each.text for each in goal.constraints] == ["1 <= a", "a <= 3"]
    assert [goal.slack(each, np.array([2.5])) for each in goal.constraints] == [1.5, 0.5]


@given(texts, texts)
def test_goal_of_the_responses_means_is_the_goal_of_the_outputs_means(left, right):
    """`a` is a variable, and `b` and `c` are outputs."""
    problem = make_problem({"a": 1.7}, None, None, None, None)
    try:
        goal = make_goal(
            f"b + {left}", f"c / b >= {right}", problem.names, problem.x0, problem.integer, {}
        )
    except InputError:
        return
    responses = Responses(dataclasses.replace(problem, goal=goal))
    calls = np.random.default_rng(0).uniform(1, 2, (5, 2))
    means = responses.of_calls(problem.x0, calls).mean(axis=0)
    found = [responses.evaluate(each, problem.x0, means) for each in responses.functions]
    expected = [
        goal.evaluate(goal.objective, problem.x0, calls.mean(axis=0)),
        -goal.slack(goal.constraints[0], problem.x0, calls.mean(axis=0)),
    ]
    if all(map(math.isfinite, expected)):
        assert np.array(found) == pytest.approx(np.array(expected), rel=1e-9, abs=1e-9)
