"""What real programs expect of their input, their folder, their seed and their exit code."""

import argparse
import json
import os
import subprocess
import sys
import tomllib

import pytest
import yaml
from helpers import fingerprint, program, run, values
from hypothesis import example, given
from hypothesis import strategies as st

from sdfl_dist import Command, InputError, SdflWarning, SimulatorError, estimate, load
from sdfl_dist.simulators.external.placeholders import Placeholders

BOWL = """awk -v a="$1" -v s="$2" 'BEGIN { srand(s); print (a - 1)^2 + rand() }'"""


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", ":26", ":<26"]))
@example(-4e-6, "")
@example(1e-5, ":26")
@example(-1e22, "")
def test_every_reader_takes_a_written_number_exactly(number, form):
    word = Placeholders(["a"], [False]).fill(f"{{a{form}}}", {"a": number}, fixed_width=True)
    assert yaml.safe_load(word) == json.loads(word) == tomllib.loads(f"a = {word}")["a"] == number
    assert "." in word  # or Fortran's F format would shift it
    if not form:
        parser = argparse.ArgumentParser(exit_on_error=False)
        parser.add_argument("--a", type=float)
        assert parser.parse_args(["--a", word]).a == number


def test_template_in_utf_16_without_a_mark(home):
    (home / "deck").write_bytes("R1 {a}\r\n".encode("utf-16-le"))
    assert values(Command("cat deck", templates="deck", pattern=r"R1 (\S+)", folder=home)) == [1.5]


def listing(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("start", ["./case/Allrun", "{home}/case/Allrun", "sh {home}/case/Allrun"])
@pytest.mark.parametrize(
    "habit",
    [
        'cd "${0%/*}"',
        'cd "$(dirname "$(readlink -f "$0")")"',
        'D=$(cd "$(dirname "$0")"; pwd); cd "$D"',
    ],
)
def test_script_that_changes_to_its_own_folder(home, habit, start):
    program(home, f"{habit}\n[ -e log ] || ./solve > log\ncat log", "case/Allrun")
    program(home, 'echo "$(cat mesh/size)$(cat props)"', "case/solve")
    (home / "case/mesh").mkdir()
    (home / "case/mesh/size").write_text("10")
    (home / "case/props").write_text("{a}")
    (home / "case/log").write_text("-1")  # from a run by hand
    before = listing(home)
    words = [word.format(home=home) for word in start.split()]
    assert values(Command(words, templates="case/props", folder=home)) == [101.5]
    assert listing(home) == before


def test_python_script_that_reads_beside_itself_keeps_its_imports(home):
    (home / "helper.py").write_text("OFFSET = 100")
    (home / "deck").write_text("{a}")
    source = "import helper, pathlib\nhere = pathlib.Path(__file__).resolve().parent\n"
    source += "print(helper.OFFSET + float((here / 'deck').read_text()))"
    (home / "model.py").write_text(source)
    assert values(Command([sys.executable, home / "model.py"], templates="deck", folder=home)) == [
        101.5
    ]


def test_launcher_that_only_finds_its_helpers_stays_where_it_is(home):
    program(home, 'D=$(cd "$(dirname "$0")" && pwd); "$D/$(echo sol)ve" $1')
    program(home, "echo $1", "solve")
    assert values(Command("./sim.sh {a}", folder=home)) == [1.5]


def test_such_a_script_outside_the_folder_is_refused(home):
    program(home, 'cd "${0%/*}"; cat props', "Allrun")
    (home / "props").write_text("{a}")
    with pytest.raises(InputError, match="Set folder to"):
        values(Command([home / "Allrun"], templates=home / "props", folder="tmp"))


def test_old_output_with_a_placeholder_in_its_name_is_not_read(home):
    (home / "out_1.5").write_text("7")
    with pytest.raises(SimulatorError, match="wrote no output"):
        values(Command("true {a}", inputs="out_1.5", output="out_{a}", folder=home))


def test_solver_left_in_the_background_is_noted(home):
    def notes(body):
        program(home, body)
        return estimate(Command("./sim.sh {x[0]}", folder=home), [1], 1, workers=0).notes

    assert "in the background" in notes("echo 1; (sleep 60; echo 2) &")[0]
    assert notes("echo 1 & wait") == []


def test_exit_codes(home):
    program(home, "echo err = $1; echo nothing more to run >&2; exit 1")
    options = {"pattern": r"err = (\S+)", "folder": home}
    with pytest.raises(SimulatorError, match=r"gave the value 1.5.*exit_codes=\[0, 1\]"):
        values(Command("./sim.sh {a}", **options))
    assert values(Command("./sim.sh {a}", exit_codes=[0, 1], **options)) == [1.5]
    with pytest.raises(SimulatorError, match="exited with code 1"):
        values(Command("./sim.sh {a}", exit_codes=2, **options))


@pytest.mark.parametrize(
    "options", [{"exit_codes": []}, {"exit_codes": "1"}, {"scale": "k"}, {"decimal": "comma"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} is"):
        Command("sim", **options)


@pytest.mark.parametrize(
    ("says", "quoted"),
    [
        ("echo 'no licence' >&2", "no licence"),
        ("echo 'error = 0.1'; echo \"ERROR: $PWD/mesh is bad\"; echo bye", "ERROR: mesh is bad"),
        (r"printf -- '--> FATAL ERROR:\nbad cell\n#0 stack\n' >&2", "--> FATAL ERROR: bad cell"),
        (f"{sys.executable} -c 'raise KeyError(7)'", "KeyError: 7"),
    ],
)
def test_note_quotes_the_programs_own_error(home, says, quoted):
    program(home, f"[ $(($2 % 7)) = 0 ] && {{ {says}; exit 1; }}\n{BOWL}")
    command = Command("./sim.sh {a} {seed}", folder=home)
    found = estimate(command, [2], 12, names=["a"], workers=0, rng=1)
    assert found.notes[0].endswith(f"({quoted}).")


def test_what_python_printed_before_a_timeout_is_shown(home):
    words = [sys.executable, "-c", "import time; print('meshing'); time.sleep(60)", "{a}"]
    with pytest.raises(SimulatorError, match="(?s)timed out.*output:\n    meshing"):
        values(Command(words), timeout=2)


def limited(home, limit):
    program(home, f'[ "$2" -gt {limit} ] && {{ echo "cannot start"; exit 1; }}\n{BOWL}')
    return Command("./sim.sh {a} {seed}", folder=home)


def test_run_notices_a_limit_on_the_seed_and_max_seed_keeps_to_it(home):
    command, options = limited(home, 900_000_000), {"names": ["a"], "budget": 200}
    with pytest.warns(SdflWarning, match="Set max_seed="):
        result = run(command, [3], **options, run_dir="run")
    assert any("max_seed" in note for note in result.notes)
    assert fingerprint(load("run")) == fingerprint(result)
    assert run(command, [3], **options, max_seed=900_000_000).nfail == 0


@pytest.mark.parametrize("workers", [0, 1])
def test_a_limit_that_fails_every_first_call_is_named(home, workers):
    with pytest.raises(SimulatorError, match="set max_seed"):
        run(limited(home, 32767), [3], names=["a"], workers=workers)
    with pytest.raises(SimulatorError) as caught:
        run(limited(home, 0), [3], names=["a"], workers=workers)
    assert "max_seed" not in str(caught.value)


def test_max_seed_lets_the_seed_fit_a_narrow_field(home):
    (home / "deck").write_text("{a}\n{seed:5d}")
    command = Command("cat deck", templates="deck", folder=home)
    with pytest.raises(InputError, match="max_seed=99999"):
        values(command)
    assert max(values(command, count=20, max_seed=99999)) <= 99999


def test_accents_under_an_ascii_locale(home):
    program(home, 'cat données >/dev/null && cat modèle > "$1"', "départ.sh")
    (home / "données").touch()
    (home / "modèle").write_text("{débit}\n{seed}")
    study = """budget = 6\nworkers = 0\nrun_dir = "série"\n[variables]\n"débit" = { start = 1 }
        [simulator]\ncommand = "./départ.sh résultat {débit}"\noutput = "résultat"
        inputs = ["données"]\ntemplates = ["modèle"]"""
    (home / "étude.toml").write_text(study)
    env = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    words = [sys.executable, "-m", "sdfl_dist", "run", home / "étude.toml", "--json"]
    done = subprocess.run(words, env=env, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["nfail"] == 0 and (home / "série").is_dir()
