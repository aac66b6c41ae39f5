"""`Command`, on real programs."""

import math
import os
import signal
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import pytest
from helpers import alive, fingerprint, noise_free, program, run, values, wait_until
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import Command, InputError, SdflWarning, SimulatorError, estimate
from sdfl_dist.simulators.external import scratch

BOWL = (
    """awk -v a="$1" -v b="$2" -v s="$3" 'BEGIN { srand(s); print (a-1+rand()/5)^2 + (b-3)^2 }'"""
)


@pytest.mark.long
def test_same_answer_with_and_without_workers(home):
    program(home, BOWL)
    command = Command("./sim.sh {a} {b} {seed}", folder=home)
    options = {"names": ["a", "b"], "integrality": [0, 1], "budget": 150}
    result = run(command, [4, 8], **options)
    assert result.x[1] == 3 and abs(result.x[0] - 0.9) < 0.2
    assert fingerprint(run(command, [4, 8], **options, workers=2)) == fingerprint(result)


def test_long_log_does_not_fill_memory(home):
    program(home, "echo cost = $1; yes 'a line of the log' | head -c 100000000")
    tracemalloc.start()
    found = values(Command("./sim.sh {a}", pattern=r"cost = (\S+)", folder=home))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [1.5] and peak < 20e6


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_values_make_the_round_trip_exactly(number):
    assert values(Command("printf '%s' {a}"), [number]) == [number]


def test_integers_formats_and_foreign_braces(home):
    deck = '{"n": {n}, "r": {r}, "s": {"t": [1]}} {r:10.4f}|{n:4d}|${r} {print $1} {r: 5} {}\r\né'
    (home / "deck").write_bytes(deck.encode("cp1252"))
    program(home, 'cp deck "$1/seen"; echo "$2" >"$1/word"; echo 0')
    command = Command(["./sim.sh", str(home), "{n}"], templates="deck", folder=home)
    values(command, [3, 0.1 + 0.2], names=["n", "r"], integrality=[1, 0])
    assert (home / "word").read_text() == "3\n"
    assert (home / "seen").read_bytes().decode("cp1252") == (
        '{"n": 3, "r": 0.30000000000000004, "s": {"t": [1]}}     0.3000|   3|${r} {print $1} '
        "{r: 5} {}\r\né"
    )
    with pytest.raises(SimulatorError, match=r"wider than \{n:4d\}"):
        values(command, [12345, 1], names=["n", "r"], integrality=[1, 0])


def test_no_shell_unless_asked(home):
    program(home, "echo $#")
    names = ["arrival rate; 'x"]
    assert values(Command("./sim.sh {arrival rate; 'x} '$(a b)' *", folder=home), names=names) == [
        3
    ]
    with pytest.warns(SdflWarning, match="No shell runs"):
        assert values(Command("./sim.sh {a} | cat", folder=home)) == [3]
    assert values(Command("./sim.sh {a} | cat", shell=True, folder=home)) == [1]


def test_each_call_has_a_fresh_folder_and_missing_output_is_a_failure(home):
    (home / "data").mkdir()
    (home / "data/base").write_text("100")
    (home / "data/out.txt").write_text("-1")  # from an earlier run by hand
    (home / "data/deck").write_text("{a}")
    program(
        home,
        """[ ! -e trace ] || exit 9; touch trace
        [ $(($1 % 3)) = 0 ] || echo "$(cat data/base)$(cat data/deck)" >data/out.txt
        printf 777 >data/base""",
    )
    files = {"inputs": ["data"], "templates": ["data/deck"], "output": "data/out.txt"}
    found = estimate(
        Command("./sim.sh {seed}", **files, folder=home), [1.5], 40, names=["a"], workers=0, rng=1
    )
    expected = [1001.5 if seed % 3 else math.nan for seed in found.seeds]
    assert found.values[0].tolist() == pytest.approx(expected, nan_ok=True)
    assert (home / "data/base").read_text() == "100" and (home / "data/deck").read_text() == "{a}"
    (kept,) = Path(tempfile.gettempdir()).iterdir()
    assert found.nfail > scratch.KEPT == len(list(kept.glob("*/trace")))


def test_programs_and_scripts_are_found_from_the_folder(home):
    program(home, "echo $1", "bin/sim")
    program(home, "echo $1", "beside")
    program(home.parent, "echo $1", "above.sh")
    (home / "model.py").write_text("import sys; print(sys.argv[1])")
    (home / "filled.sh").write_text("#!/bin/sh\necho {a}")
    for words in (
        "bin/sim",
        "beside",
        "../above.sh",
        "sh ../above.sh",
        f"{sys.executable} model.py",
    ):
        assert values(Command(words + " {a}", folder=home)) == [1.5]
    assert values(Command("./filled.sh", templates="*led.sh", folder=home)) == [1.5]


def test_error_shows_the_command_the_end_of_its_output_and_the_kept_folder(home):
    (home / "table.csv").touch()
    program(home, "seq 1000; echo no licence >&2; touch core; exit 3")
    with pytest.raises(SimulatorError) as caught:
        run(Command("./sim.sh table.csv {a}", folder=home), [2], names=["a"], run_dir="run")
    message = str(caught.value)
    for words in ("exited with code 3", "sim.sh' table.csv 2.0", "1000", "no licence", "inputs"):
        assert words in message
    assert "\n    500\n" not in message and "run/failed/1" in message
    assert Path("run/failed/1/core").exists()
    assert Path("run/failed/1/sdfl-stderr.txt").read_text() == "no licence\n"


@pytest.mark.parametrize("workers", [0, 1])
def test_timeout_ends_the_whole_tree(home, workers):
    program(
        home,
        """[ "$1" = 1.0 ] && echo 5 && exit
        echo thinking
        (setsid sh -c 'trap "" TERM; echo $$ >>"$0"; sleep 1000' "$2" &)
        env -i sh -c 'trap "" TERM; echo $$ >>"$0"; sleep 1000' "$2" """,
    )
    command = Command(["./sim.sh", "{a}", str(home / "pids")], folder=home)
    found = estimate(command, [[2], [1]], 1, names=["a"], workers=workers, timeout=2)
    pids = list(map(int, (home / "pids").read_text().split()))
    assert found.values[1, 0] == 5 and "1 timed out" in found.notes[0]
    assert len(pids) == 2 and alive(pids) == []


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_nothing_outlives_a_driver_without_workers(home, number):
    program(home, 'echo $$ >"$2/pid"; exec sleep 1000')
    source = (
        "import signal, sys; signal.signal(2, signal.default_int_handler); from sdfl_dist import *;"
        "minimize(Command(['./sim.sh', '{x[0]}', sys.argv[1]]), [1], workers=0)"
    )
    env = os.environ | {"TMPDIR": tempfile.gettempdir()}
    with subprocess.Popen([sys.executable, "-c", source, home], cwd=home, env=env) as driver:
        assert wait_until(lambda: (home / "pid").exists() and (home / "pid").read_text())
        driver.send_signal(number)
    assert alive([int((home / "pid").read_text())]) == []
    assert wait_until(lambda: not os.listdir(tempfile.gettempdir()))


@noise_free
def test_edited_program_is_noticed_on_a_resume(home):
    options = {"names": ["a"], "run_dir": "run", "bounds": (0, 9)}
    program(home, "echo $1")
    run(Command("./sim.sh {a}", folder=home), [2], **options, budget=10)
    moved = home.rename(home.with_name("moved"))
    run(Command("./sim.sh {a}", folder=moved), [2], **options, budget=10)
    program(moved, "echo 1$1")
    with pytest.warns(SdflWarning, match="changed"):
        run(Command("./sim.sh {a}", folder=moved), [2], **options, budget=10)


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("./sim.sh {rtae}", {}, r"Is \{rtae\} meant to be \{rate\}"),
        ("./sim.sh ${rate}", {}, r"Is \$\{rate\} meant"),
        ("./sim.sh", {}, r"Write \{rate\} where"),
        ("./sim.sh {rate:5d}", {}, "not an integer"),
        ("./sim.sh '{rate}", {}, "quotation"),
        ("./sim.hs {rate}", {}, "Is it 'sim.sh'"),
        ("./plain {rate}", {}, "chmod"),
        ("./sim.sh {rate}", {"inputs": ["plian"]}, "Is it 'plain'"),
        ("./sim.sh {rate}", {"templates": ["."]}, "folder"),
        ("./sim.sh {rate}", {"output": "../out"}, "inside the call's own folder"),
        ("./sim.sh {rate}", {"pattern": "cost ("}, "not a regular expression"),
        (["./sim.sh", "{rate}"], {"shell": True}, "one string"),
        ("", {}, "a program"),
    ],
)
def test_mistakes_are_named_before_any_call(home, command, options, words):
    program(home, "echo 1")
    (home / "plain").touch()
    with pytest.raises(InputError, match=words):
        run(Command(command, **options, folder=home), [1], names=["rate"])


@pytest.mark.long
def test_program_that_cannot_start(home):
    with pytest.raises(SimulatorError, match="'no-such-solver' is not found"):
        values(Command("no-such-solver {a}"), workers=1)
    (home / "dos.sh").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    (home / "dos.sh").chmod(0o755)
    with pytest.raises(SimulatorError, match="Windows line ending"):
        values(Command("./dos.sh {a}", folder=home))


def test_an_accent_in_a_placeholder_may_be_a_character_of_its_own():
    found = estimate(Command("echo {de\u0301bit}"), [2.5], 1, names=["d\u00e9bit"], workers=0)
    assert found.mean[0] == 2.5


def test_formats_that_would_mislead_are_named(home):
    with pytest.warns(SdflWarning, match=r"\{k:10.4f\} is too coarse"):
        run(Command("sh -c 'echo {seed}' {k:10.4f}"), [2e-5], names=["k"], budget=4)
    (home / "deck").write_text("{a:10.4f}{seed:5d}")
    with pytest.raises(InputError, match="10 digits"):
        values(Command("cat deck", templates="deck", folder=home))


def test_output_may_be_named_by_a_placeholder(home):
    assert values(Command("echo {a} > out_{seed}", shell=True, output="out_{seed}")) == [1.5]


def test_the_line_that_repeats_a_call_has_its_filled_template(home):
    (home / "deck").write_text("got {a}")
    program(home, "cat deck; exit 1")
    with pytest.raises(SimulatorError) as caught:
        values(Command("./sim.sh", templates="deck", folder=home))
    line = str(caught.value).splitlines()[-1]
    assert subprocess.run(line, shell=True, capture_output=True, check=False).stdout == b"got 1.5"


def test_a_program_replaced_during_the_run_is_noted(home):
    program(home, BOWL)
    with pytest.warns(SdflWarning, match="seem to have changed"):
        result = run(
            Command("./sim.sh {x[0]} {x[1]} {seed}", folder=home),
            [3, 5],
            budget=40,
            callback=lambda x: program(home, f"{BOWL} # rebuilt"),
        )
    assert "seem to have changed" in result.notes[0]
