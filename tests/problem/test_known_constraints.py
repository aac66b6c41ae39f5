"""Constraints on the variables alone, which hold at every call."""

import pickle

import numpy as np
import pytest
import scipy.optimize
from helpers import Recorder, bowl, fingerprint, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from scipy.optimize import LinearConstraint, NonlinearConstraint

from sdfl_dist import InputError, Paper, SdflWarning, estimate, load, scipy_method
from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.variables import make_problem

NAMES = ["a", "b", "c"]


def solved(x0, constraints, **options):
    recorder = Recorder()
    result = run(
        recorder, x0, constraints=constraints, names=NAMES[: len(x0)], **{"budget": 200} | options
    )
    return result, np.array(recorder.points).T


@usually
def test_slanted_boundary_is_followed_and_never_crossed():
    result, (a, b) = solved([8, 0.5], "a + 2 * b >= 8")
    assert (a + 2 * b >= 8).all() and (b + a + b >= 8).all()
    assert result.x == pytest.approx([2, 3], abs=0.1)
    assert 0 <= result.constraints[0].slack < 1e-4
    assert (result.constraints[0].status, result.constraints[0].binding) == ("met", True)


@usually
@pytest.mark.parametrize("lowest", [0, 0.01])
def test_shares_sum_to_one_at_every_call(lowest):
    result, calls = solved([0.8, 0.1, 0.1], "a + b + c == 1", bounds=(lowest, 1))
    assert np.abs(calls.sum(axis=0) - 1).max() < 1e-12 and calls.min() >= lowest
    assert result.x == pytest.approx([1 / 3] * 3, abs=0.06)


@usually
def test_curved_equality():
    result, (a, b) = solved([3, -4], "a ** 2 + b ** 2 == 25")
    assert np.abs(a * a + b * b - 25).max() < 1e-10
    assert result.x == pytest.approx([12.5**0.5] * 2, abs=0.2)


@usually
@pytest.mark.parametrize(
    ("constraint", "integer", "answer"),
    [
        ("a + b + c == 12", True, [4, 4, 4]),
        ("a + b + c >= 12", True, [4, 4, 4]),
        ("a + b + c == 12", [True, False, False], [4, 4, 4]),
    ],
)
def test_integers(constraint, integer, answer):
    result, calls = solved([10, 1, 1], constraint, integrality=integer)
    assert not (calls[0] % 1).any() and calls.sum(axis=0).min() > 12 - 1e-11
    assert result.x == pytest.approx(answer, abs=0.1)


def test_rounding_excludes_no_point_on_the_boundary():
    result = run(
        lambda x, rng: rng.normal() - x[0],
        [3],
        integrality=True,
        constraints="0.1 * x[0] <= 0.3",
        budget=40,
    )
    assert result.x == 3 and result.constraints[0].slack == 0
    assert not solved([0.1, 0.2], "a + b <= 0.3", budget=20)[0].notes
    for point, rule, status in [
        ([0.1, 0.2], "<= 0.3", "met"),
        ([5e-12] * 2, "== 2e-12", "violated"),
    ]:
        found = estimate(bowl, point, 2, constraints=f"x[0] + x[1] {rule}", workers=0)
        assert found.constraints[0][0].status == status


def test_start_is_moved_only_in_the_variables_that_need_it():
    with pytest.warns(SdflWarning, match="moved to a=[\\d.]+\\. "):
        assert solved([0.5, 0.5], "log(a - 1) >= 0", budget=10)[1][1, 0] == 0.5


@usually
def test_fixed_variable_counts_in_a_constraint():
    result, (a, b) = solved([6, 2], "a - b >= 1", bounds={"b": (2, 2)})
    assert (a >= 3).all() and result.x == pytest.approx([3, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("x0", "constraints", "integer", "moved"),
    [
        ([4, 4], "a + b <= 6", False, [3, 3]),
        ([0, 0], "a * b >= 4", False, None),
        ([1, 1], "7 * a + 11 * b == 100", True, [8, 4]),
    ],
)
def test_start_that_breaks_one_is_moved_with_a_note(x0, constraints, integer, moved, tmp_path):
    options = {"bounds": (0, 20), "integrality": integer, "budget": 40, "run_dir": tmp_path}
    with pytest.warns(SdflWarning, match="it was moved to a="):
        result, calls = solved(x0, constraints, **options)
        assert fingerprint(solved(x0, constraints, **options)[0]) == fingerprint(result)
    assert calls[:, 0] == pytest.approx(moved) if moved else (calls.prod(axis=0) >= 4).all()
    assert "The start breaks" in result.notes[0] and load(tmp_path).notes == result.notes


@pytest.mark.parametrize(
    ("constraints", "options", "words"),
    [
        (["a + b <= 1", "a + b >= 2"], {}, '"a \\+ b <= 1" and "a \\+ b >= 2" together'),
        (["a >= 0", "a + b >= 30"], {"bounds": (0, 9)}, 'satisfies "a \\+ b >= 30"\\.'),
        ("a ** 2 + b ** 2 <= -1", {}, "No point"),
        ("2 * a + 4 * b == 7", {"integrality": True, "bounds": (0, 50)}, "whole integers"),
        ("a >= 4", {"bounds": (3, 3)}, "No point"),
        ("exp(1000 * a) <= 5", {}, "overflows"),
        (LinearConstraint([1, 1, 1], 0, 1), {}, "each of the 2 variables"),
        (NonlinearConstraint(sum, 2, 1), {}, "Nothing can satisfy"),
        ({"type": "ineq", "fun": lambda x: x["wait"]}, {}, "must be a text"),
        ([lambda x: x[0]], {}, "must be a text such as"),
        ("a <= 5", {"method": Paper()}, r"^[^.]*takes no constraints[^.]*\.$"),
    ],
)
def test_refused_before_any_call(constraints, options, words):
    recorder = Recorder()
    with pytest.raises(InputError, match=words):
        run(recorder, [3, 3], names=["a", "b"], constraints=constraints, **options)
    assert not recorder.points


@pytest.mark.parametrize(
    "form",
    [
        LinearConstraint([[1, 2], [1, 0]], [8, -np.inf], [np.inf, 20]),
        NonlinearConstraint(lambda x: [x[0] + 2 * x[1], x[0]], [8, -np.inf], [np.inf, 20]),
        [{"type": "ineq", "fun": lambda x, k: [x[0] + 2 * x[1] - k, 20 - x[0]], "args": (8,)}],
    ],
    ids=["linear", "nonlinear", "dict"],
)
def test_scipys_forms_through_scipy(form, tmp_path):
    recorder, options = Recorder(), {"budget": 150, "rng": 1, "workers": 0, "run_dir": tmp_path}
    result = scipy.optimize.minimize(
        recorder, [8, 0.5], method=scipy_method, constraints=form, options=options
    )
    assert (np.array(recorder.points) @ [1, 2] >= 8).all()
    assert result.x == pytest.approx([2, 3], abs=0.15)
    assert [each.binding for each in result.constraints] == [True, False]
    assert result.constraints[1].slack == pytest.approx(20 - result.x[0])
    assert fingerprint(load(tmp_path)) == fingerprint(pickle.loads(pickle.dumps(result)))


def test_resume_notices_another_function(tmp_path):
    def solve(limit):
        constraint = {"type": "ineq", "fun": lambda x: limit - x[0]}
        return run(bowl, [3.0], constraints=constraint, budget=30, run_dir=tmp_path)

    assert fingerprint(solve(5)) == fingerprint(solve(5))
    with pytest.raises(InputError, match="changes the constraints"):
        solve(6)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 4))
def test_points_are_brought_into_any_polytope(seed, variables, count):
    rng = np.random.default_rng(seed)
    space = make_problem(np.zeros(variables), (-5, 5), rng.random(variables) < 0.3, None, 1).space
    matrix, room = rng.normal(size=(count, variables)), rng.uniform(0.5, 2, count)
    feasible = FeasibleSet(space, lambda x: room - x @ matrix.T, np.zeros(count, bool))
    points = space.nearest(2 * rng.normal(size=(20, variables)))
    found = feasible.nearest(points, space.step)
    assert len(found) >= 16 and (found @ matrix.T <= room).all()
    assert (space.nearest(found) == found).all()
    inside = points[feasible.contains(points)]
    assert (feasible.nearest(inside, space.step) == inside).all()
