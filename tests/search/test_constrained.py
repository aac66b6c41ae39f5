"""Constraints on outputs, and objectives that are expressions."""

import numpy as np
import pytest
from helpers import fingerprint, noise_free, own_noise, run
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls

from sdfl_dist import InputError, Paper, load, maximize

regimes = pytest.mark.parametrize("paired", [True, False], ids=["paired", "independent"])
ROTA = {
    "x0": {"early": 14, "late": 14},
    "bounds": (1, 30),
    "integrality": True,
    "objective": "60 * early + 78 * late",
    "constraints": ["answered / offered >= 0.83", "early + late <= 40"],
    "budget": 300,
}
DISC = {"x0": [0.5, -0.5], "objective": "cost", "constraints": "size <= 2", "budget": 200}


def day(early, late, rng):
    """15 and 8 answer 84.0%, and the next cheaper rotas 82.9% at most."""
    offered = rng.poisson([300, 200])
    answered = np.minimum(offered, rng.poisson([20 * early, 16 * late]))
    return {"answered": answered.sum(), "offered": offered.sum()}


def disc(x, rng):
    """Within a size of 2, it is cheapest at (1, 1), for 8."""
    return {"cost": np.sum((x - 3) ** 2) + 0.3 * rng.normal(), "size": x @ x + 0.3 * rng.normal()}


def results(model, paired, runs, **options):
    def simulate(x, seed):
        return model(x, np.random.default_rng(seed) if paired else own_noise(x, seed))

    return [run(simulate, rng=i, **options) for i in range(runs)]


@pytest.mark.long
@usually
@regimes
def test_curved_boundary_is_reached_from_the_safe_side(paired):
    found = results(disc, paired, 10, **DISC)
    answers = np.array([result.x for result in found])
    assert ((answers**2).sum(axis=1) <= 2).sum() >= 8
    assert np.median(((answers - 3) ** 2).sum(axis=1)) < 8.4
    assert all(result.constraints[0].binding for result in found)


@pytest.mark.long
@usually
def test_cheapest_rota_that_answers_enough_calls():
    found = [run(day, rng=i, **ROTA, confirm=False) for i in range(4)]
    assert all(1500 < result.fun < 1600 and result.success for result in found)
    result = found[0]
    assert [type(staff) for staff in result.variables.values()] == [int, int]
    assert result.interval == (result.fun, result.fun) and result.nfev == 300
    share = result.outputs["answered"].mean / result.outputs["offered"].mean
    assert result.constraints[0].slack == pytest.approx(share - 0.83)
    assert "answered / offered >= 0.83: " in str(result)
    assert len(str(result).split("\n")) <= 14 + bool(result.advice)


@usually
def test_names_stand_for_means_so_a_ratio_is_of_means():
    def model(x, rng):
        """The ratio of the means is x / 5.5, and the mean of the ratios three times that."""
        return {"a": x[0], "b": rng.choice([1, 10])}

    options = {"objective": "x[0]", "constraints": "a / b >= 1", "bounds": (0, 20)}
    assert 5.3 < run(model, [10], **options, confirm=False).x[0] < 7


@usually
def test_paper_takes_an_objective_that_is_an_expression():
    method = Paper(c=1, eps_f=0.1, variance=1e-2)
    result = run(disc, [0.5, -0.5], objective="abs(cost + size)", step=1, method=method)
    assert result.improvement_interval[0] > 5


@usually
def test_square_of_a_mean_does_not_reward_low_noise():
    def model(x, rng):
        return x[0] * (1 + rng.normal())

    result = run(model, [3], objective="(value - 1) ** 2", budget=600)
    assert result.x[0] == pytest.approx(1, abs=0.2)
    assert result.interval[0] <= (result.x[0] - 1) ** 2 <= result.interval[1]


@pytest.mark.long
@usually
@regimes
def test_chance_constraint_that_the_start_never_breaks(paired):
    def model(x, rng):
        return {"short": rng.normal(100, 10) > x[0]}

    options = {"objective": "x[0]", "constraints": "short <= 0.1", "budget": 500, "confirm": False}
    stocks = np.array([each.x[0] for each in results(model, paired, 6, x0=[200], **options)])
    assert (stocks >= 112.8).sum() >= 5 and np.median(stocks) < 120


@pytest.mark.long
@usually
@noise_free
def test_rare_event_is_not_taken_for_an_impossible_one():
    """About four calls of a run would show the event at its limit."""

    def model(x, rng):
        return {"late": rng.random() < 0.3 * np.exp(-x[0])}

    options = {"objective": "x[0]", "constraints": "late <= 0.02", "bounds": (0, 10), "budget": 200}
    found = results(model, True, 8, x0=[1.5], **options, confirm=False)
    chances = np.array([0.3 * np.exp(-each.x[0]) for each in found])
    assert chances.max() < 0.06 and 0.0002 < np.median(chances) < 0.02
    assert not any("keep the start" in each.message for each in found)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:All replications")  # a run may meet no shortage at all
@usually
def test_search_under_a_chance_does_not_leap_far_beyond_its_start():
    def model(x, rng):
        return {"short": (rng.normal([100, 50], 10) > x).any()}

    goal = {"objective": "x[0] + x[1]", "constraints": "short <= 0.15", "confirm": False}
    assert (
        max(each.fun for each in results(model, False, 8, x0=[150, 100], **goal, budget=300)) < 400
    )


def test_without_a_search_nothing_is_said_to_be_expected():
    result = run(disc, **DISC | {"x0": [3, 3], "bounds": (3, 3), "budget": 40})
    assert (
        result.message == 'All variables are fixed. On fresh seeds the answer violates "size <= 2".'
    )


@usually
def test_start_where_the_constraint_shows_no_slope():
    def model(x, rng):
        return {"served": np.clip(x[0] - 20 + rng.normal(), 0, 10)}

    result = run(model, [3], objective="x[0]", constraints="served >= 5", bounds=(0, 100))
    assert 24.9 < result.x[0] < 26 and "keep the start" not in result.message


@usually
def test_impossible_target_gives_the_nearest_point():
    result = run(disc, **DISC | {"constraints": ["cost <= 50", "size <= -1"]})
    assert (result.success, result.status) == (False, 6) and np.abs(result.x).max() < 0.3
    assert [each.status for each in result.constraints] == ["met", "violated"]
    assert 'No point was found that meets "size <= -1": the answer is the nearest' in result.message


@usually
def test_constraint_that_does_not_bind_costs_nothing():
    result = run(disc, **DISC | {"constraints": "size <= 40"})
    assert result.x == pytest.approx([3, 3], abs=0.02) and "meets the constraint" in result.message
    assert not result.constraints[0].binding


@noise_free
@pytest.mark.parametrize("integer", [False, True])
def test_without_noise_the_constraint_holds_exactly(integer):
    def model(x):
        return {"cost": np.sum((x - 3) ** 2), "size": x @ x}

    result = run(model, **DISC | {"x0": [-2, 0], "integrality": integer, "budget": 300})
    assert result.x @ result.x <= 2 and result.fun == pytest.approx(8, abs=1e-5)
    assert result.constraints[0].status == "met"


@usually
def test_exact_constraint_beside_a_noisy_objective():
    found = results(lambda x, rng: disc(x, rng) | {"size": x @ x}, False, 4, **DISC)
    assert all(each.constraints[0].status == "met" and each.x @ each.x > 1.97 for each in found)


@usually
def test_maximize_with_mixed_variables_and_failures():
    def model(n, rate, rng):
        if rng.random() < 0.05:
            raise RuntimeError
        return {"made": n * rate + rng.normal(), "heat": n + rate**2 + 0.1 * rng.normal()}

    goal = {"objective": "made", "constraints": "heat <= 12", "integrality": {"n": True}}
    result = maximize(model, {"n": 2, "rate": 1.0}, **goal, budget=400, rng=1, workers=0)
    n, rate = result.variables.values()
    assert n + rate**2 <= 12 and n * rate > 15.3 and result.nfail


def test_outputs_that_are_only_recorded_change_nothing():
    def model(x, rng):
        return disc(x, rng) | {f"extra{k}": rng.normal() for k in range(50)}

    few, many = run(disc, **DISC), run(model, **DISC)
    assert (many.x == few.x).all() and many.interval == few.interval
    assert len(many.outputs) == len(many.history[-1]["outputs"]) == 52


def test_named_output_gives_the_run_of_a_plain_number():
    named = run(disc, [0.5, -0.5], objective="cost", budget=100)
    plain = run(lambda x, rng: disc(x, rng)["cost"], [0.5, -0.5], budget=100)
    assert (named.x.tolist(), named.interval) == (plain.x.tolist(), plain.interval)


@pytest.mark.long
def test_same_bits_on_workers():
    assert fingerprint(run(day, **ROTA, workers=2)) == fingerprint(run(day, **ROTA))


@pytest.mark.parametrize("stop", [2, 70, 135])
@pytest.mark.parametrize("sweeps", [0, 2])
def test_resume_ends_on_the_same_bits(tmp_path, stop, sweeps):
    options, model = DISC | {"constraints": ["size <= 2", "x[0] <= 0.9"]}, Interrupted(disc)
    with last_checkpoint_after(sweeps) as callback:
        cut = run(model.after(stop), **options, run_dir=tmp_path, callback=callback)
    assert cut.provisional and load(tmp_path).constraints[0].status == "undecided"
    resumed = run(model.after(None), **options, run_dir=tmp_path)
    assert fingerprint(resumed) == fingerprint(run(disc, **options)) == fingerprint(load(tmp_path))
    assert repeated_calls(tmp_path) == 1


def test_run_is_extended_but_not_given_another_goal(tmp_path):
    first = run(disc, **DISC | {"budget": 80}, run_dir=tmp_path)
    for change in ({"objective": "size"}, {"constraints": "size <= 3"}, {"constraints": None}):
        with pytest.raises(InputError, match=f"changes the {next(iter(change))}"):
            run(disc, **DISC | change, run_dir=tmp_path)
    longer = run(disc, **DISC | {"constraints": ["size<=2"]}, run_dir=tmp_path)
    assert longer.nit > first.nit and longer.constraints[0].binding


@pytest.mark.parametrize(
    ("objective", "words"), [("exp(1000 * cost)", "overflows"), ("log(-cost)", "is undefined")]
)
def test_goal_without_a_value_at_the_start_is_refused_and_can_be_mended(objective, words, tmp_path):
    model = Interrupted(disc)
    with pytest.raises(InputError, match=f"{words} at the start, where cost is about 18"):
        run(model, [0.5, -0.5], objective=objective, run_dir=tmp_path)
    assert len(model.points) == 4
    assert run(model, [0.5, -0.5], objective="cost", budget=40, run_dir=tmp_path).success


@usually
def test_prices_do_not_depend_on_the_objectives_unit():
    def simulate(x, rng):
        return {"c": 1e-15 * rng.normal(((x - 5) ** 2).sum(), 0.01), "g": rng.normal(x[0], 0.01)}

    result = run(simulate, [1, 1], objective="c", constraints="g <= 2", budget=150)
    assert result.constraints[0].price / 1e-15 == pytest.approx(6, rel=0.2)
