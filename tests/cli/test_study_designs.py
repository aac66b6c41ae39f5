"""Designs and `reuse` in a study file, through every command."""

import csv
import io
import json
import subprocess
import sys

import pytest

from sdfl_dist import InputError, SdflWarning
from sdfl_dist.cli.arguments import parse
from sdfl_dist.cli.study.reading import read_study

MODEL = """
def simulate(rng, rate, policy="fifo"):
    return (rate - 2.5) ** 2 + {"fifo": 0, "lifo": 1}[policy] + 0.1 * rate * rng.normal()
"""
CLEAN = "design,rate,policy\nslow,1.5,fifo\n007,2.5,fifo\n=fast,2.5,lifo\n"
DESIGNS = {
    "slow": {"rate": 1.5, "policy": "fifo"},
    "007": {"rate": 2.5, "policy": "fifo"},
    "=fast": {"rate": 2.5, "policy": "lifo"},
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ward_model.py").write_text(MODEL)

    def write(top, designs=CLEAN, rest='designs = "designs.csv"'):
        (tmp_path / "designs.csv").write_text(designs)
        simulator = '[simulator]\npython = "ward_model.py:simulate"'
        (tmp_path / "study.toml").write_text(f"seed = 1\nworkers = 0\n{top}\n{rest}\n{simulator}")

    return write


def cli(command, *words, given=None):
    words = [sys.executable, "-m", "sdfl_dist", command, "study.toml", *words]
    done = subprocess.run(words, capture_output=True, text=True, input=given)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_race_from_its_check_to_its_report(write, tmp_path):
    write('goal = "minimize"\nbudget = 300')
    assert "3 designs, and takes up to 300 calls" in cli("check")
    found = json.loads(cli("run", "--json"))
    assert (found["best"], found["contenders"], found["decided"]) == ("007", ["007"], True)
    status = json.loads(cli("status", "--json"))
    assert (status["state"], status["nfev"], status["best"]) == ("finished", found["nfev"], "007")
    cli("report", "--csv", "--table")
    calls, table = (
        list(csv.DictReader(io.StringIO((tmp_path / "study.run" / name).read_text())))
        for name in ("calls.csv", "table.csv")
    )
    assert [row["design"] for row in table] == ["slow", "007", "'=fast"]
    assert len(calls) == found["nfev"] and {row["design"] for row in calls} == {
        "slow",
        "007",
        "'=fast",
    }
    assert "007 is the best of the 3 designs" in (tmp_path / "study.run/report.html").read_text()


def test_table_by_ask_and_tell_and_then_extended(write):
    write('goal = "estimate"\nreplications = 2')
    rows = list(csv.DictReader(io.StringIO(asked := cli("ask"))))
    assert sorted(row["design"] for row in rows) == sorted(["slow", "007", "'=fast"] * 2)
    header, *lines = asked.split()
    told = [
        f"{header},value",
        *(f"{line},{row['rate']}" for line, row in zip(lines, rows, strict=True)),
    ]
    with pytest.raises(AssertionError, match="Call 0 is of the design 'slow', not '007'"):
        cli("tell", "-", given="call,design,value\n0,007,1")
    assert "2 replications of each of 3 designs" in cli("tell", "-", given="\n".join(told))
    found = json.loads(cli("run", "--json", "--replications", "3"))
    assert found["nfev"] == 9 and found["table"][0]["mean"] == pytest.approx(4 / 3, abs=0.2)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "My designs\n\nDesign;rate;policy\nslow;1,5;fifo\n;;\n007;2,5;fifo\n=fast;2,5;lifo\n",
        ',design,rate,policy\r\n0,"slow",1.5,fifo\r\n1,007,2.5,fifo\r\n2,=fast,2.5,lifo\r\n',
    ],
)
def test_designs_as_people_save_them(write, text):
    write("", text)
    assert read_study(parse(["run", "study.toml"])).arguments["designs"] == DESIGNS


@pytest.mark.parametrize(
    ("top", "text", "words"),
    [
        ("", CLEAN.replace("007", "slow"), "line 3: the label 'slow' is on line 2 too"),
        ("", CLEAN.replace("1.5", ""), "line 2: there is no text or finite number under 'rate'"),
        ("", CLEAN.replace("1.5", "1.5 m"), "line 2: '1.5 m' under 'rate' is no number"),
        ("", CLEAN.replace("design", "name"), "no header with a column design"),
        ("", "design,rate\n", "a row for each design"),
        ('goal = "estimate"\nbudget = 9', CLEAN, "budget does not go with"),
        ('goal = "maximize"\nreplications = 9', CLEAN, "replications goes with"),
        ("starts = 2", CLEAN, "starts is for a search"),
    ],
)
def test_mistakes_get_their_line(write, top, text, words):
    write(top, text)
    with pytest.raises(InputError, match=words):
        read_study(parse(["run", "study.toml"]))


def test_reuse_as_a_flag_and_as_a_key(write):
    variables = "[variables]\nrate = { start = 1, min = 0, max = %s }"
    write("budget = 60", rest=variables % 5)
    cli("run", "--run-dir", "first")
    write("budget = 30", rest=variables % 2)
    by_flag = json.loads(cli("run", "--json", "--run-dir", "second", "--reuse", "first"))
    write('budget = 30\nreuse = ["first"]', rest=variables % 2)
    by_key = json.loads(cli("run", "--json"))
    assert by_flag["nreused"] == by_key["nreused"] == 59 and by_flag["x"] == by_key["x"] == [2]


def test_codes_stay_as_written_and_a_label_taken_for_a_comment_is_named(write):
    write("", "design,part,count,on\na,007,4,true\n#2,1,1,true\nb,10,1 200,FALSE\n")
    with pytest.warns(SdflWarning, match="line 3, begins with #"):
        designs = read_study(parse(["run", "study.toml"])).arguments["designs"]
    assert repr(designs["a"]) == "{'part': '007', 'count': 4, 'on': True}"
    assert repr(designs["b"]) == "{'part': '10', 'count': 1200, 'on': False}"
