"""`choices` and `starts` in a study file, and what `check` does with them."""

import json
import subprocess
import sys

import pytest

from sdfl_dist import InputError, SdflWarning
from sdfl_dist.cli.arguments import parse
from sdfl_dist.cli.study.reading import read_study

STUDY = """{top}
[simulator]
python = "queue_model.py:simulate"
[variables]
a = {{ start = 1, min = 0, max = 5 }}
{variables}
"""
MODEL = """
def simulate(rng, a, policy, r=0, **others):
    assert r != 22e3 or a <= 0.5, "a call broke the constraint"
    return a + {"fifo": 1, "lifo": 2}[policy] + rng.normal()
"""
POLICY = 'policy = { choices = ["fifo", "lifo"] }'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "queue_model.py").write_text(MODEL)
    return lambda variables, top="": (tmp_path / "study.toml").write_text(
        STUDY.format(top=top, variables=variables)
    )


def arguments():
    return read_study(parse(["run", "study.toml"])).arguments


def cli(*words):
    command = [sys.executable, "-m", "sdfl_dist", *words, "study.toml", "--workers", "0"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "variables",
    [
        f"{POLICY}\nr = {{ start = 15000, choices = [10e3, 15e3] }}",
        'policy.choices = ["fifo", "lifo"]\nr.choices = [10e3, 15e3]\nr.start = 15e3',
        f"{POLICY}\n[variables.r]\nstart = 15e3\nmin = 0\nchoices = [\n 10_000,\n 15_000,\n]",
    ],
)
def test_every_syntax_gives_the_same_arguments(write, variables):
    write(variables, "starts = 3\nstep = 7")
    found = arguments()
    assert found["x0"] == {"a": 1, "policy": "fifo", "r": 15e3} and found["starts"] == 3
    assert found["choices"] == {"policy": ["fifo", "lifo"], "r": [10e3, 15e3]}
    assert found["step"] == {"a": 7}


@pytest.mark.parametrize(
    ("variables", "top", "words"),
    [
        (
            'p = { start = "lifoo", choices = ["lifo"] }',
            "",
            "line 6: The start .* meant to be 'lifo'",
        ),
        ("p = { choices = [] }", "", "line 6: choices of p is empty"),
        ('p = { choices = "fifo, lifo" }', "", "must be a list"),
        ("p = { choices = [fifo, lifo] }", "", "Text goes in straight quotes"),
        ("p = { choices = [1, 4.7k] }", "", "line 6: .*4.7k.*\n.*column 24"),
        ('p = { choices = ("a", "b") }', "", "a list in"),
        ('p = { options = ["a", "b"] }', "", "meant to be choices"),
        ('p = ["fifo", "lifo"]', "", r"choices = \["),
        ("p = { choices = [10, 20], max = 0.5 }", "", "line 6: .* do not cover them"),
        ("p = { choices = [10, 20], step = 10 }", "", "line 6: .* counts places"),
        (POLICY, 'objective = "policy + value"', "line 1: objective .* computes with policy"),
        ("b = { start = 1 }", "starts = 2", "line 1: starts is 2, .* give b both"),
        ("", "starts = 0", "whole number of at least 1"),
        ("", "restarts = 2", "meant to be starts"),
    ],
)
def test_mistakes_get_their_line_and_a_remedy(write, variables, top, words):
    write(variables, top)
    with pytest.raises(InputError, match=words):
        arguments()


def test_a_fixed_variable_may_still_be_named_starts(write):
    write("starts = 3")
    with pytest.warns(SdflWarning, match="fixed variable"):
        assert arguments()["x0"]["starts"] == 3


def test_check_shows_a_misspelt_choice_and_keeps_the_constraints(write):
    lines = ['policy.choices = ["fifo", "lifoo", "lifo"]', "r.choices = [10e3, 22e3, 33e3]"]
    write("\n".join([*lines, 'mode.choices = ["x"]']), 'constraints = "r + a <= 22000.5"')
    text = cli("check")
    assert "20 of 21 calls" in text and "6 of 7 were tried, and 1 call failed" in text
    assert "with policy='lifoo' it raised KeyError" in text and "mode='x'" in text


def test_check_tries_many_choices_in_few_calls(write):
    write("\n".join([POLICY, *(f'c{k}.choices = ["a", "b", "c", "d"]' for k in range(5))]))
    found = json.loads(cli("check", "--json"))
    assert found["choices"] == {"listed": 22, "tried": 22, "failed": []} and found["calls"] == 21


def test_run_gives_the_choice(write):
    write(POLICY, "budget = 60\nseed = 1\nstarts = 2")
    assert json.loads(cli("run", "--json"))["variables"]["policy"] in ("fifo", "lifo")
