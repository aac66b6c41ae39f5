"""`sdfl-dist ask`, `tell` and `call`."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import alive, outcome, run, wait_until

from sdfl_dist import Study, calibrate, load
from sdfl_dist.cli import main

STUDY = """budget = 60
seed = 1
[variables]
n = { start = 7, min = 1, max = 20, integer = true }
rate = { start = 4.25, min = 0.1 }
"""
SIMULATOR = '[simulator]\npython = "asked_model.py:simulate"\n'
MODEL = """
import numpy as np
def simulate(n, rate, seed):
    return (n - 3) ** 2 + (rate - 1) ** 2 + np.random.default_rng(seed).normal()
"""
IN_PYTHON = {
    "bounds": {"n": (1, 20), "rate": (0.1, None)},
    "integrality": {"n": True},
    "budget": 60,
    "rng": 1,
}
START = {"n": 7, "rate": 4.25}
exec(MODEL, model := {})
simulate = model["simulate"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """In this process, for speed. A command keeps standard output, so that is given back."""

    def command(*words, code=0):
        monkeypatch.chdir(tmp_path)
        capfd.readouterr()
        kept = os.dup(1)
        try:
            exit_code = main(list(words))
        finally:
            os.dup2(kept, 1)
            os.close(kept)
        printed = capfd.readouterr()
        assert exit_code == code, printed
        return printed

    (tmp_path / "s.toml").write_text(STUDY)
    return command


@pytest.fixture
def tell(cli, tmp_path):
    def command(table, *flags, code=0):
        data = table if isinstance(table, bytes) else table.encode()
        (tmp_path / "replies.csv").write_bytes(data)
        return cli("tell", "s.toml", "replies.csv", *flags, code=code)

    return command


def asked(cli, *flags):
    return list(csv.DictReader(io.StringIO(cli("ask", "s.toml", *flags).out)))


def value_of(row):
    return simulate(int(row["n"]), float(row["rate"]), int(row["seed"]))


def table(rows):
    return "call,value\n" + "".join(f"{row['call']},{value_of(row)}\n" for row in rows)


def recorded(tmp_path):
    return {row["call"]: row for row in load(tmp_path / "s.run").calls}


def test_a_study_without_a_simulator_gives_the_bits_of_minimize(cli, tell, tmp_path):
    assert "sdfl-dist ask" in cli("run", "s.toml", code=2).err
    while rows := asked(cli):
        assert list(rows[0]) == ["call", "n", "rate", "seed"]
        assert asked(cli) == rows and asked(cli, "--new") == []
        told = tell(table(rows[::-2]))
    assert "The run is finished" in told.err and "answer: n=" in told.out
    assert outcome(load(tmp_path / "s.run")) == outcome(run(simulate, START, **IN_PYTHON))


def test_a_run_moves_between_the_commands_a_study_and_run(cli, tell, tmp_path):
    tell(table(asked(cli, "--seed", "1", "--overlap", "0")))
    first = asked(cli)
    with Study(START, **IN_PYTHON, run_dir=tmp_path / "s.run") as study:
        assert [str(call.id) for call in study.pending] == [row["call"] for row in first]
        for call in study.pending[:3]:
            study.tell(call.id, simulate(**call.variables, seed=call.seed))
    (tmp_path / "s.toml").write_text(STUDY + SIMULATOR)
    (tmp_path / "asked_model.py").write_text(MODEL)
    assert "recorded 1 call" in cli("call", "s.toml", first[3]["call"]).err
    assert "not made again" in cli("call", "s.toml", first[3]["call"]).err
    assert json.loads(cli("run", "s.toml", "--workers=0", "--json").out)["nfev"] == 60
    assert f"{len(first)} had been told before" in tell(table(first)).err
    assert outcome(load(tmp_path / "s.run")) == outcome(run(simulate, START, **IN_PYTHON))
    cli("report", "s.run", "--csv")
    assert "60 had been told before" in tell((tmp_path / "s.run/calls.csv").read_bytes()).err


@pytest.mark.long
def test_many_commands_at_once_wait_their_turn(cli, tell, tmp_path):
    tell(table(asked(cli)))
    rows, words = asked(cli), [Path(sys.executable).with_name("sdfl-dist"), "tell", "s.toml", "-"]
    how = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    commands = [(subprocess.Popen(words, **how), row) for row in rows[:8] + rows[:2]]
    for command, row in commands:
        command.stdin.write(table([row]))
        command.stdin.close()
    for command, _ in commands:
        with command:
            assert command.wait() == 0, command.stderr.read()
    assert asked(cli) == rows[8:] or len(rows) <= 8
    calls = list(load(tmp_path / "s.run").calls)
    assert len(calls) == len(recorded(tmp_path)) == int(rows[0]["call"]) + len(rows[:8])


@pytest.mark.parametrize(
    "text",
    [
        "Call;Value\r\n0;1,5\r\n\r\n;\r\n1;-2,25\r\n",
        "Results of call batch 1\n\ncall\tvalue\tremark\n0\t1.5\tfine\n1\t\u22122.25\t\n",
        "call,value\n0,1.5\n1,-2.25\n".encode("utf-16"),
        '\ufeff"call","value"\n"0","1.5"\n"call","value"\n1.0,-225e-2\n',
        ",call,n,rate,seed,value\n0,0,7,4.3,,1.5\n1,1,7,4.25,,-2.25\n",
        "call value\n0 1.5\n1 -2.25\n0 1.50\n",
        "call,profit\n0,1.5\n1,-2.25\n",
        "| call | value |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2.25 |\n",
    ],
)
def test_a_table_is_read_as_people_save_it(cli, tell, tmp_path, text):
    asked(cli)
    tell(text)
    assert {k: row["value"] for k, row in recorded(tmp_path).items()} == {0: 1.5, 1: -2.25}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("call,value\n0,1\n99,2\n", "line 3: There is no call 99"),
        ("call,value\n0,1\n1,high\n", "line 3: 'high' under 'value' is no number"),
        ("call,value\n0,1\n1,2 kg\n", "'2 kg' under 'value' is no number"),
        ("call,value\n0,1\n0,2\n", "first value = 1.0, and now value = 2.0"),
        ("call,value\n0,1\nsum,1\n", "'sum' is not the number of a call"),
        ("call,value\n0,1\n1,2,5\n", "has 3 cells"),
        ("call;value\n0;1,234\n", "--decimal"),
        ("call,seed,value\n0,12345,1\n", "Call 0 has seed = "),
        ("call,rate,value\n0,4.5,1\n", "has rate = 4.25, and not '4.5'"),
        ("call,value,value\n0,1,2\n", "two columns are named 'value'"),
        ("call,profit,order\n0,,2\n", "under 'profit' or 'order'. Name its column value"),
        ("call,n,rate\n0,7,4.25\n", "no column with what the calls gave"),
        ("call,value\n0,\n1,\n", "no row has a value"),
        ("0,1.5\n1,2.5\n", "no header"),
        ("X,call,n,rate\n1,0,7,4.25\n", "no column with what the calls gave"),
        ("call,value,status\n0,0,timeout\n", "'timeout' may or may not be a failure"),
        ("call,value\n0,NA\n", "no row has a value"),
        ("", "no header"),
        (b"PK\3\4", "workbook"),
    ],
)
def test_a_table_is_taken_whole_or_not_at_all(cli, tell, tmp_path, text, words):
    before = asked(cli)
    said = tell(text, code=2).err
    assert words in said and "Nothing was recorded" in said
    assert not recorded(tmp_path) and asked(cli) == before


def test_an_empty_cell_waits_and_only_a_word_fails_a_call(cli, tell, tmp_path):
    tell(table(asked(cli)))
    a, b, c, d, e, *_ = (int(row["call"]) for row in asked(cli))
    text = f"call;value;status\n{a};;\n{b};Failed;\n{c};NaN;\n{d};0;failed\n{e};1,234;ok\n"
    said = tell(text, "--decimal", ",").err
    assert "passed over 1 row" in said and "recorded 4 calls, 3 as failed" in said
    calls = recorded(tmp_path)
    assert [calls[k]["status"] for k in (b, c, d)] == ["failed"] * 3 and calls[e]["value"] == 1.234
    assert asked(cli)[0]["call"] == str(a)


def test_later_tables_may_round_a_reply_but_not_bring_another_output(cli, tell, tmp_path):
    asked(cli)
    assert "1 call with won" in tell("call,won\n0,1.4128150339634327\n").err
    assert "has minutes, but the first had won" in tell("call,minutes\n1,5\n", code=2).err
    tell("call,won\n0,1.412815034\n1,TRUE\n")
    assert [row["won"] for row in recorded(tmp_path).values()] == [1.4128150339634327, 1]


def test_the_processes_of_a_study_file_end_with_a_killed_command(cli, tmp_path):
    (tmp_path / "s.toml").write_text(f'executor = "processes"\nworkers = 2\n{STUDY}{SIMULATOR}')
    stuck = "import time\ndef simulate(n, rate):\n    open('begun', 'w')\n    time.sleep(99)\n"
    (tmp_path / "asked_model.py").write_text(stuck)
    with psutil.Popen(
        [sys.executable, "-m", "sdfl_dist", "run", "s.toml"], cwd=tmp_path
    ) as command:
        assert wait_until((tmp_path / "begun").exists)
        workers = [each.pid for each in command.children()]
        command.kill()
    assert workers and not alive(workers)


def test_outputs_and_choices_keep_their_names_and_stay_text(cli, tell, tmp_path):
    goal = 'objective = "cost"\nconstraints = ["R <= 2 * r"]\nconfirm = false\n'
    (tmp_path / "s.toml").write_text(goal + STUDY + 'call = { choices = ["=1+1", "a, b"] }\n')
    assert asked(cli)[0]["x.call"] == "'=1+1"
    assert "'' under 'r' is no number" in tell("call,cost,R,r\n0,1,2,\n", code=2).err
    assert "Is cost meant to be costs" in tell("call,costs,R,r\n0,1,2,3\n", code=2).err
    tell("call,r,R,COST,extra,who\n0,3,2,1,,me\n1,3,2,1,4,me\n")
    row = recorded(tmp_path)[1]
    assert [row[name] for name in ("cost", "R", "r", "extra")] == [1, 2, 3, 4]


@pytest.mark.parametrize("form", ["long", "wide"])
def test_a_calibration_takes_a_row_for_each_observation_or_each_call(cli, tell, tmp_path, form):
    def cases(n, rate, seed):
        return n + rate * np.arange(1, 4) + np.random.default_rng(seed).normal(size=3)

    data = '[data]\nfile = "seen.csv"\nkey = "week"\nvalue = "cases"\nsigma = 1\n'
    (tmp_path / "s.toml").write_text(STUDY + data)
    (tmp_path / "seen.csv").write_text("week,cases\n1,5\n2,7\n3,9\n")
    while rows := asked(cli):
        lines = ["call,week,cases" if form == "long" else "call,cases[1],cases[2],cases[3]"]
        for row in rows:
            got = cases(int(row["n"]), float(row["rate"]), int(row["seed"])).tolist()
            long = [f"{row['call']},{week},{got[week - 1]}" for week in (3, 1, 2)]
            lines += long if form == "long" else [",".join(map(str, [row["call"], *got]))]
        if form == "long" and rows[0]["call"] == "0":
            assert "no row for week '2'" in tell("\n".join(lines[:-1]), code=2).err
        tell("\n".join(lines))
    expected = calibrate(cases, START, [5, 7, 9], sigma=1, workers=0, **IN_PYTHON)
    assert load(tmp_path / "s.run").x_interval.tolist() == expected.x_interval.tolist()


def test_tell_before_ask_makes_no_folder(tell, tmp_path):
    assert "Run sdfl-dist ask first" in tell("call,value\n0,1\n", code=2).err
    assert not (tmp_path / "s.run").exists()


@pytest.mark.parametrize("executor", ["threads", "processes", "asked_model.py:make"])
def test_a_study_file_names_an_executor(cli, tmp_path, executor):
    (tmp_path / "s.toml").write_text(f'executor = "{executor}"\nworkers = 2\n{STUDY}{SIMULATOR}')
    making = "from concurrent import futures\nmake = lambda: futures.ThreadPoolExecutor(5)\n"
    (tmp_path / "asked_model.py").write_text(MODEL + making)
    words = [Path(sys.executable).with_name("sdfl-dist"), "run", "s.toml", "--json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "2 workers of the" in done.stderr
    assert json.loads(done.stdout)["fun"] == run(simulate, START, **IN_PYTHON).fun
