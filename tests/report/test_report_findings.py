"""What the report says that a run has learned, and how it shows choices."""

import re
import shlex

import numpy as np
import pytest
from helpers import bowl, run
from page_text import report

import sdfl_dist
from sdfl_dist.report.data import Run, read_run
from sdfl_dist.report.findings import ranking
from sdfl_dist.report.page import render
from sdfl_dist.results.printing.findings_text import range_text

pytestmark = pytest.mark.filterwarnings("error")


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_it_leads_with_the_verdict_and_the_answer_and_then_has_the_variables_and_prices(tmp_path):
    def plant(weak, strong, idle, held, rng):
        cost = (weak - 3) ** 2 + 9 * (strong - 3) ** 2 + 2 * held
        return {"cost": cost + 0.1 * rng.normal(), "load": strong + 0.01 * rng.normal()}

    result = run(
        plant,
        dict.fromkeys(("weak", "strong", "idle", "held"), 1.5),
        bounds=(1, 5),
        objective="cost",
        constraints=["load <= 2", "weak <= 99"],
        run_dir=tmp_path,
    )
    text, strong = report(tmp_path), result.sensitivity["strong"]
    learned = "What the run learned the surrogate's estimate"
    assert in_order(text, result.verdict, "Answer Start", "load <= 2 binding", learned)
    assert in_order(text, "weak <= 99 not binding", "confirm=False", f"{result.outlook.title()}:")
    assert in_order(text, "Which variables matter strong", "idle has no effect that matters.")
    assert "The lower bound holds held." in text
    assert f"{result.variables['strong']:.6g} {range_text(strong)}" in text
    at_most = float(re.search(r"the objective is at most (\S+) higher", text)[1])
    assert at_most == pytest.approx(strong.tolerance, rel=0.05)
    assert "a constraint would break" in text
    sentence = r"(\w+ <= \d+) binds: loosening it(?: by (\S+))? gains about ([\d.]*\d)"
    ((constraint, step, gain),) = re.findall(sentence, text)
    assert (constraint, float(gain) / float(step or 1)) == ("load <= 2", pytest.approx(18, rel=0.2))


@pytest.mark.parametrize(
    ("advice", "flags"),
    [("Call with budget=320.", ["--budget", "320"]), ("Make the same call again.", [])],
)
def test_improving_comes_with_both_ways_to_go_on(tmp_path, advice, flags):
    result = run(bowl, [3, 4], budget=80, run_dir=tmp_path / "my run")
    result.update(outlook="improving", advice=advice)
    page = render(Run(result, read_run(result).record))
    command = re.search("<code>(.*)</code>", page)[1].replace("&#39;", "'")
    assert advice in page
    assert shlex.split(command)[1:] == ["run", "STUDY", "--run-dir", f"{tmp_path}/my run", *flags]


@pytest.mark.parametrize(
    ("ends", "further", "expected"),
    [
        ((0.5, 2.0), (True, True), "and perhaps further"),
        ((0.0, 2.0), (False, True), "and perhaps higher"),
        ((0.5, 2.0), (True, False), "and perhaps lower"),
        ((0.0, 9.0), (False, False), ""),
    ],
)
def test_a_range_that_ends_with_the_models_knowledge_says_so(tmp_path, ends, further, expected):
    result = run(bowl, [3], bounds=(0, 9), budget=60, run_dir=tmp_path)
    line = result.sensitivity["x[0]"]
    result.sensitivity["x[0]"] = line._replace(range=ends, reaches_further=further)
    assert ranking(result, read_run(result).record.problem).rows[0].beyond == expected


def test_a_run_without_a_model_claims_nothing(tmp_path):
    run(bowl, [3], method=sdfl_dist.Paper(), run_dir=tmp_path)
    text = report(tmp_path)
    assert "recorded no surrogate" in text and "What the run learned" not in text


def test_choices_appear_as_themselves_with_the_other_optima(tmp_path):
    def profit(policy, r, a, rng):
        if rng.random() < 0.03:
            raise ValueError
        best, level = (2, 0) if policy == "lifo" else (-2, 0.5)
        return -(level + (a - best) ** 2 + abs(r - 15) / 5) + 0.1 * rng.normal()

    result = sdfl_dist.maximize(
        profit,
        {"policy": "fifo", "r": 22, "a": -1},
        choices={"policy": ["fifo", "lifo"], "r": [22, 10, 15]},
        bounds={"a": (-4, 4)},
        **{"budget": 400, "workers": 0, "rng": 1, "run_dir": tmp_path},
    )
    text = report(tmp_path)
    assert "policy choice lifo fifo fifo and lifo r choice 15 22 22, 10 and 15" in text
    assert re.search(r"the seed \d+ and policy = [fl]ifo, r = (22|10|15), a = ", text)
    assert re.search(r"the objective is at most \S+ lower", text)
    optima = text[text.index("Other optima") : text.index("against calls")]
    assert "policy = fifo" in optima
    assert result.optima[0].variables == {
        "policy": "fifo",
        "r": 15,
        "a": pytest.approx(-2, abs=0.3),
    }
    assert "explores other basins or choices" in text


def test_a_calibration_has_its_fit_first_and_no_interval_for_a_choice(tmp_path):
    def decay(size, rate, rng):
        return size * np.exp(-rate * np.arange(9)) + 0.05 * rng.normal(size=9)

    sdfl_dist.calibrate(
        decay,
        {"size": 3, "rate": 0.9},
        5 * np.exp(-0.3 * np.arange(9)),
        sigma=0.1,
        choices={"rate": [0.9, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7]},
        **{"budget": 200, "workers": 0, "rng": 1, "run_dir": tmp_path},
    )
    text = report(tmp_path)
    assert in_order(text, "Data and fit", "rate 0.3 none for a choice", "What the run learned")
    assert "Correlations" not in text


@pytest.mark.long
def test_many_variables_all_get_a_row_on_a_small_page(tmp_path):
    result = run(lambda x, rng: bowl(x[:5], rng), [3] * 50, budget=500, run_dir=tmp_path)
    text, page = report(tmp_path), tmp_path / "report.html"
    table = text[text.index("Variable Effect") : text.index("How far each may move")]
    assert sorted(re.findall(r"x\[\d+\]", table)) == sorted(result.names)
    assert "the 30 that matter most" in text and "the 12 that matter most, of 50" in text
    assert page.stat().st_size < 600_000
