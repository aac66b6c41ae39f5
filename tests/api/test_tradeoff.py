"""`tradeoff`, on fronts that are known."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import Recorder, noise_free, own_noise
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls

from sdfl_dist import InputError, SdflWarning, Study, load, minimize, plot, tradeoff
from sdfl_dist.cli.terminal import as_json

BOTH = {"f": "min", "g": "min"}


def bowls(x, rng):
    """The front runs from (0, 0) to (1, 1)."""
    noise = 0.05 * rng.normal(size=2)
    return {"f": x @ x + noise[0], "g": (x - 1) @ (x - 1) + noise[1]}


def curve(fun=bowls, objectives=BOTH, x0=(2.0, -0.5), **options):
    usual = {"bounds": (-1, 2), "budget": 150, "rng": 1, "workers": 0, "progress": False}
    return tradeoff(fun, x0, objectives, **usual | options)


def places(result):
    return np.array([point.x for point in result.front])


def whole(result):
    return as_json(result.as_fields())


def along(shape):
    """The first variable moves along a front of this shape, and the second away from it."""

    def simulate(x, seed):
        noise = 0.01 * own_noise(x, seed).normal(size=2)
        return {"f": x[0] + noise[0], "g": shape(x[0]) + 2 * (x[1] - 0.4) ** 2 + noise[1]}

    return curve(simulate, x0=[0.5, 0.9], bounds=(0, 1), budget=200)


@usually
@pytest.mark.parametrize("power", [0.5, 3])
def test_points_spread_evenly_from_end_to_end_however_the_front_bends(power):
    t, off = places(along(lambda t: 1 - t**power)).T
    assert t.size == 7 and t.min() < 0.12 and t.max() > 0.97 and np.abs(off - 0.4).max() < 0.15
    gaps = np.hypot(np.diff(np.sort(t)), np.diff(np.sort(t) ** power))
    assert gaps.max() < 2.2 * gaps.min()


@pytest.mark.long
@usually
def test_gap_in_the_front_gets_no_point():
    t = places(along(lambda t: 1 - t + 0.5 * np.exp(-(((t - 0.5) / 0.12) ** 2))))[:, 0]
    assert not ((t > 0.38) & (t < 0.58)).any() and (t < 0.38).sum() > 1 < (t > 0.58).sum()


@usually
def test_figures_come_from_fresh_seeds_and_hold_the_truth():
    result = curve(model := Recorder(bowls), budget=200)
    assert result.success and len(model.seeds) == result.nfev <= 200
    held, seeds = [], np.array(model.seeds)
    for point in result.front:
        own = seeds[(np.array(model.points) == point.x).all(axis=1)][-point.calls :]
        others = np.array(model.points)[np.isin(seeds, own)]
        assert len(np.unique(others, axis=0)) <= 8  # the points and the start
        for name, truth in zip(
            "fg", (point.x @ point.x, (point.x - 1) @ (point.x - 1)), strict=True
        ):
            low, high = point.objectives[name].interval
            held.append(low <= truth <= high)
    means = [point.objectives["f"].mean for point in result.front]
    assert np.mean(held) > 0.8 and means == sorted(means)
    assert [p.step["f"].mean for p in result.front[1:]] == pytest.approx(np.diff(means))
    assert "better than the start" in result.verdict


@pytest.mark.long
def test_units_and_direction_do_not_matter():
    def other_units(x, rng):
        f, g = bowls(x, rng).values()
        return {"f": 2.0**20 * f, "g": -(2.0**-30) * g}

    found = curve(other_units, {"f": "min", "g": "Maximise"})
    assert places(found) == pytest.approx(places(curve()), abs=0.12)


@usually
def test_objectives_that_do_not_conflict_give_one_point_and_say_so():
    def agreeing(x, seed):
        noise = 0.1 * own_noise(x, seed).normal(size=2)
        return {"f": x @ x + noise[0], "g": x[0] ** 2 + 3 * x[1] ** 2 + noise[1]}

    result = curve(agreeing)
    assert places(result) == pytest.approx(np.zeros((1, 2)), abs=0.15)
    assert "do not conflict" in result.message and "may hide a small gain" in result.message


@usually
def test_three_objectives_with_an_integer_a_choice_and_constraints():
    def simulate(rate, staff, policy, rng):
        assert rate + staff <= 8.5 and type(staff) is int
        waste = {"good": 0, "bad": 3}[policy] + 0.05 * rng.normal()
        return {
            "wait": 6 / staff + waste,
            "wear": rate + waste,
            "output": rate + 0.1 * rng.normal(),
        }

    result = tradeoff(
        simulate,
        {"rate": 1.0, "staff": 2, "policy": "bad"},
        {"10 * staff - rate": "min", "wait": "min", "wear": "min"},
        bounds={"rate": (0, 4), "staff": (1, 8)},
        integrality={"staff": True},
        choices={"policy": ["bad", "good"]},
        constraints=["rate + staff <= 8.5", "output >= 1"],
        points=5,
        budget=240,
        rng=1,
        workers=0,
    )
    found = [point.variables for point in result.front]
    assert len(found) == 5 and {each["policy"] for each in found} == {"good"}
    assert min(each["rate"] for each in found) >= 1 and {1, 7} <= {e["staff"] for e in found}
    statuses = [point.constraints[1].status for point in result.front]
    assert "met" in statuses and "violated" not in statuses
    assert len(plot(result).axes) == 3


@pytest.mark.long
@usually
def test_surface_keeps_the_corner_that_is_best_in_two_and_far_the_worst_in_the_third():
    def outbreak(doses, closures, rng):
        ill = 4000 / (1 + np.exp(15 * (doses + closures - 0.3))) + 100
        return {"doses": doses, "days": closures * rng.lognormal(0, 0.2), "ill": rng.poisson(ill)}

    three = dict.fromkeys(["doses", "days", "ill"], "min")
    result = curve(outbreak, three, {"doses": 0.1, "closures": 0.3}, bounds=(0, 0.6))
    assert places(result).sum(axis=1).min() < 0.28  # where more than half of them fall ill


@pytest.mark.long
@noise_free
def test_rare_loss_that_the_search_misses_is_not_taken_for_no_conflict():
    def spill(x, rng):
        return {"f": x[0], "g": max(rng.normal(-2 - 3 * x[0], 2), 0)}

    for k in (1, 9):
        result = curve(spill, x0=[0.5], bounds=(0, 1), points=3, rng=k, budget=300)
        assert "do not conflict" not in result.message


@pytest.mark.long
@usually
def test_skewed_noise_leaves_the_safe_end_on_the_curve():
    def wait(x, rng):
        return {"f": x[0], "g": rng.exponential(1 / (x[0] + 0.2))}

    assert places(curve(wait, x0=[0.3], bounds=(0, 1), points=3, budget=200))[-1] > 0.75


def test_start_that_is_a_point_has_that_points_figures():
    result = curve(x0=[1, 1], bounds=(0, 1), integrality=True, budget=100)
    assert result.front[-1].objectives == result.start.objectives


def test_limit_that_nothing_meets_is_no_success():
    result = curve(constraints=["f + g <= 0.2"], budget=80)
    assert not result.success and "No point was found" in result.message


@noise_free
def test_few_points_without_noise_end_early_on_the_exact_front():
    def exact(x):
        return {"f": x[0] + x[1], "g": (3 - x[0]) ** 2 + x[1]}

    result = curve(exact, x0=[1, 1], bounds=(0, 4), integrality=True, budget=2000)
    assert places(result).tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]] and result.nfev < 200


@pytest.mark.parametrize("overlap", [0, 1])
def test_same_curve_on_threads_by_hand_and_through_interrupts(tmp_path, overlap):
    options = {"budget": 90, "points": 3, "overlap": overlap}
    plain, model = curve(**options), Interrupted(bowls)
    with ThreadPoolExecutor(3) as pool:
        assert whole(curve(**options, workers=None, executor=pool)) == whole(plain)
    with Study([2.0, -0.5], objectives=BOTH, bounds=(-1, 2), rng=1, **options) as study:
        while not study.done:
            for call in reversed(study.ask()):
                study.tell(call.id, bowls(call.x, np.random.default_rng(call.seed)))
        assert whole(study.result()) == whole(plain)
    for calls in (3, 50, 30):
        with last_checkpoint_after(1):
            cut = curve(model.after(calls), **options, run_dir=tmp_path)
        assert cut.provisional and not cut.success and "provisional" in repr(load(tmp_path))
    assert whole(curve(model.after(None), **options, run_dir=tmp_path)) == whole(plain)
    assert whole(load(tmp_path)) == whole(plain) and repeated_calls(tmp_path) == 1

    longer = curve(model, **options | {"budget": 160}, run_dir=tmp_path)
    assert 150 < longer.nfev == len(model.seeds) <= 160 and repeated_calls(tmp_path) == 1
    with pytest.raises(InputError, match="changes the objectives"):
        curve(model, {"f": "min", "g": "max"}, **options, run_dir=tmp_path)


@usually
def test_quantile_against_a_mean_on_reused_calls(tmp_path):
    first = minimize(
        bowls, [2.0, -0.5], objective="f", budget=80, rng=1, workers=0, run_dir=tmp_path
    )
    result = curve(
        objectives={"f": "min", "quantile(g - x[0], 0.8)": "min"}, points=3, reuse=[tmp_path]
    )
    assert result.nreused >= first.nfev - 1
    assert places(result)[[0, -1]] == pytest.approx(np.array([[0, 0], [1.5, 1]]), abs=0.2)
    assert np.isfinite([list(p.objectives.values())[1].interval for p in result.front]).all()


def test_level_that_the_points_cannot_have_is_named_before_the_first_call():
    with pytest.warns(SdflWarning, match="72 calls at each of the 7 points.*budget of about 1,100"):
        result = curve(Interrupted(bowls).after(0), {"f": "min", "quantile(g, 0.95)": "min"})
    assert result.front == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": ["f", "g"]}, 'each with "min" or "max"'),
        ({"objectives": {"f": "min"}}, "use minimize"),
        ({"objectives": dict.fromkeys("abcd", "min")}, "at most three"),
        ({"objectives": {"f": "min", "g": "low"}}, "direction of g"),
        ({"objectives": {"f": "min", " f": "max"}}, "twice"),
        ({"objectives": {"f": "min", "g <= 1": "min"}}, "under constraints"),
        ({"objectives": {"x[0]": "min", "x[1]": "max"}}, "names no output"),
        ({"objectives": {"f": "min", "gg": "min"}}, "meant to be g"),
        ({"points": 1}, "points"),
        ({"points": 500}, "the most is 30"),
        ({"budget": 20}, "at least 32"),
    ],
)
def test_bad_input_names_its_remedy(options, words):
    with pytest.raises(InputError, match=words):
        curve(**options)


def test_several_objectives_in_minimize_point_to_tradeoff():
    with pytest.raises(InputError, match=r"tradeoff\("):
        minimize(bowls, [0, 0], objective=["f", "g"])


def test_study_file_from_its_check_to_its_report(tmp_path):
    def cli(*words):
        words = [sys.executable, "-m", "sdfl_dist", *words]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "m.py").write_text("def f(a, rng): return {'<b>': a + rng.normal() / 9, 'g': a}")
    (tmp_path / "s.toml").write_text(
        'objectives = { "`<b>`" = "max", g = "min" }\npoints = 3\nbudget = 60\n'
        "seed = 1\nworkers = 0\n[variables]\na = { start = 1, min = 0, max = 4 }\n"
        '[simulator]\npython = "m.py:f"'
    )
    checked = cli("check", "s.toml")
    assert "18 of 18 calls" in checked and "g = 1 at the start" in checked
    found = json.loads(cli("run", "s.toml", "--json"))
    assert found["goal"] == "tradeoff" and len(found["table"]) == 3
    assert [p["objectives"]["g"]["mean"] for p in found["front"]] == pytest.approx(
        [0, 2, 4], abs=0.3
    )
    assert "g goes from 0 to 4" in cli("status", "s.run")
    cli("report", "s.run", "--table")
    page = (tmp_path / "s.run/report.html").read_text()
    assert page.index("<svg") < page.index("<table") and "`<b>`" not in page
    assert page.count('class="gain"') == page.count('class="cost"') == 2
    assert (tmp_path / "s.run/table.csv").read_text().count("\n") == 4
