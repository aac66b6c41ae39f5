"""The outlook, the sensitivity and the prices, against known truths."""

import json
import re
import shlex

import numpy as np
import pytest
from helpers import bowl, fingerprint, noise_free, own_noise, run
from other_seeds import usually

from sdfl_dist import Paper, load, maximize
from sdfl_dist.results.printing.text import GO_ON

START = {"steep": 3, "mild": 4, "idle": 1, "held": 2, "whole": 9}
BOX = {"bounds": (0, 12), "integrality": {"whole": True}}


def truth(steep, mild, idle, held, whole):
    return 4 * (steep - 1) ** 2 + (mild - 2) ** 2 + 3 * held + 0.5 * (whole - 4.8) ** 2


def plant(noise, sign=1):
    def simulate(seed, **x):
        own = own_noise(np.array([*x.values()], float), seed).normal()
        return sign * truth(**x) + noise * (own + np.random.default_rng(seed).normal())

    return simulate


@usually
@noise_free
@pytest.mark.parametrize(("noise", "error"), [(0, 0.1), (0.1, 0.5)])
@pytest.mark.parametrize("sign", [1, -1])
def test_changes_a_step_either_way_are_the_true_ones(noise, error, sign):
    solve = run if sign > 0 else maximize
    result = solve(plant(noise, sign), START, **BOX, budget=500, workers=0, rng=1)
    x = result.variables
    for name in ("steep", "mild", "whole"):
        line = result.sensitivity[name]
        true = [truth(**x | {name: x[name] + way * line.step}) - truth(**x) for way in (-1, 1)]
        assert sign * np.array([line.down, line.up]) == pytest.approx(true, abs=error * max(true))
    assert result.sensitivity["whole"].step == 1 and result.sensitivity["steep"].step > 0.01


@usually
@noise_free
@pytest.mark.parametrize("noise", [0, 0.1])
def test_idle_and_held_variables_are_named_and_ranges_end_where_the_loss_is_the_tolerance(noise):
    result = run(plant(noise), START, **BOX, budget=500)
    lines, text = result.sensitivity, " ".join(str(result).split())
    assert [name for name, line in lines.items() if not line.matters] == ["idle"]
    assert {name: line.bound for name, line in lines.items() if line.bound} == {"held": "lower"}
    assert np.isnan(lines["held"].down) and lines["held"].up > 0
    assert [line.effect for line in lines.values()] == [
        "shown",
        "shown",
        "negligible",
        *["shown"] * 2,
    ]
    assert (
        "any effect of idle is too small to matter" in text and "the lower bound holds held" in text
    )
    assert lines["steep"].tolerance == pytest.approx(0.02 * result.improvement)
    for name, centre, curvature in (("steep", 1, 4), ("mild", 2, 1)):
        reach = np.sqrt(lines[name].tolerance / curvature)
        assert lines[name].range == pytest.approx((centre - reach, centre + reach), abs=0.3 * reach)
    assert lines["whole"].range == (4, 5)


@usually
def test_effect_that_drowns_in_the_noise_is_unknown_and_never_ruled_out():
    found = [run(plant(200), START, **BOX, budget=100, rng=k) for k in range(4)]
    assert {line.effect for each in found for line in each.sensitivity.values()} <= {
        "unknown",
        "shown",
    }
    assert all(each.sensitivity["mild"].effect == "unknown" for each in found)
    texts = [" ".join(str(each).split()) for each in found]
    assert all("too noisy to tell whether" in text and "no effect" not in text for text in texts)
    assert not any(each.outlook == "settled" for each in found)


@usually
@pytest.mark.parametrize("gap", [0, 4])
def test_choices_that_tie_with_the_answer_are_named_and_only_else_are_all_others_worse(gap):
    means = {"north": 5, "east": 0, "south": gap, "west": 5}

    def simulate(site, seed):
        return means[site] + np.random.default_rng([seed, ord(site[0])]).normal()

    result = run(simulate, {"site": "north"}, choices={"site": list(means)}, budget=200)
    best, line = {site for site, mean in means.items() if not mean}, result.sensitivity["site"]
    assert {result.variables["site"], *line.ties} == best
    assert ("does worse" in str(result)) == bool(gap) and all(site in str(result) for site in best)


@noise_free
@pytest.mark.parametrize("start", "ae")
def test_choices_without_noise_have_their_exact_changes(start):
    costs = {"a": 10, "b": 10, "c": 10, "d": 12, "e": 1000}
    result = run(lambda site: costs[site], {"site": start}, choices={"site": list(costs)})
    line = result.sensitivity["site"]
    assert line.changes == (0, 0, 0, 2, 990)
    assert {result.variables["site"], *line.ties} == set("abc")


@usually
def test_no_bound_is_said_to_hold_a_choice_whose_neighbour_is_as_good():
    def simulate(size, rng):
        return (10 + max(40 - size, 0) / 4) * rng.lognormal(0, 0.2)

    for rng in range(4):
        options = {"choices": {"size": [10, 20, 40, 80, 160]}, "budget": 150, "rng": rng}
        assert run(simulate, {"size": 160}, **options).sensitivity["size"].bound is None


@usually
def test_of_many_equal_choices_with_few_calls_each_none_is_called_worse():
    def simulate(site, seed):
        return np.random.default_rng([seed, ord(site)]).normal()

    sites = list("abcdefghijklmnopqrst")
    for rng in range(3):
        result = run(simulate, {"site": "a"}, choices={"site": sites}, budget=160, rng=rng)
        assert {result.variables["site"], *result.sensitivity["site"].ties} == set(sites)


@usually
@pytest.mark.parametrize(
    ("noise", "effects"), [(0.05, ["shown", "negligible"]), (300, ["unknown"] * 2)]
)
def test_constraint_binds_and_has_a_price_only_if_the_calls_show_it(noise, effects):
    def simulate(a, seed):
        rng = np.random.default_rng([seed, hash(float(a))])  # shared noise would cancel
        return {"cost": (a - 5) ** 2 + noise * rng.normal(), "load": a + 0.3 * rng.normal()}

    goal = {"objective": "cost", "constraints": ["load <= 3", "load >= 0.5"], "bounds": (0, 6)}
    found = run(simulate, {"a": 2}, **goal, budget=200).constraints
    assert [each.effect for each in found] == effects
    assert [each.binding for each in found] == [each.price > 0 for each in found]


def limited(a, b, rng):
    return {"cost": a * a + b * b + 0.1 * rng.normal(), "gain": 10 * (a + b) + 0.2 * rng.normal()}


@usually
@pytest.mark.parametrize(("second", "price"), [("a - b >= 1", 1), ("a - b == 1", np.nan)])
def test_prices_are_the_multipliers_in_the_users_units(second, price):
    constraints = ["gain >= 20", second, "a <= 9"]
    result = run(limited, {"a": 3, "b": 2}, objective="cost", constraints=constraints)
    prices = [each.price for each in result.constraints]
    assert prices == pytest.approx([0.2, price, np.nan], rel=0.15, nan_ok=True)
    words = " ".join(str(result).split())
    step, gain = re.search(r"loosening it(?: by (\S+))? gains about (\S+)", words).groups("1")
    assert float(gain) / float(step) == pytest.approx(prices[0], rel=0.05)


@usually
def test_equality_has_a_signed_price_under_a_known_objective():
    goal = {"objective": "a**2 + b**2", "constraints": ["gain >= -90", "a - b == 1"]}
    result = run(limited, {"a": 3, "b": 2}, **goal)
    assert [each.price for each in result.constraints] == pytest.approx(
        [np.nan, -1], rel=0.05, nan_ok=True
    )
    assert "raising its right side costs about 1" in " ".join(str(result).split())


@usually
def test_range_ends_at_a_constraint_that_binds():
    result = run(limited, {"a": 3, "b": 2}, objective="cost", constraints=["gain >= 20"])
    low, high = result.sensitivity["a"].range
    assert result.x[0] - 0.03 < low <= result.x[0] < high - 0.05
    assert len(str(result).splitlines()) <= 14 and "surrogate's estimate" in str(result)


@usually
def test_run_at_the_bottom_is_settled_and_load_says_the_same(tmp_path):
    result = run(bowl, [3, 3], run_dir=tmp_path)
    assert (result.outlook, result.advice) == ("settled", "") and GO_ON not in str(result)
    assert fingerprint(load(tmp_path)) == fingerprint(result)


@usually
def test_start_at_the_optimum_is_settled_though_rounding_has_moved_it():
    result = run(lambda x, rng: x @ x + 0.1 * rng.normal(), [0, 0], budget=100)
    assert result.outlook == "settled" and np.ptp(result.sensitivity["x[0]"].range) > 0.01


def slope(x, rng):
    return np.abs(x - 1e4).sum() + rng.normal()


@usually
def test_run_on_its_way_is_improving_and_its_advice_helps(tmp_path):
    first = run(slope, [1, 1], budget=60, run_dir=tmp_path)
    assert (first.outlook, first.advice) == ("improving", "make the same call with budget=240")
    assert run(slope, [1, 1], budget=240, run_dir=tmp_path).improvement > 2 * first.improvement
    assert run(slope, [1, 1], budget=60).advice == "call again with x0=result.x and budget=240"


@usually
@pytest.mark.parametrize("seed", range(5))
def test_pure_noise_is_not_improving(seed):
    result = run(lambda x, seed: own_noise(x, seed).normal(), [1, 1], budget=150, rng=seed)
    assert result.outlook != "improving"


def test_papers_method_has_no_model_and_claims_nothing():
    result = run(bowl, [3, 3], method=Paper())
    assert (result.outlook, result.sensitivity, result.advice) == ("unclear", {}, "")


def test_command_line_prints_a_command_that_goes_on(tmp_path, script):
    (tmp_path / "model.py").write_text("def f(a, rng):\n    return abs(a - 1e5) + rng.normal()\n")
    study = 'budget = 50\n[variables]\na = { start = 1 }\n[simulator]\npython = "model.py:f"\n'
    (tmp_path / "my study.toml").write_text(study)

    def command(*words):
        return script(f"""
            import subprocess, sys
            subprocess.run([sys.executable, "-m", "sdfl_dist", *{words!r}], check=True)
        """).stdout

    printed = command("run", "my study.toml", "--workers", "0", "--seed", "1")
    name, *words = shlex.split(printed.partition(f"{GO_ON}: ")[2].partition("\n")[0])
    assert name == "sdfl-dist" and json.loads(command(*words, "--json"))["nfev"] > 190


def junction(main, side, offset, seed):
    """A short green for the side road jams on every other seed."""
    own = own_noise(np.array([main, side, offset], float), seed).normal()
    jam = 30 * (side < 12) * (seed % 2)
    return 0.02 * (main - 33) ** 2 + 0.1 * (side - 13) ** 2 + 0.04 * (offset - 6) ** 2 + own + jam


@usually
@pytest.mark.parametrize("seed", range(4, 8))
def test_occasional_cliff_beside_the_answer_hides_no_other_effect(seed):
    start = {"main": 42, "side": 18, "offset": 14}
    result = run(junction, start, bounds=(-45, 80), integrality=True, budget=300, rng=seed)
    assert all(line.matters for line in result.sensitivity.values())


def fenced(beyond, edge, noise):
    def simulate(a, b, rng, policy="fifo"):
        value = (a - 2) ** 2 + (b - 1) ** 2 + (policy != "fifo") + noise * rng.normal()
        return value if a >= edge else value + beyond

    return simulate


@usually
@noise_free
@pytest.mark.parametrize("beyond", [np.nan, 1e9, 5], ids=["failure", "penalty", "cliff"])
@pytest.mark.parametrize(("edge", "noise"), [(2.05, 0), (2.05, 0.1), (1.9, 0), (1.9, 0.1)])
def test_range_ends_at_a_wall_though_the_steps_have_become_tiny(beyond, edge, noise):
    result = run(fenced(beyond, edge, noise), {"a": 5, "b": 4}, bounds=(0, 8), budget=300)
    across, along = (line.range for line in result.sensitivity.values())
    assert across[0] > edge - 0.02  # without the wall, each range reaches about 0.55 either way
    assert across[1] > (2.05 if beyond == 5 else 2.4)  # a model of a cliff has wide errors
    # The wall's direction is rough, and may cut one side short.
    assert max(1 - along[0], along[1] - 1) > (0.05 if beyond == 5 else 0.1)


@usually
def test_range_ends_at_a_wall_with_choices_and_after_a_resume(tmp_path):
    start, options = {"a": 5, "b": 4, "policy": "lifo"}, {"bounds": (0, 8), "run_dir": tmp_path}
    options["choices"] = {"policy": ["fifo", "lifo"]}
    for budget in (300, 400):
        result = run(fenced(np.nan, 2.05, 0.1), start, budget=budget, **options)
        assert 2 < result.sensitivity["a"].range[0] < 2.1


@usually
@pytest.mark.parametrize("seed", range(3))
def test_wall_beside_the_answer_rules_out_no_choice(seed):
    def simulate(a, b, colour, rng):
        return fenced(np.nan, 2.05, 0.1)(a, b, rng)

    start, choices = {"a": 5, "b": 4, "colour": "red"}, {"colour": ["red", "blue"]}
    result = run(simulate, start, bounds=(0, 8), choices=choices, budget=300, rng=seed)
    assert result.sensitivity["colour"].allowed == (True, True)


def machines(count, speed, rng):
    return (speed - 2) ** 2 - 3 * count + 0.1 * rng.normal()


def only_one_machine(count, speed, rng):
    return machines(count, speed, rng) if count == 1 else np.nan


@usually
@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (only_one_machine, {"bounds": (0, 5)}),
        (only_one_machine, {"bounds": (1, 5), "choices": {"count": [1, 2]}}),
        (machines, {"bounds": (1, 5), "constraints": ["10 * count + speed <= 18"]}),
        (machines, {"choices": {"count": [1, 2, 4]}, "constraints": ["count <= 1.5"]}),
    ],
)
def test_variable_that_cannot_move_is_neither_idle_nor_held_by_a_bound(fun, options):
    result = run(fun, {"count": 1, "speed": 4}, integrality={"count": True}, budget=150, **options)
    line = result.sensitivity["count"]
    assert (line.matters, line.bound, line.range) == (True, None, (1, 1))
    assert "no effect" not in str(result)
    assert line.importance < result.sensitivity["speed"].importance


@usually
def test_choice_whose_only_rival_always_fails_is_not_idle():
    def shop(policy, rng):
        return {"fifo": 1}[policy] + rng.normal()

    result = run(shop, {"policy": "fifo"}, choices={"policy": ["fifo", "lifoo"]}, budget=150)
    assert result.sensitivity["policy"].matters and result.sensitivity["policy"].range == ("fifo",)
