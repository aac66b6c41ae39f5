"""The search with `choices` and `starts`."""

import numpy as np
import pytest
from helpers import Recorder, fingerprint, noise_free, outcome, own_noise, run
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls

from sdfl_dist import calibrate, load, maximize
from sdfl_dist.search.multistart import shares

POLICIES = {"fifo": ((1, 1), 3), "lifo": ((2, 3), 2.5), "shortest": ((8, 7), 0)}
EFFECTS = np.array([[2, 1, 0, 3], [0, 2, 3, 1], [3, 0, 1, 2], [1, 3, 2, 0], [2, 3, 0, 1]]) / 2
FIVE = {f"x[{i}]": list("abcd") for i in range(5)}
WELLS = {"bounds": (-5, 5), "starts": 4}
MIXED = {"bounds": (-5, 5), "starts": 3, "choices": {"x[2]": ["p", "q", "r"]}, "budget": 250}


def queue(policy, a, b, seed):
    """`shortest` is by far the worst at the start, and the best at its own optimum."""
    centre, level = POLICIES[policy]
    noise = own_noise(x := np.array([a, b, level]), seed).normal()
    return level + 0.3 * np.sum((x[:2] - centre) ** 2) + 0.3 * noise


def parts(x, rng):
    return (
        EFFECTS[range(5), x[:5].astype(int)].sum() + np.sum((x[5:] - 2) ** 2) + 0.3 * rng.normal()
    )


def two_wells(x, rng):
    """The deeper one is at (-2, -2). A third variable is a choice, of which the last is best."""
    wells = min(np.sum((x[:2] - 2) ** 2) + 2, np.sum((x[:2] + 2) ** 2))
    return wells - x[2:].sum() + 0.2 * rng.normal(size=2) @ [1, x[0] / 5]


@pytest.mark.long
@usually
@pytest.mark.parametrize(("bounds", "runs", "least"), [((0, 10), 3, 3), (None, 8, 2)])
def test_choice_that_is_worst_at_the_start_and_best_at_its_own_optimum_wins(bounds, runs, least):
    """Without bounds to say how far to look, it does in about half of the runs."""
    start, choices = {"policy": "fifo", "a": 1.5, "b": 1.5}, {"policy": list(POLICIES)}
    options = {"choices": choices, "bounds": bounds, "budget": 300}
    found = [run(queue, start, rng=seed, **options) for seed in range(runs)]
    won = [each for each in found if each.variables["policy"] == "shortest"]
    assert all("policy=shortest" in str(each) for each in won)
    assert sum(each.x[1:] == pytest.approx([8, 7], abs=0.7) for each in won) >= least


@usually
def test_catalogue_value_with_an_optimum_of_its_own_wins_too():
    def geared(size, a, b, seed):
        return queue({33: "shortest", 10: "fifo", 22: "lifo"}[size], a, b, seed)

    start = {"size": 10, "a": 1.5, "b": 1.5}
    result = run(geared, start, choices={"size": [33, 10, 22]}, bounds=(0, 10), budget=300)
    assert result.variables["size"] == 33 and result.x[0] == 0


@usually
def test_long_catalogue_is_searched_in_order_of_value_however_it_is_listed():
    values = np.random.default_rng(0).permutation(np.arange(40) * 2.5).tolist()

    def cost(size, a, rng):
        return (size - 70) ** 2 / 50 + (a - size / 35) ** 2 + 0.1 * rng.normal()

    result = run(cost, {"size": 10, "a": 1}, choices={"size": values}, budget=250)
    line = result.sensitivity["size"]
    assert result.variables["size"] == 70 and list(line.values) == sorted(line.values)
    assert (line.step, line.down, line.up) == pytest.approx((1, 0.13, 0.13), abs=0.04)


@usually
@pytest.mark.parametrize("reals", [[], [0, 0]])
def test_five_variables_of_four_choices_take_fewer_calls_than_there_are_combinations(reals):
    result = run(parts, [3, 2, 0, 1, 1, *reals], choices=FIVE, budget=300)
    assert result.x == pytest.approx([*EFFECTS.argmin(axis=1), *[2] * len(reals)], abs=0.1)
    assert result.sensitivity["x[0]"].changes == pytest.approx(EFFECTS[0], abs=0.15)


@usually
@noise_free
def test_choices_without_noise_end_by_themselves():
    result = run(
        lambda x: EFFECTS[range(5), x.astype(int)].sum(), [0] * 5, choices=FIVE, budget=None
    )
    assert result.status == 0 and result.fun == 0 and result.nfev < 500


@usually
def test_calls_go_to_the_choices_that_are_close():
    model = Recorder(lambda x, rng: [0.15, 0, 5, 6, 7][int(x[0])])

    def noisy(x, seed, rng):
        return model(x, seed, rng) + 0.3 * own_noise(x, seed).normal()

    result = run(noisy, [2], choices={"x[0]": list("abcde")})
    counts = np.bincount(np.ravel(model.points).astype(int))
    assert result.x == [1] and counts[:2].min() > 3 * counts[4]


@usually
def test_choice_that_always_fails_is_given_up_and_named():
    def fragile(policy, a, b, seed):
        assert policy != "lifo", "no such policy"
        return queue(policy, a, b, seed)

    start = {"policy": "fifo", "a": 1.5, "b": 1.5}
    result = run(fragile, start, choices={"policy": list(POLICIES)}, bounds=(0, 10))
    assert result.variables["policy"] == "shortest" and result.nfail < 40
    assert "policy='lifo'" in result.notes[0]


@usually
@pytest.mark.parametrize("sign", [1, -1])
def test_starts_find_the_deeper_basin_and_list_the_other(sign):
    assert run(two_wells, [2.5, 3], bounds=(-5, 5)).x == pytest.approx([2, 2], abs=0.3)
    solve = run if sign > 0 else maximize
    options = WELLS | {"workers": 0, "rng": 1, "budget": 400}
    result = solve(lambda x, rng: sign * two_wells(x, rng), [2.5, 3], **options)
    (other,) = result.optima
    assert result.x == pytest.approx([-2, -2], abs=0.2) and other.x == pytest.approx(
        [2, 2], abs=0.4
    )
    assert other.fun - result.fun == pytest.approx(2 * sign, abs=0.4)
    assert "other optima" in str(result) and len(str(result).splitlines()) <= 12


@usually
def test_another_seed_explores_other_points():
    first, second = Recorder(two_wells), Recorder(two_wells)
    for seed, model in enumerate((first, second)):
        run(model, [2.5, 3], **WELLS, budget=100, rng=seed)
    assert len({*map(tuple, first.points[:20])} & {*map(tuple, second.points[:20])}) < 5


@usually
def test_starts_in_one_basin_give_up_their_share_and_list_nothing():
    model = Recorder(lambda x, rng: np.sum((x - 1 + 0.1 * rng.normal(size=3)) ** 2))
    result = run(model, [4, 4, -3], **WELLS)
    assert result.optima == [] and result.x == pytest.approx([1, 1, 1], abs=0.1)
    assert np.mean(np.abs(np.array(model.points) - 1).max(axis=1) < 1) > 0.5


@usually
def test_starts_share_their_rounds_and_so_make_wider_ones():
    def ripples(x, rng):
        return np.sum(0.1 * x**2 - np.cos(2 * x)) + 0.1 * rng.normal()

    one, four = (run(ripples, [3, 3], bounds=(-5, 5), starts=k) for k in (1, 4))
    widths = [np.diff([row["nfev"] for row in each.history])[:4].mean() for each in (one, four)]
    assert widths[1] > 1.8 * widths[0] and four.nit < one.nit


@pytest.mark.long
@usually
@pytest.mark.parametrize("batch", [4, 64])
def test_batch_sets_the_size_of_the_shared_rounds(batch):
    result = run(two_wells, [2.5, 3], **WELLS, batch=batch)
    widths = np.diff([row["nfev"] for row in result.history])
    assert widths.max() <= batch and np.median(widths) > 0.7 * batch
    assert result.x == pytest.approx([-2, -2], abs=0.3)


@pytest.mark.long
@usually
def test_basin_that_breaks_a_constraint_loses_and_no_call_breaks_one_on_the_variables():
    points = []

    def model(x, rng):
        points.append(x)
        return {"cost": two_wells(x, rng), "load": -x[0] + 0.1 * rng.normal()}

    constraints = ["load <= -0.5", "x[0] + x[1] <= 3"]
    result = run(
        model, [3, -1, 0], **MIXED | {"budget": 400}, objective="cost", constraints=constraints
    )
    assert result.x == pytest.approx([1.5, 1.5, 2], abs=0.2) and result.success
    assert max(x[0] + x[1] for x in points) <= 3
    assert result.constraints[1].price == pytest.approx(1, abs=0.3)


@usually
def test_constraint_on_catalogue_values_holds_at_every_call():
    sizes, calls = [47, 10, 22, 33], []

    def gain(r1, r2, a, rng):
        calls.append(r1 + r2)
        return -r1 - 0.5 * r2 + (a - 1) ** 2 + 0.2 * rng.normal()

    start, choices = {"r1": 10, "r2": 10, "a": 2}, {"r1": sizes, "r2": sizes}
    result = run(gain, start, choices=choices, constraints=["r1 + r2 <= 70"], budget=200)
    assert (result.variables["r1"], result.variables["r2"]) == (47, 22) and max(calls) <= 70


def shop(policy, buffer, speed, rng):
    return POLICIES[policy][1] + np.log(buffer / 50) ** 2 + (speed - 2) ** 2 + 0.1 * rng.normal()


SHOP = {
    "x0": {"policy": "fifo", "buffer": 20, "speed": 1.0},
    "choices": {"policy": list(POLICIES), "buffer": [10, 20, 50, 100]},
    "bounds": {"speed": (0.5, 3)},
}


@usually
@pytest.mark.parametrize("seed", range(4, 8))
def test_constraint_that_ties_a_choice_to_a_number_on_a_small_budget(seed):
    result = run(shop, **SHOP, constraints=["buffer * speed <= 60"], budget=150, rng=seed)
    assert result.variables == {
        "policy": "shortest",
        "buffer": 50,
        "speed": pytest.approx(1.2, abs=0.02),
    }
    assert result.sensitivity["speed"].matters and result.sensitivity["speed"].down > 0


@pytest.mark.parametrize("huge", [1e308, -1e308])
@pytest.mark.parametrize(
    "options", [{"starts": 3, "bounds": (-5, 5)}, {"choices": {"x[1]": ["a", "b", "c"]}}]
)
def test_huge_values_do_not_end_the_race(huge, options):
    def model(x, seed):
        return 1.0 if x.tolist() == [1, 0] else [huge, 1e9, 1][own_noise(x, seed).integers(3)]

    assert run(model, [1, 0], step=1, budget=90, **options).nfev > 80


@usually
def test_choices_that_one_change_would_better_are_no_optimum():
    assert run(shop, **SHOP, starts=4).optima == []


@pytest.mark.parametrize("budget", [1, 2, 4, 5, 9, 14])
def test_tiny_budget_is_kept(budget):
    assert run(shop, **SHOP, budget=budget).nfev <= budget


@usually
@pytest.mark.parametrize("sigma", [0.05, None])
def test_calibration_finds_the_form_and_the_frequency(sigma):
    times = np.linspace(0, 3, 16)

    def wave(form, frequency, height, rng):
        return height * getattr(np, form)(frequency * times) + 0.05 * rng.normal(size=times.size)

    data = wave("cos", 4.2, 1.5, np.random.default_rng(5))
    result = calibrate(
        wave,
        {"form": "sin", "frequency": 1.0, "height": 1.0},
        data,
        sigma=sigma,
        choices={"form": ["sin", "cos"]},
        bounds={"frequency": (0.5, 6), "height": (0.2, 3)},
        **{"starts": 4, "budget": 400, "workers": 0, "rng": 1},
    )
    assert result.variables["form"] == "cos" and "form = cos\n" in str(result)
    assert result.x[1:] == pytest.approx([4.2, 1.5], abs=0.06)
    assert (np.diff(result.x_interval[1:]) < 0.2).all()


@pytest.mark.long
def test_workers_give_the_same_bits():
    results = [run(two_wells, [2.5, 3, 0], **MIXED, workers=workers) for workers in (0, 2)]
    assert outcome(results[0]) == outcome(results[1])


@pytest.mark.parametrize("sweeps", [0, 100])
def test_run_that_is_interrupted_again_and_again_ends_on_the_same_bits(tmp_path, sweeps):
    """With a checkpoint after no sweep, or after each."""
    model, options = Interrupted(two_wells), MIXED | {"run_dir": tmp_path / "run"}
    for calls in (20, 41, 45, 33, 50, None):
        with last_checkpoint_after(sweeps):
            result = run(model.after(calls), [2.5, 3, 0], **options)
    assert outcome(result) == outcome(run(Interrupted(two_wells), [2.5, 3, 0], **MIXED))
    assert fingerprint(load(tmp_path / "run")) == fingerprint(result)
    assert repeated_calls(tmp_path / "run") == 1  # the check of the seed


@usually
def test_larger_budget_explores_again(tmp_path):
    options = MIXED | {"run_dir": tmp_path / "run"}
    first = run(two_wells, [2.5, 3, 0], **options | {"budget": 30})
    result = run(two_wells, [2.5, 3, 0], **options | {"budget": 400})
    assert first.nfev <= 30 and result.x == pytest.approx([-2, -2, 2], abs=0.2)


@usually
def test_run_that_a_callback_ends_while_exploring_gives_the_best_point_seen():
    def stop(x):
        raise StopIteration

    result = run(two_wells, [4.5, 5], **WELLS, callback=stop)
    assert result.nit == 1 and result.improvement > 10


@pytest.mark.long
@noise_free
@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    kinds=st.lists(
        st.sampled_from(["real", "whole", "policy", "few", "many"]), min_size=1, max_size=4
    ),
    starts=st.sampled_from([1, 2, 3]),
    budget=st.sampled_from([30, 45, 90, 150]),
    batch=st.sampled_from([None, 3, 50]),
    habit=st.sampled_from(["noisy", "exact", "flat", "failing", "chance"]),
    is_constrained=st.booleans(),
)
def test_any_mixture_keeps_the_budget_and_the_box(
    kinds, starts, budget, batch, habit, is_constrained
):
    lists = {"policy": ["a", "b", "c"], "few": [3, 1, 2], "many": [9, 8, 7, 1, 2, 3, 4]}
    choices = {f"x[{i}]": lists[kind] for i, kind in enumerate(kinds) if kind in lists}
    upper = [len(lists[kind]) - 1 if kind in lists else 6 for kind in kinds]

    def fun(x, rng):
        cost = np.sum((x - 1.8) ** 2) * (habit != "flat") + rng.normal() * (
            habit not in ("exact", "flat")
        )
        load = float(rng.random() < x[0] / 9) if habit == "chance" else x.sum() / 9
        return {"cost": np.nan if habit == "failing" and x.sum() > 4 else cost, "load": load}

    result = run(
        model := Recorder(fun),
        [0] * len(kinds),
        bounds=[(0, top) for top in upper],
        integrality=[kind == "whole" for kind in kinds],
        objective="cost",
        constraints=["load <= 0.3"] * is_constrained,
        **{"choices": choices, "starts": starts, "budget": budget, "batch": batch},
    )
    points, is_whole = np.array(model.points), [kind != "real" for kind in kinds]
    assert result.nfev == len(points) <= budget and str(result)
    assert (points >= 0).all() and (points <= upper).all() and not (points[:, is_whole] % 1).any()


@settings(derandomize=True)
@given(
    wishes=st.lists(st.integers(0, 60), min_size=1, max_size=9).filter(any),
    left=st.integers(shares.FEWEST, 500),
    batch=st.none() | st.integers(shares.FEWEST, 200),
    compares=st.booleans(),
)
def test_shares_of_a_round_fit_it_and_go_to_those_that_wish_for_one(wishes, left, batch, compares):
    compared = (len(wishes) - 1) * compares
    exploring, starts, comparing = shares.share_out(
        wishes, [0] * len(wishes), compared, left, batch
    )
    assert 0 < exploring + sum(starts) <= min(left, batch or left) - compared * comparing
    for wish, share in zip(wishes, [exploring, *starts], strict=True):
        assert share == 0 or wish and share >= 3
