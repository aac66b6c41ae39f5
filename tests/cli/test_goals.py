"""Study files with constraints, and with data to match."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

from sdfl_dist import InputError
from sdfl_dist.cli.arguments import parse
from sdfl_dist.cli.study.reading import read_study

EXAMPLE = Path(__file__).parents[2] / "examples/cooling"
STUDY = """{}
budget = 60
seed = 1
[variables]
rate = {{ start = 0.1, min = 0.001, max = 0.5 }}
room = {{ start = 15, min = 0, max = 40 }}
[simulator]
python = "model.py:{}"
"""
DATA = '[data]\nfile = "readings.csv"\nkey = "minute"\nvalue = "degrees"\nsigma = 0.5\n'
MODEL = """
import numpy as np
MINUTES = np.array([2, 5, 8, 10, 15, 20, 25, 30, 40, 50, 60])
def curve(rate, room, rng):
    return room + (90 - room) * (1 - rate) ** MINUTES + rng.normal()
def table(rate, room, rng):
    return {"Minute": MINUTES[::-1], "degrees": curve(rate, room, rng)[::-1]}
def ends(rate, room, rng):
    return dict(zip(["early", "late"], curve(rate, room, rng)[[0, -1]]))
"""


@pytest.fixture
def cli(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    (tmp_path / "model.py").write_text(MODEL)

    def run(*words, code=0):
        command = [
            sys.executable,
            "-m",
            "sdfl_dist",
            *words,
            *["--workers", "0"] * (words[0] != "report"),
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        return done.stdout + done.stderr * bool(code)

    return run


@pytest.mark.long
def test_cooling_example_is_checked_fitted_and_reported(cli, tmp_path):
    assert "11 observations" in cli("check", "study.toml")
    result = json.loads(cli("run", "study.toml", "--json"))
    assert result["goal"] == "calibrate" and len(result["fitted"]) == 11
    minutes, degrees = np.loadtxt(EXAMPLE / "readings.csv", delimiter=",", skiprows=1).T
    best, _ = curve_fit(
        lambda t, k, room: room + (90 - room) * (1 - k) ** t, minutes, degrees, [0.1, 15]
    )
    for truth, (low, high) in zip(best, result["x_interval"], strict=True):
        assert 0.85 * truth < low < truth < high < 1.15 * truth
    assert "room = 2" in cli("run", "study.toml")
    cli("report", "study.run", "--csv")
    page = (tmp_path / "study.run/report.html").read_text()
    places = [
        page.index(f'<section id="{name}"') for name in ("fit", "residuals", "parameters", "answer")
    ]
    assert places == sorted(places) and "Correlations" in page
    assert ",degrees[2],degrees[5]," in (tmp_path / "study.run/calls.csv").read_text()


def test_function_gives_an_array_or_a_table_with_the_key(cli, tmp_path):
    for name in ("curve", "table"):
        (tmp_path / f"{name}.toml").write_text(STUDY.format("", name) + DATA)
    first, second = (
        json.loads(cli("run", f"{name}.toml", "--json")) for name in ("curve", "table")
    )
    assert first["x"] == second["x"] != [0.1, 15]


def test_impossible_target_has_its_own_exit_code(cli, tmp_path):
    goal = 'objective = "early"\nconstraints = ["late >= 200", "rate <= 0.4"]'
    (tmp_path / "hot.toml").write_text(STUDY.format(goal, "ends"))
    printed = " ".join(cli("check", "hot.toml").split())
    assert "late >= 200: violated" in printed and "early = 7" in printed
    printed = " ".join(cli("run", "hot.toml", code=1).split())
    assert 'meets "late >= 200": the answer is the nearest one found' in printed


def test_misspelt_output_is_a_mistake_in_the_study(cli, tmp_path):
    (tmp_path / "typo.toml").write_text(STUDY.format('objective = "erly"', "ends"))
    assert "Is erly meant to be early" in cli("check", "typo.toml", code=2)


@pytest.mark.parametrize(
    ("top", "end", "words"),
    [
        ('\nobjective = "early +"', "", "line 2: objective .* not complete"),
        ('objective = "early"\nconstraints = [\n"late < 5"]', "", "line 2: .*Write <="),
        ("constraints = [5]", "", "a list of texts"),
        ('constraint = "late <= 5"', "", "meant to be constraints"),
        ('objective = "Maximize"', "", 'Write goal = "Maximize"'),
        ('goal = "calibrate"', "", r"there is no \[data\]"),
        ('goal = "minimize"', DATA, r'\[data\] is for goal = "calibrate"'),
        ('objective = "early"', DATA, "Remove objective"),
    ],
)
def test_mistakes_get_their_line(cli, tmp_path, monkeypatch, top, end, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.toml").write_text(STUDY.format(top, "ends") + end)
    with pytest.raises(InputError, match=words):
        read_study(parse(["run", "bad.toml"]))


def test_study_confirms_a_noisy_constraint_unless_it_says_not_to(cli, tmp_path):
    goal = 'objective = "early"\nconstraints = ["late >= 30"]\n'
    for name, key in (("safe", ""), ("bold", "confirm = false")):
        study = STUDY.format(goal + key, "ends").replace("budget = 60", "budget = 300")
        (tmp_path / f"{name}.toml").write_text(study)
    safe, bold = (json.loads(cli("run", f"{name}.toml", "--json")) for name in ("safe", "bold"))
    assert safe["constraints"][0]["status"] == "met"
    assert safe["safety_cost"] > 0 and bold["safety_cost"] is None
    assert "confirm = false" in " ".join(cli("run", "safe.toml").split())
