"""`estimate` and `select`: labels, tables, run folders, and bad input."""

import io
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from sdfl_dist import InputError, SimulatorError, estimate, load, minimize, select

QUIET = {"workers": 0, "rng": 1, "progress": False}
DESIGNS = {f"{p} {b}": {"beds": b, "policy": p} for b in range(3, 9) for p in ("fifo", "lifo")}


class Ward:
    """Best with 6 beds and fifo. It keeps its own account of the calls."""

    def __init__(self, stop_after=None):
        self.calls, self.stop_after = [], stop_after

    def __call__(self, beds, policy, seed, rng):
        if len(self.calls) == self.stop_after:
            raise KeyboardInterrupt
        self.calls.append((beds, policy, seed))
        own = np.random.default_rng([seed, beds, len(policy), ord(policy[0])])
        cost = (beds - 6) ** 2 / 5 + {"fifo": 0, "lifo": 0.1, "none": -1}[policy]
        return {
            "cost": cost + rng.normal() + 0.4 * own.normal(),
            "wait": 12 / beds + 0.1 * own.normal(),
        }


pytestmark = pytest.mark.filterwarnings("ignore:The simulator's code")


def table(model=None, designs=DESIGNS, count=8, **options):
    return estimate(model or Ward(), designs, count, **QUIET | {"objective": "cost"} | options)


def race(model=None, designs=DESIGNS, budget=300, **options):
    return select(model or Ward(), designs, budget, **QUIET | {"objective": "cost"} | options)


def same(one, other):
    return repr(one.table) == repr(other.table)


FRAME = pd.DataFrame(DESIGNS).T.infer_objects()


@pytest.mark.parametrize(
    "designs",
    [
        FRAME,
        FRAME.rename_axis("design").reset_index(),
        FRAME.astype({"policy": "category"}),
        [{"design": label} | own for label, own in DESIGNS.items()],
        {label: FRAME.loc[label] for label in DESIGNS},
    ],
)
def test_every_form_of_the_designs_gives_the_same_table(designs):
    assert same(table(designs=designs), table())


def test_table_has_the_labels_the_variables_and_the_means_of_the_calls(tmp_path):
    found = table(run_dir=tmp_path)
    rows, calls = pd.DataFrame(found.table).set_index("design"), pd.DataFrame(found.calls)
    means = calls.groupby("design")[["cost", "wait"]].mean().loc[rows.index]
    assert list(rows.index) == found.labels == list(DESIGNS)
    assert rows[["beds", "policy"]].to_dict("index") == DESIGNS
    assert rows[["mean", "wait"]].to_numpy() == pytest.approx(means.to_numpy())
    assert rows["difference"].to_numpy() == pytest.approx(means["cost"] - means["cost"].min())
    assert list(rows["rank"]) == list(means["cost"].rank())
    assert table(goal="maximize").table[0]["rank"] == 13 - rows["rank"].iloc[0]
    assert same(load(tmp_path), found) and same(pickle.loads(pickle.dumps(found)), found)


def test_printed_result_is_short_and_ranked():
    lines = str(
        found := table(designs=[{"beds": b, "policy": "fifo"} for b in range(1, 40)])
    ).split("\n")
    assert len(lines) < 20 and lines[3].startswith(f"{found.mean.argmin()} (beds=")
    assert "29 more designs" in " ".join(lines)


def test_labels_stay_text_in_a_notebook_and_a_spreadsheet(tmp_path):
    designs = {"=1+1": {"a": 1}, "<b>": {"a": 2}}
    found = estimate(lambda a: a, designs, 2, run_dir=tmp_path, **QUIET)
    found.calls.to_csv(file := io.StringIO())
    assert ",'=1+1," in file.getvalue() and "&lt;b&gt;" in found._repr_html_()


def test_table_grows_without_a_call_being_made_twice(tmp_path):
    more = {"new": {"beds": 5, "policy": "none"}} | dict(reversed(DESIGNS.items()))
    table(model := Ward(), count=4, run_dir=tmp_path)
    table(model, count=8, run_dir=tmp_path)
    found = table(model, more, run_dir=tmp_path)
    assert len(set(model.calls)) == len(model.calls) == found.nfev == 13 * 8
    assert same(found, table(designs=more)) and same(load(tmp_path), found)
    assert same(table(model, count=3, run_dir=tmp_path), table(count=3)) and found.nfev == len(
        model.calls
    )
    assert Counter(row["policy"] for row in found.calls) == Counter(each[1] for each in model.calls)


@pytest.mark.parametrize("solve", [table, race])
def test_interrupted_again_and_again_it_ends_on_the_same_bits(tmp_path, solve):
    calls = []
    while not (found := solve(model := Ward(stop_after=23), run_dir=tmp_path)).success:
        calls += model.calls
        assert "interrupted" in found.message and same(found, load(tmp_path))
    assert same(found, solve()) and len(set(calls + model.calls)) == len(calls + model.calls)
    assert found.nfev == len(calls + model.calls)


def test_interrupt_leaves_every_design_with_some_calls():
    assert {row["calls"] for row in table(Ward(stop_after=30)).table} == {2, 3}


@pytest.mark.long
def test_any_runner_gives_the_same_race():
    with ThreadPoolExecutor(5) as pool:
        assert same(race(workers=None, executor=pool), alone := race())
    assert same(race(workers=2), alone)


def test_race_goes_on_with_a_larger_budget_and_more_designs(tmp_path):
    first = race(model := Ward(), budget=100, run_dir=tmp_path)
    assert not first.decided and first.nfev == 100 and "Cannot tell" in first.message
    assert (
        f"{len(first.contenders)} of 12 designs are left" in first.message
        and first.calls_needed > 0
    )
    more = DESIGNS | {"new": {"beds": 6, "policy": "none"}}
    found = race(model, more, 2000, run_dir=tmp_path)
    assert found.decided and found.contenders == ["new"] and found.variables == more["new"]
    assert len(set(model.calls)) == len(model.calls) == found.nfev < 1000
    assert same(race(model, more, None, run_dir=tmp_path), found) and len(model.calls) == found.nfev


def test_best_meets_the_constraints():
    found = race(constraints=["wait <= 1.8", "beds <= 7"], budget=3000, tolerance=0.3)
    status = {row["design"]: (row["status"], row["calls"]) for row in found.table}
    assert found.decided and found.variables["beds"] == 7
    assert status["fifo 6"][0] == "infeasible" and status["fifo 8"] == ("infeasible", 0)


@pytest.mark.parametrize("limit", ["wait <= 0.1", "beds >= 100"])
def test_no_design_may_meet_them(limit):
    found = race(constraints=limit)
    assert (found.best, found.contenders, found.success) == (None, [], False)
    assert "No design meets" in str(found) and found.nfev < 200


def test_time_limit_ends_a_race_that_could_go_on():
    found = select(lambda x, rng: rng.normal() * x[0], [[1], [-1]], max_time=0.5, **QUIET)
    assert found.status == 2 and found.nfev > 200


def test_race_keeps_within_max_seed():
    found = race(model := Ward(), max_seed=20, budget=1000)
    assert max(Counter(model.calls).values()) == 1 and "max_seed" in found.message


def test_simulator_that_never_works_or_stops_working_is_not_given_the_budget():
    calls = []

    def licensed(a, rng, lasts):
        calls.append(a)
        assert len(calls) <= lasts, "no licence"
        return rng.normal() * a

    for lasts in (0, 100):
        calls.clear()
        with pytest.raises(SimulatorError, match="no licence"):
            select(licensed, [{"a": 1}, {"a": -1}], 5000, args=(lasts,), **QUIET)
        assert len(calls) < lasts + 70


@pytest.mark.parametrize("solve", [table, race])
def test_new_question_reuses_the_calls_of_a_table(tmp_path, solve):
    table(model := Ward(), run_dir=tmp_path / "old")
    with pytest.raises(InputError, match="reuse"):
        solve(objective="wait", run_dir=tmp_path / "old")
    options = {"objective": "wait", "reuse": [tmp_path / "old"], "run_dir": tmp_path / "new"}
    found = solve(model, rng=None, **options)
    assert found.nreused == 96 and len(set(model.calls)) == len(model.calls) == 96 + found.nfev
    assert found.ranked[0].variables["beds"] == 8 and same(load(tmp_path / "new"), found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 11}, "too small to try each design: 12"),
        ({"designs": FRAME.rename(index={"lifo 3": "fifo 3"})}, "label 'fifo 3'"),
        ({"designs": FRAME.assign(colour=1)}, "unexpected keyword argument 'colour'"),
        ({"designs": FRAME.assign(policy=["fifo", None] * 6)}, "'lifo 3' has no value for policy"),
        ({"designs": FRAME.assign(beds=[1, np.nan] * 6)}, "'lifo 3' .* finite number"),
        ({"designs": {"a": {"beds": 1, "policy": "fifo"}, "b": {"beds": 1}}}, "design 'b'"),
        ({"designs": {"beds": [1, 2], "policy": ["fifo", "lifo"]}}, "DataFrame"),
        ({"designs": []}, "0 designs"),
        ({"model": lambda x: 0}, "takes one array"),
        ({"tolerance": -1}, "tolerance"),
        ({"confidence": 95}, "confidence"),
        ({"goal": "best"}, "goal"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        race(**options)


def test_folder_refuses_what_would_change_a_recorded_meaning(tmp_path):
    race(budget=50, run_dir=tmp_path)
    with pytest.raises(InputError, match="design 'fifo 3', which then needs a new label"):
        race(designs=DESIGNS | {"fifo 3": {"beds": 30, "policy": "fifo"}}, run_dir=tmp_path)
    with pytest.raises(InputError, match="already made 50"):
        race(budget=40, run_dir=tmp_path)
    with pytest.raises(InputError, match="the goal"):
        minimize(Ward(), {"beds": 3, "policy": 1}, objective="cost", run_dir=tmp_path, **QUIET)
    assert load(tmp_path).nfev == 50


def test_simulator_gets_the_designs_own_values():
    def simulate(flag, size):
        return (flag is True) + 10 * (type(size) is int)

    frame = pd.DataFrame({"flag": [True, False], "size": [4, 8]})
    assert estimate(simulate, frame, 1, **QUIET).mean.tolist() == [11, 10]
    policies = pd.DataFrame({"policy": ["a", "bb"]})
    assert estimate(lambda policy: len(policy), policies, 1, **QUIET).mean.tolist() == [1, 2]
    assert select(lambda size: len(range(size)), frame[["size"]], 9, **QUIET).best == 0
    with pytest.raises(InputError, match="too long to keep exactly"):
        estimate(simulate, {"flag": True, "size": 2**60 + 1}, 1, **QUIET)


def test_design_that_fails_on_its_bad_days_does_not_rank_first():
    def simulate(a, rng):
        return np.nan if (day := rng.normal()) > 0 and not a else day - 0.1 * a

    found = estimate(simulate, [{"a": 0}, {"a": 1}], 30, **QUIET)
    assert found.mean[0] < found.mean[1] and [row["rank"] for row in found.table] == [2, 1]


def test_columns_may_change_places_and_a_reused_table_may_lack_a_row(tmp_path):
    first = table(run_dir=tmp_path)
    assert same(table(designs=FRAME[["policy", "beds"]], run_dir=tmp_path), first)
    found = table(model := Ward(), reuse=pd.DataFrame(first.calls).drop(0))
    assert len(model.calls) == 1 and same(found, first)


def test_killed_race_resumes_to_the_same_bits(script, tmp_path):
    source = """
        import itertools, os, sdfl_dist
        calls, last = itertools.count(), int(os.environ["LAST"])
        def simulate(a, rng):
            if next(calls) == last:
                os.kill(os.getpid(), 9)
            print(a, rng.random(), file=open("log", "a"))
            return a * rng.normal(0.05)
        designs = [{"a": a} for a in range(-3, 4)]
        print(sdfl_dist.select(simulate, designs, 150, rng=1, workers=0, run_dir=os.environ["DIR"]))
    """
    assert script(source, env={"LAST": "70", "DIR": "run"}, check=False).returncode == -9
    resumed = script(source, env={"LAST": "80", "DIR": "run"}).stdout
    assert len((tmp_path / "log").read_text().splitlines()) == 150
    whole = script(source, env={"LAST": "999", "DIR": "whole"}).stdout
    assert resumed.partition("note:")[0] == whole
