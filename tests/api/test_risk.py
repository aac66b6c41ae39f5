"""`quantile`, `cvar`, `std`, `prob` and functions of lists, in every kind of run."""

import numpy as np
import pytest
from helpers import noise_free, outcome, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after, repeated_calls
from scipy.stats import norm

from benchmarks.quality.honesty import risk_intervals
from sdfl_dist import InputError, Paper, SdflWarning, estimate, load, maximize, select
from sdfl_dist.report import write_report

HERE = {"workers": 0, "rng": 1, "progress": False}
too_few = pytest.mark.filterwarnings("ignore:.* cannot put")


def risky(x, rng):
    """The mean is lowest at (1, 1), and the mean plus k deviations at (1 / (1 + k), 1)."""
    y = (x - 1) @ (x - 1) + (0.2 + x[0] ** 2) * rng.normal()
    return {"y": y, "load": [x[0] + 0.1 * rng.normal(), 1 - x[0] + 0.1 * rng.normal()]}


def truth(x, k):
    return (x - 1) @ (x - 1) + k * (0.2 + x[0] ** 2)


def of_sample(values, objective):
    rest = iter(values)
    return estimate(lambda x: {"y": next(rest)}, [2.0], len(values), objective=objective, **HERE)


@too_few
@given(st.lists(st.floats(-1e6, 1e6), min_size=10, max_size=10))
def test_figures_are_the_usual_ones_of_the_sample(values):
    y = np.sort(values)
    expected = {
        "quantile(y, 0.3)": np.quantile(y, 0.3),
        "cvar(y, 0.8)": y[-2:].mean(),
        "cvar(x[0] * y, 0.25)": 2 * (y[0] + y[1] + y[2] / 2) / 2.5,
        "y - 2 * std(y)": y.mean() - 2 * y.std(ddof=1),
        "prob(0 < y <= 5)": np.mean((y > 0) & (y <= 5)),
    }
    for objective, value in expected.items():
        found = of_sample(values, objective)
        assert found.mean[0] == pytest.approx(value, abs=1e-6) and list(found.outputs) == ["y"]
        assert found.interval[0, 0] <= found.mean[0] <= found.interval[0, 1]


@pytest.mark.parametrize("noise", ["normal", "exponential", "log-normal", "counts"])
@pytest.mark.parametrize(
    ("text", "calls"), [("quantile(y, 0.95)", 72), ("cvar(y, 0.9)", 40), ("std(y)", 30)]
)
def test_intervals_hold_at_few_calls(noise, text, calls):
    share, width = risk_intervals.coverage(text, risk_intervals.NOISES[noise], calls, 400, 10**5)
    assert share >= 0.89 and width < 7


@pytest.mark.long
def test_difference_of_two_risks_holds_and_gains_from_shared_seeds():
    def widths(paired):
        def simulate(x, seed):
            rng = np.random.default_rng(seed) if paired else own_noise(x, seed)
            return x[0] * rng.exponential()

        found = [
            estimate(
                simulate, [[1.0], [1.2]], 50, objective="quantile(value, 0.8)", workers=0, rng=k
            )
            for k in range(30)
        ]
        ends = np.array([each.difference_interval[1] for each in found])
        assert np.mean((ends[:, 0] <= 0.2 * np.log(5)) & (0.2 * np.log(5) <= ends[:, 1])) >= 0.9
        return np.median(np.diff(ends))

    assert widths(paired=True) < 0.7 * widths(paired=False)


@usually
@pytest.mark.parametrize(
    ("objective", "k"),
    [("quantile(y, 0.95)", 1.645), ("cvar(y, 0.9)", 1.755), ("y + 2 * std(y)", 2)],
)
def test_search_ends_at_the_optimum_of_the_risk_and_measures_it(objective, k):
    result = run(risky, [2, 2], objective=objective, bounds=(-3, 3), budget=300)
    assert result.x == pytest.approx([1 / (1 + k), 1], abs=0.2) and result.nfev <= 300
    assert result.interval[0] <= truth(result.x, k) <= result.interval[1] < 3
    assert 0 < result.improvement_interval[0] < truth(np.full(2, 2), k) - truth(result.x, k)


@pytest.mark.long
@usually
def test_low_level_is_about_the_lowest_values():
    def profit(x, rng):
        return -risky(x, rng)["y"]

    result = maximize(profit, [2, 2], objective="cvar(value, 0.1)", budget=300, **HERE)
    assert result.x == pytest.approx([0.363, 1], abs=0.2)


@pytest.mark.long
@usually
def test_tail_counts_and_not_the_spread_alone():
    def simulate(x, rng):  # x turns a long tail of bad days into a longer one of good days
        bad, good = rng.exponential(size=2) - 1
        return 2 * (1 - x[0]) * bad - 2.5 * x[0] * good + 0.5 * x[0]

    result = run(simulate, [0.1], objective="cvar(value, 0.9)", bounds=(0, 1), budget=1200)
    assert result.x[0] > 0.55  # the mean is lowest at 0, and the spread at 0.39


@pytest.mark.long
@usually
@pytest.mark.parametrize("limit", ["quantile(y, 0.9) <= 1.5", "prob(y > 1.5) <= 0.1"])
def test_limit_on_the_bad_days_holds_and_is_confirmed(limit):
    result = run(risky, [0.4, 1], objective="-x[0]", constraints=[limit], step=0.15, budget=600)
    assert truth(result.x, norm.ppf(0.9)) <= 1.5 and result.x[0] > 0.5  # at most 0.98
    assert result.constraints[0].status == "met"


@usually
@pytest.mark.parametrize("objective", ["max(load)", "sum(load) - min(load)"])
def test_functions_of_a_list_are_over_its_means(objective):
    result = run(risky, [0, 1], objective=objective, bounds=[(-1, 1.5), (1, 1)], budget=150)
    assert result.x[0] == pytest.approx(0.5, abs=0.2)
    assert result.fun == pytest.approx(0.5, abs=0.15)


@pytest.mark.long
@usually
def test_race_picks_by_the_risk_and_keeps_the_best_among_its_contenders():
    designs = [[a, 1] for a in (0, 0.36, 0.8, 1, 1.5)]
    found = select(
        risky, designs, 900, objective="cvar(y, 0.9)", constraints="min(load) >= -1", **HERE
    )
    assert found.best == 1 and 4 not in found.contenders
    ties = [[1, 1], [1, 1.001], [1, 1.002]]
    for k in range(5):
        close = select(
            lambda x, seed: risky(x, own_noise(x, seed)),
            ties,
            150,
            objective="std(y) + x[1]",
            workers=0,
            rng=k,
        )
        assert 0 in close.contenders


@usually
def test_choices_with_a_risk():
    def simulate(policy, rng):
        return {"wait": rng.normal(*{"bold": (0, 3), "safe": (1, 0.3), "slow": (4, 0.1)}[policy])}

    choices = {"policy": ["bold", "safe", "slow"]}
    result = run(simulate, {"policy": "bold"}, objective="quantile(wait, 0.9)", choices=choices)
    assert result.variables == {"policy": "safe"}


@pytest.mark.long
@pytest.mark.parametrize("objective", ["cvar(y + max(load), 0.8)", "max(load) + prob(y > 1)"])
def test_interrupts_change_nothing(tmp_path, objective):
    options = {"objective": objective, "constraints": ["std(y) <= 2"], "budget": 120}
    model, folder = Interrupted(risky), tmp_path / "run"
    for calls in (2, 2, 30, 40):
        with last_checkpoint_after(1):
            run(model.after(calls), [1, 2], run_dir=folder, **options)
        write_report(folder, tmp_path / "report.html") if calls == 40 else load(folder)
    resumed = run(model.after(None), [1, 2], run_dir=folder, **options)
    assert outcome(resumed) == outcome(run(risky, [1, 2], **options)) == outcome(load(folder))
    assert repeated_calls(folder) == 1 and set(resumed.outputs) == {"y", "load[0]", "load[1]"}
    assert run(model, [1, 2], reuse=[folder], **options).nreused >= resumed.nfev - 1


def test_level_beyond_the_budget_is_named_at_the_start_and_has_an_open_interval():
    words = r"300 calls cannot put an upper limit on quantile\(y, 0.999\).*3,688 calls.*8,200"
    with pytest.warns(SdflWarning, match=words):
        run(Interrupted(risky).after(0), [2, 2], objective="quantile(y, .999)", budget=300)
    with pytest.warns(SdflWarning, match="20 replications cannot put a lower limit.*72 calls"):
        found = estimate(risky, [1, 1], 20, objective="cvar(y, 0.05)", **HERE)
    assert found.interval[0, 0] == -np.inf and "or less" in repr(found)
    with pytest.warns(SdflWarning, match="before any design can be ruled out"):
        race = select(risky, [[0, 1], [3, 3]], 60, objective="quantile(y, 0.99)", **HERE)
    assert len(race.contenders) == 2


def test_race_shows_the_open_end_of_a_dropped_design_and_checks_the_winner_for_rare_days():
    race = select(
        lambda x, rng: rng.normal(x[0], 0.1),
        [[0], [1], [2]],
        400,
        objective="cvar(value, 0.9)",
        **HERE,
    )
    assert race.best == 0 and "or more" in repr(race) and race.table[0]["calls"] > 200


@pytest.mark.long
@noise_free
def test_probes_that_met_no_rare_event_do_not_show_that_a_variable_is_idle():
    for k in range(1, 7):
        result = run(
            lambda x, rng: 100.0 * (rng.random() < 0.03 * x[0]),
            [0.8],
            bounds=(0, 1),
            rng=k,
            budget=200,
        )
        if any("All replications" in note for note in result.notes):
            continue  # no call at all has met it, and the run says so
        assert result.sensitivity["x[0]"].effect != "negligible"
        assert result.outlook != "settled" or result.x[0] < 0.2


def test_slips_in_a_level_or_a_chance_are_named():
    with pytest.raises(InputError, match="5% as 0.05"):
        run(risky, [1, 1], objective="y", constraints=["prob(y > 3) <= 5"])
    result = run(risky, [1, 1], objective="cvar(y, 0.3)", budget=60)
    assert "best days here. For the worst, give the level 0.7" in result.notes[0]


def test_outputs_may_have_the_functions_names():
    found = estimate(
        lambda x: {"std": 2, "prob": 3, "sum": 4}, [0], 2, objective="std * prob + sum", **HERE
    )
    assert found.mean[0] == 10


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("quantile(y, 95)", "level 95. That must be a number above 0 and below 1"),
        ("cvar(y, 1)", "level 1"),
        ("cvar(y, -0.1)", "level -0.1"),
        ("quantile(y, x[0])", "a name as its level"),
        ("quantile(y)", "an output and a level"),
        ("std(y, 2)", "one argument"),
        ("quantile(std(y), 0.9)", "std inside quantile"),
        ("prob(y > quantile(y, 0.5))", "quantile inside prob"),
        ("y + std(x[0])", "no output"),
        ("prob(y)", "no comparison"),
        ("percentile(y, 95)", r"as in quantile\(wait, 0.95\)"),
        ("quantile(yy, 0.5)", "meant to be y"),
        ("max(y)", "one number, not a list"),
    ],
)
def test_mistakes_name_their_remedy(objective, words):
    with pytest.raises(InputError, match=words):
        run(risky, [1, 1], objective=objective)


def test_papers_method_refuses_a_risk():
    with pytest.raises(InputError, match="means alone"):
        run(risky, [1, 1], objective="std(y)", method=Paper())
