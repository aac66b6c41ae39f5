"""Confirming noisy constraints on fresh seeds: the margin, the looks, the second try, extending."""

import math
from unittest.mock import patch

import numpy as np
import pytest
from helpers import Recorder, fingerprint, noise_free, outcome, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import Interrupted, repeated_calls
from scipy.stats import binom

from sdfl_dist import InputError, SdflWarning, load
from sdfl_dist.problem.calls.confirmation import LOOKS, TAIL, ChanceLimit, safe_chance, tail_of
from sdfl_dist.search.adaptive.answer import find_answer
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.protocol import Answer

STOCK = {"x0": [9.0], "objective": "cost", "constraints": "wait <= 5", "budget": 200}


def shop(x, rng):
    """The wait is 5 at x = 5, and each unit more costs 2."""
    return {"cost": 2 * x[0] + 0.1 * rng.normal(), "wait": 10 - x[0] + rng.normal()}


def status(result):
    return result.constraints[0].status


class Drifting(Recorder):
    """The wait is longer than the search saw, once it has made so many calls."""

    def __init__(self, after, by):
        super().__init__(self.shop)
        self.after, self.by = after, by

    def shop(self, x, rng):
        found = shop(x, rng)
        return found | {"wait": found["wait"] + self.by * (len(self.points) > self.after)}


def calls_of_search(**options):
    return run(shop, **STOCK | options).history[-1]["nfev"]


@pytest.mark.long
@usually
def test_default_is_mostly_met_and_says_what_the_bolder_answer_would_gain():
    safe, bold = ([run(shop, **STOCK, rng=k, confirm=c) for k in range(10)] for c in (True, False))
    assert sum(status(each) == "met" for each in safe) >= 7
    assert sum(status(each) == "met" for each in bold) <= 3
    assert all(each.nfev <= 200 for each in safe) and all(each.nfev == 200 for each in bold)
    cost = np.median([2 * (a.x[0] - b.x[0]) for a, b in zip(safe, bold, strict=True)])
    assert np.median([each.safety_cost for each in safe]) == pytest.approx(cost, abs=0.2)
    assert 0 < cost < 0.6 and "confirm=False" in str(safe[0]) and "confirm=" not in str(bold[0])


@usually
def test_constraint_with_much_room_leaves_the_search_its_calls():
    far = STOCK | {"objective": "(cost - 16) ** 2", "constraints": "wait <= 9"}
    result = run(shop, **far)
    assert status(result) == "met" and math.isnan(result.safety_cost)
    assert result.history[-1]["nfev"] > 165


@usually
def test_clear_verdict_stops_early_and_says_what_it_left():
    result = run(Drifting(calls_of_search(), -3), **STOCK)
    assert status(result) == "met" and result.success and result.nfev < 160
    assert f"{200 - result.nfev} calls of the budget to spare" in result.message


@pytest.mark.long
@usually
def test_answer_that_fails_gives_way_to_a_safer_one_on_other_seeds(tmp_path):
    simulator = Drifting(searched := calls_of_search(budget=400), 0.5)
    result = run(simulator, **STOCK | {"budget": 400}, run_dir=tmp_path)
    points, seeds = np.ravel(simulator.points[searched:]), np.array(simulator.seeds[searched:])
    first, safer, start = dict.fromkeys(points)
    assert (safer, start) == (result.x[0], 9) and first < safer and status(result) == "met"
    assert not {*seeds[points == first]} & {*seeds[points == safer]}
    assert {*seeds[points == start]} <= {*seeds[points == safer]}
    assert result.x[0] in result.sensitivity["x[0]"].values and result.nfev <= 400
    assert fingerprint(load(tmp_path)) == fingerprint(result)


@pytest.mark.parametrize("stop", [125, 150, 185])
def test_resume_in_either_try_ends_on_the_same_bits(tmp_path, stop):
    """The search is made to aim short, so that there is a second try."""
    with patch(
        "sdfl_dist.search.local.find_answer", lambda *args: (find_answer(*args)[0], np.array([4.8]))
    ):
        whole, model = run(simulator := Recorder(shop), **STOCK), Interrupted(shop)
        assert len({x[0] for x in simulator.points[whole.history[-1]["nfev"] :]} - {9}) == 2
        assert run(model.after(stop), **STOCK, run_dir=tmp_path).status == 4
        resumed = run(model.after(None), **STOCK, run_dir=tmp_path)
    assert outcome(resumed) == outcome(whole) and repeated_calls(tmp_path) == 1


@pytest.mark.parametrize("confirm", [True, False])
@pytest.mark.parametrize("budgets", [[120], [60, 160]], ids=["new", "extended"])
def test_resume_in_the_final_estimate_repeats_no_call(tmp_path, confirm, budgets):
    def solve(model, name, budget):
        return run(model, **STOCK | {"budget": budget}, confirm=confirm, run_dir=tmp_path / name)

    plain, model = Interrupted(shop), Interrupted(shop)
    for budget in budgets[:-1]:
        solve(plain, "whole", budget), solve(model, "cut", budget)
    whole = solve(plain, "whole", budgets[-1])
    all_but_one = len(plain.points) - len(model.points) - 1
    assert solve(model.after(all_but_one), "cut", budgets[-1]).status == 4
    resumed = solve(model.after(None), "cut", budgets[-1])
    assert model.seeds == plain.seeds and outcome(resumed) == outcome(whole)


@pytest.mark.long
@pytest.mark.parametrize("noise", ["normal", "lognormal", "exponential"])
def test_risk_holds_over_all_looks_and_tries_where_every_finalist_is_broken_by_a_hair(noise):
    mean = {"normal": 0, "lognormal": math.exp(0.5), "exponential": 1}[noise]

    def simulate(x, seed):
        return getattr(own_noise(x, seed), noise)() - mean + 1e-6

    with patch.multiple(
        AdaptiveSearch,
        converged=False,
        need=1.0,
        hear=lambda *_: True,
        answer=lambda _: Answer(np.array([1.0])),
        safer=lambda *_: Answer(np.array([2.0])),
    ):
        goal = {"objective": "x[0]", "constraints": "value <= 0", "budget": 200}
        found = [run(simulate, [3], **goal, rng=k) for k in range(1500)]
    assert 0.5 < np.mean([each.x[0] == 2 for each in found]) < 1
    assert sum(status(each) == "met" for each in found) <= binom.ppf(0.99, 1500, TAIL)


@given(st.integers(1, 40))
def test_tails_of_all_looks_sum_to_no_more_than_one_intervals(tries):
    looks = (tail_of(k, look == 1) for k in range(1, tries + 1) for look in range(1, LOOKS + 1))
    assert sum(looks) <= TAIL + 1e-15


@given(st.floats(0.001, 0.9), st.integers(2, 3000), st.floats(0.3, 0.95))
def test_safe_chance_passes_as_often_as_asked(limit, calls, power):
    passing = (binom.cdf(np.arange(calls), calls, limit) <= tail_of(1)).sum()
    assert bool(passing) == (calls >= ChanceLimit("", "", limit).fewest_calls)
    chance = safe_chance(limit, calls, power)
    assert binom.cdf(passing - 1, calls, chance) == pytest.approx(power * bool(passing))


def rarely_late(x, rng):
    return {"cost": (x[0] - 1) ** 2 + 0.1 * rng.normal(), "late": False}


@pytest.mark.parametrize("text", ["late <= 0.05", "1 - late >= 0.95", "100 * late <= 5"])
def test_event_that_never_comes_gets_the_calls_that_confirm_its_limit_and_does_not_bind(text):
    (verdict,) = run(rarely_late, [3], objective="cost", constraints=text, budget=150).constraints
    assert (verdict.status, verdict.binding) == ("met", False) and math.isnan(verdict.price)


def test_chance_too_small_for_the_budget_is_named_at_the_start():
    simulator, goal = Recorder(rarely_late), {"objective": "cost", "constraints": "late <= 0.001"}
    with pytest.raises(SdflWarning, match='300 calls cannot confirm "late <= 0.001".* 4,127 calls'):
        run(simulator, [3], **goal, budget=300)
    assert len(simulator.points) == 4
    with pytest.warns(SdflWarning):
        result = run(rarely_late, [3], **goal, budget=300)
    assert status(result) == "undecided" and "4,127 calls" in result.notes[-1]
    assert result.history[-1]["nfev"] > 260
    assert "4,127" not in str(run(rarely_late, [3], **goal, budget=300, confirm=False))


@usually
def test_extension_spends_its_calls_on_the_verdict_first(tmp_path):
    first = run(shop, **STOCK, confirm=False, run_dir=tmp_path)
    assert status(first) == "undecided"
    simulator = Drifting(0, -0.5)
    with pytest.warns(SdflWarning, match="changed"):
        longer = run(simulator, **STOCK | {"budget": 400}, run_dir=tmp_path)
    assert {x[0] for x in simulator.points[:32]} == {first.x[0]}
    assert status(longer) == "met" and longer.nfev > 320 and repeated_calls(tmp_path) <= 2


@usually
def test_small_extension_goes_to_the_verdict_alone(tmp_path):
    first = run(simulator := Recorder(shop), **STOCK, confirm=False, run_dir=tmp_path)
    longer = run(simulator, **STOCK | {"budget": 220}, run_dir=tmp_path)
    assert {x[0] for x in simulator.points[200:]} == {first.x[0]} == {longer.x[0]}
    assert (longer.nfev, longer.nit) == (220, first.nit)
    assert fingerprint(load(tmp_path)) == fingerprint(longer)


@pytest.mark.parametrize("stop", [20, 200, 500])
def test_large_extension_searches_on_after_the_verdict_and_can_be_resumed(tmp_path, stop):
    found = []
    for name, stops in (("whole", [None]), ("cut", [stop, None])):
        model, options = Interrupted(shop), STOCK | {"run_dir": tmp_path / name}
        first = run(model, **options | {"budget": 100}, confirm=False)
        for each in stops:
            result = run(model.after(each), **options | {"budget": 800})
        assert status(first) == "undecided" and model.points[100] == first.x
        assert result.nit > first.nit and result.nfev <= 800
        found.append(fingerprint(result))
    assert found[0] == found[1]


@usually
def test_extension_never_loses_a_confirmed_answer(tmp_path):
    options = STOCK | {"run_dir": tmp_path}
    first = run(Drifting(calls_of_search(), -0.3), **options)
    assert status(first) == "met"
    with patch.object(AdaptiveSearch, "safer", lambda *_: None), pytest.warns(SdflWarning):
        longer = run(Drifting(60, 3), **options | {"budget": 300})
    assert (longer.x, longer.constraints) == (first.x, first.constraints)
    assert "so this is the earlier one" in longer.message and longer.nit > first.nit


@usually
def test_band_too_narrow_for_its_margins_still_gets_the_best_point():
    def simulate(x, rng):
        return {"cost": (x[1] - 3) ** 2 + 0.05 * rng.normal(), "level": x[0] + rng.normal()}

    result = run(simulate, [2, 6], objective="cost", constraints="3.95 <= level <= 4.05")
    assert result.x == pytest.approx([4, 3], abs=0.3)


@usually
def test_among_choices_it_takes_one_that_can_be_confirmed():
    waits = {"cheap": 6.0, "tight": 4.97, "safe": 4.0, "lavish": 1.0}

    def simulate(plan, seed):
        noise = np.random.default_rng([seed, len(plan), ord(plan[0])]).normal(size=2)
        return {"cost": -waits[plan] + 0.1 * noise[0], "wait": waits[plan] + noise[1]}

    options = STOCK | {"x0": {"plan": "lavish"}, "choices": {"plan": list(waits)}}
    found = [run(simulate, **options, rng=k) for k in range(5)]
    assert sum((each.variables["plan"], status(each)) == ("safe", "met") for each in found) >= 4


@noise_free
def test_it_changes_nothing_without_a_noisy_constraint():
    def simulate(x, rng):
        return shop(x, rng) | {"wait": 10 - x[0]}

    for options in (STOCK, STOCK | {"constraints": "x[0] >= 5"}):
        both = (run(simulate, **options, confirm=each) for each in (True, False))
        assert len(set(map(fingerprint, both))) == 1


@pytest.mark.parametrize("budget", [1, 5, 9, 20, 45])
@pytest.mark.parametrize("max_seed", [None, 20])
def test_budget_stays_hard(budget, max_seed):
    result = run(simulator := Recorder(shop), **STOCK | {"budget": budget}, max_seed=max_seed)
    assert result.nfev == len(simulator.points) <= budget


def test_bad_value_is_refused():
    with pytest.raises(InputError, match="confirm"):
        run(shop, **STOCK, confirm="no")


def counter(x, rng):
    """The share that is late is 0.33 with three servers, 0.11 with four and 0.04 with five."""
    return {"cost": 10 * x[0] + rng.poisson(3), "late": rng.binomial(20, min(9 / 3 ** x[0], 1))}


@pytest.mark.parametrize("seed", range(4))
def test_range_leaves_out_the_cheaper_numbers_that_break_the_constraint(seed):
    goal = {"objective": "cost", "constraints": "late <= 1", "budget": 200, "rng": seed}
    result = run(counter, [9], bounds=(1, 12), integrality=True, **goal)
    (line,) = result.sensitivity.values()
    assert line.range == (result.x[0], result.x[0])
    assert all(abs(tie - result.x[0]) <= len(line.ties) for tie in line.ties)


@pytest.mark.parametrize("seed", range(4))
def test_other_optima_have_their_own_cost_under_a_constraint(seed):
    def simulate(x, rng):
        return {"wait": 10 - x[0] + 2 * rng.normal()}

    goal = {"objective": "2 * size", "constraints": "wait <= 5", "budget": 300, "rng": seed}
    x0, choices = {"size": 9.0, "label": "a"}, {"label": ["a", "b", "c"]}
    result = run(simulate, x0, bounds={"size": (1, 10)}, choices=choices, **goal)
    for other in result.optima:
        assert other.fun == pytest.approx(2 * other.variables["size"], rel=0.02)


def test_constraint_that_is_not_met_is_never_called_not_binding():
    goal = STOCK | {"constraints": "wait <= 9", "bounds": (5, 10), "confirm": False}
    assert run(shop, **goal).constraints[0].effect == "negligible"
    (verdict,) = run(Drifting(calls_of_search(**goal), 4), **goal).constraints
    assert verdict.status != "met" and verdict.effect == "unknown"
