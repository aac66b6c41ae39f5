"""The command line, as a user runs it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import wait_until

import sdfl_dist
from sdfl_dist.store.files import checkpoint_file

EXAMPLE = Path(__file__).parents[2] / "examples/shell"
STUDY = """budget = 120
seed = 1
workers = 0
[variables]
n = { start = 7, min = 1, max = 20, integer = true }
rate = { start = 4.0, min = 0.1 }
[simulator]
python = "model.py:simulate"
"""
MODEL = """
def simulate(n, rate, rng):
    print("a line from the simulator")
    return (len(range(n)) - 3) ** 2 + (rate - 1 + 0.1 * rng.normal()) ** 2 + rng.normal()
"""


@pytest.fixture
def cli(tmp_path):
    def run(*words, code=0):
        command = [Path(sys.executable).with_name("sdfl-dist"), *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
        assert done.returncode == code, done.stdout + done.stderr
        assert "sdfl_dist/" not in done.stderr  # no traceback of ours
        return done

    return run


@pytest.fixture
def study(tmp_path):
    def write(text=STUDY, model=MODEL):
        (tmp_path / "mes études").mkdir(exist_ok=True)
        (tmp_path / "mes études/model.py").write_text(model)
        (tmp_path / "mes études/s.toml").write_text(text)
        return "mes études/s.toml"

    return write


@pytest.mark.long
def test_shell_example_runs_resumes_and_reports(cli, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "shell", ignore=shutil.ignore_patterns("*.run"))
    first = cli("run", "shell/study.toml", "--budget", "300", "--workers", "2")
    assert first.stderr.startswith("sdfl-dist: 2 workers on 1 node")
    assert "The answer is better than the start" in first.stdout and "loaves=" in first.stdout
    again = cli("run", "shell/study.toml", "--budget", "3e2")
    assert again.stdout == first.stdout and "already finished" in again.stderr
    longer = json.loads(cli("run", "shell/study.toml", "--workers=0", "--json").stdout)
    assert 900 < longer["nfev"] <= 1000 and longer["improvement_interval"][0] > 0
    assert cli("report", "shell/study.toml", "--csv").stdout.split() == [
        "shell/study.run/calls.csv",
        "shell/study.run/report.html",
    ]
    rows = list(csv.DictReader(cli("report", "shell/study.run", "--csv", "-").stdout.splitlines()))
    assert len(rows) == longer["nfev"] and rows[0]["loaves"] == "300"


@pytest.mark.long
@pytest.mark.parametrize("workers", ["0", "2"])
def test_json_alone_is_on_standard_output_and_equals_the_python_result(
    cli, study, tmp_path, workers
):
    done = cli("run", study(), "--json", "--workers", workers, "--run-dir", "here", "--seed", "5")
    found, names = json.loads(done.stdout), {}
    exec(MODEL, names)
    expected = sdfl_dist.minimize(
        lambda x, rng: names["simulate"](int(x[0]), x[1], rng),
        [7, 4],
        bounds=[(1, 20), (0.1, None)],
        integrality=[1, 0],
        **{"budget": 120, "rng": 5, "workers": 0},
    )
    assert (found["x"], found["fun"]) == (expected.x.tolist(), expected.fun)
    assert repr(found["variables"]["n"]) == "3" and "a line from the simulator" in done.stderr
    assert sdfl_dist.load(tmp_path / "here").fun == expected.fun


@pytest.mark.long
def test_every_argument_can_be_set(cli, study, tmp_path):
    text = """goal = "max"
        budget = 400
        max_time = "10m"
        seed = 3
        workers = 1
        address = "local"
        lookahead = true
        progress = false
        run_dir = "runs/a"
        callback = "model.py:enough"
        resources = { CPU = 1 }
        [method]
        name = "Paper"
        theta = 0.6
        [variables.u]
        start = 3
        step = 0.5
        [simulator]
        python = "queue.py:simulate"
        args = [2.5]
        timeout = 60"""
    path = study(text, "def enough(x):\n    raise StopIteration")
    (tmp_path / "mes études/data").write_text("10")
    (tmp_path / "mes études/queue.py").write_text(
        "def simulate(x, seed, top):\n"
        "    return float(open('data').read()) - (x[0] - top) ** 2 + seed % 7 / 1e6"
    )
    done = cli("run", path, "--json")
    found = json.loads(done.stdout)
    assert (found["x"], found["status"], round(found["fun"]), done.stderr) == ([2.5], 99, 10, "")
    settings = json.loads((tmp_path / "mes études/runs/a/settings.json").read_text())
    assert settings["options"]["theta"] == 0.6 and settings["rng"] == 3


@pytest.mark.parametrize(
    ("model", "words", "code", "said"),
    [
        (MODEL, ["--budget", "1,5"], 2, "not a whole number"),
        (MODEL, ["--budget", "0"], 2, "at least 1"),
        (MODEL, ["--batch", "0"], 2, "at least 1"),
        (MODEL, ["--max-time", "soon"], 2, "not a time"),
        ("def simulat(x): ...", [], 2, "Is it simulat?"),
        ("def simulate(n, rte): ...", [], 2, "cannot be called with the variables n, rate"),
        ("import no_such_package", [], 3, "No module named 'no_such_package'"),
        ("def simulate(x:", [], 3, "SyntaxError"),
        ("def simulate(x):\n    return 1 / 0", [], 3, "ZeroDivisionError"),
        ("def simulate(x, rng):\n    return -x[1] + 0 * rng.random()", ["--budget=2000"], 1, ""),
        (MODEL, ["--address", "127.0.0.1:1"], 4, "Cannot join"),
        (MODEL, ["--run-dir", "mes études/model.py"], 5, "run folder"),
    ],
)
def test_exit_codes(cli, study, model, words, code, said):
    assert said in cli("run", study(model=model), *words, code=code).stderr


@pytest.mark.long
def test_changed_study_and_missing_files(cli, study):
    cli("run", study())
    refusal = cli("run", study(STUDY.replace("max = 20", "max = 30")), code=2).stderr
    assert "bounds of n" in refusal and "new run folder" in refusal
    assert "s.toml'?" in cli("run", "mes études/t.toml", code=2).stderr
    assert "no run in" in cli("report", "mes études", code=5).stderr
    assert (
        "record" in cli("report", study(), "--csv", "mes études/s.run/calls.jsonl", code=2).stderr
    )
    assert (
        "Cannot write" in cli("report", study(), "-o", "mes études/model.py/r.html", code=2).stderr
    )


def test_ctrl_c_gives_the_result_so_far_and_the_same_command_resumes(cli, study, tmp_path):
    slow = "import os, time\n" + MODEL.replace('print("a', 'time.sleep(float(os.getenv("S", 0)))#')
    path, journal = study(model=slow), tmp_path / "mes études/s.run/calls.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "sdfl_dist", "run", path, "--json"],
        cwd=tmp_path,
        env=os.environ | {"S": "0.1"},
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as driver:
        assert wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 20)
        driver.send_signal(signal.SIGINT)
        so_far = json.loads(driver.stdout.read())
    assert driver.returncode == 130 and so_far["provisional"] and so_far["interval"] == [None, None]
    assert cli("run", path).stdout == cli("run", path, "--run-dir", "whole").stdout


@pytest.mark.parametrize(
    ("noise", "honoured", "pairing", "said"),
    [
        ("random.Random(seed).gauss(0, 2)", True, True, "helps"),
        ("random.Random(f'{seed} {x}').gauss(0, 2)", True, False, "no clear help"),
        ("random.SystemRandom().gauss(0, 2)", False, False, "not honoured"),
        ("random.Random(42).gauss(0, 2)", False, None, "ignores its"),
    ],
)
def test_check(cli, study, tmp_path, noise, honoured, pairing, said):
    model = f"import random, time\ndef simulate(x, seed):\n    time.sleep(0.01)\n    return {noise}"
    found = json.loads(cli("check", study(model=model), "--json").stdout)
    assert (found["seed_honoured"], found["pairing_helps"]) == (honoured, pairing)
    assert found["calls"] < 20 and found["seconds_per_call"] >= 0.01
    assert found["run_seconds"] == pytest.approx(120 * found["seconds_per_call"])
    assert said in cli("check", study(model=model)).stdout
    assert not (tmp_path / "mes études/s.run").exists()


@pytest.mark.long
def test_check_forecasts_the_rounds_of_the_run_and_a_flag_overrides_batch(cli, study):
    path = study("batch = 10\n" + STUDY.replace("120", "300"))
    rounds = []
    for flags, batch in ((["--seed=1"], 10), (["--batch", "30"], 30)):
        forecast = json.loads(cli("check", path, "--json", *flags).stdout)
        result = json.loads(cli("run", path, "--json", f"--run-dir={batch}", *flags).stdout)
        assert forecast["batch"] == pytest.approx(batch, rel=0.2)
        assert forecast["rounds"] == pytest.approx(result["nit"], abs=2)
        rounds.append(result["nit"])
    assert rounds[0] > 2 * rounds[1]


@pytest.mark.long
def test_check_and_run_name_the_batch_that_would_use_the_workers(cli, study):
    slow = "import time\n" + MODEL.replace('print("a', "time.sleep(0.02)#")
    words = study("batch = 3\n" + STUDY, slow), "--workers", "8"
    assert "idle workers: --batch 8 would take about" in cli("check", *words).stdout
    assert cli("run", *words).stderr.count("With batch=8 the run") == 1


@pytest.mark.long
def test_check_names_overlap_for_calls_of_uneven_length(cli, study):
    model = (
        "import time\ndef simulate(x, seed):\n    return time.sleep(0.02 + (seed % 4 == 0)) or seed"
    )
    words = study(model=model), "--workers=8", "--batch=8", "--seed=1"
    found = json.loads(cli("check", *words, "--json").stdout)
    assert [each["overlap"] for each in found["overlaps"]] == [1, "free"]
    assert "idle workers: --overlap 1 would take" in cli("check", *words).stdout
    free = json.loads(cli("check", *words, "--json", "--overlap=free").stdout)
    assert free["run_seconds"] < 0.7 * found["run_seconds"] and not free["overlaps"]


@pytest.mark.parametrize(
    ("line", "flags", "recorded"),
    [("overlap = 2", [], 2), ('overlap = "Free"', [], "free"), ("overlap = 2", ["--overlap=0"], 0)],
)
def test_overlap_is_a_key_and_a_flag(cli, study, tmp_path, line, flags, recorded):
    path, folder = study(f"{line}\n{STUDY}"), tmp_path / "run"
    cli("run", path, "--workers=0", "--budget=60", f"--run-dir={folder}", *flags)
    assert checkpoint_file.read(folder)["state"]["overlap"] == recorded


def test_check_fits_its_forecast_to_a_time_limit(cli, study):
    slow = "import time\n" + MODEL.replace('print("a', "time.sleep(0.02)#")
    found = json.loads(cli("check", study(model=slow), "--json", "--max-time=1").stdout)
    assert found["run_calls"] == int(1 / found["seconds_per_call"]) and found["run_seconds"] <= 1


def test_check_of_a_broken_simulator(cli, study):
    text = STUDY.replace('python = "model.py:simulate"', 'command = "echo cost {n} {rate}"')
    assert "give a pattern" in cli("check", study(text), code=3).stderr


def test_help_imports_nothing_heavy(script):
    done = script("""
        import sys
        from sdfl_dist.cli import main
        try:
            main([])
        finally:
            assert not {"numpy", "scipy", "ray"} & sys.modules.keys()
    """)
    assert "exit codes" in done.stdout


def test_the_answer_shows_its_digits_and_none_of_floating_points(cli, study):
    text = STUDY.replace("start = 4.0, min = 0.1", "start = 1000001, min = 1e6, max = 1000010")
    model = "def simulate(n, rate, rng): return 0.1 * n + abs(rate - 1000003.7) + rng.normal()"
    printed = cli("run", study(text.replace("120", "400"), model)).stdout
    assert "rate=1000003." in printed and "e+0" not in printed


def test_a_misspelt_parameter_is_set_beside_the_variables(cli, study):
    done = cli("run", study(model="def simulate(m, rat, seed): return 1"), code=2)
    assert "cannot be called with the variables n, rate" in done.stderr


def test_a_plain_number_holds_a_variable_fixed(cli, study):
    path = study(STUDY.replace("{ start = 7, min = 1, max = 20, integer = true }", "3"))
    assert "fixed: n=3\n" in cli("check", path).stdout
    assert "answer: n=3 (fixed), rate=" in cli("run", path).stdout


def test_check_notices_a_limit_on_the_seed(cli, study):
    model = "def simulate(x, seed):\n    assert seed < 1.2e9\n    return seed % 7"
    assert "max_seed=" in cli("check", study(model=model)).stdout
    found = cli("check", study(STUDY + "max_seed = 1_000_000_000", model), "--json")
    assert json.loads(found.stdout)["failed"] == 0
