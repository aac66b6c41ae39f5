"""A choice reaches a real program as the text that it is."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest
from helpers import program
from hypothesis import example, given
from hypothesis import strategies as st

import sdfl_dist
from sdfl_dist import Command, InputError, SdflWarning, SimulatorError

SIGNS = [*" \t\n'\"\\;&|<>*?~#!`(){}$é-", "$(echo x)", "$HOME", "{p}", "{seed}", "a"]
texts = st.lists(st.sampled_from(SIGNS), max_size=8).map("".join)
RECORD = 'printf "%s\\0" "$@" > "$SEEN"; echo 1'


def call(command, choice, others=("other",)):
    options = {"choices": {"p": [*others, choice]}, "workers": 0, "rng": 1, "progress": False}
    return sdfl_dist.estimate(command, {"p": choice}, 1, **options).mean[0]


def arguments(line, choice, others=("other",), body=RECORD, **options):
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        program(Path(name), body)
        patch.setenv("SEEN", str(seen := Path(name, "seen")))
        call(Command(line, inputs="sim.sh", folder=name, **options), choice, others)
        return os.fsdecode(seen.read_bytes()).split("\0")[:-1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("line", "shell"),
    [
        ("./sim.sh {p} 'a {p}' \"{p}\"b", False),
        ("./sim.sh {p} 'a {p}' \"{p}\"b | cat", True),
        ('n=$(echo a); ./sim.sh "{p}" "${n} {p}" {p}b', True),
        ('chosen={p}; x=$(./sim.sh "$chosen" "a $chosen" "$chosen"b); echo 1', True),
        (["env", "bash", "-o", "pipefail", "-ec", "./sim.sh '{p}' a\\ {p} {p}b"], False),
        (["sh", "-c", './sim.sh "$1" "a $1" {p}b', "sh", "{p}"], False),
        ("sh -c \"./sim.sh {p} 'a {p}' {p}b\"", False),
    ],
)
@given(text=texts)
@example(text='it\'s "$(echo x)"; `echo y` {seed}')
def test_text_stays_one_word(line, shell, text):
    assert arguments(line, text, shell=shell) == [text, f"a {text}", f"{text}b"]


@pytest.mark.parametrize(
    "line",
    [
        ["sh", "-c", "echo $(echo {p})"],
        ["sh", "-c", 'echo "`echo {p}`"'],
        ["sh", "-c", "cat <<END\n{p}\nEND"],
        ["sh", "-c", "echo 1 # {p}"],
        ["sh", "-c", "echo \\{p}"],
        ["sh", "-c", "eval echo {p}"],
        ["sh", "-c", "bash -c 'echo {p}'"],
        ["tcsh", "-c", "echo {p}"],
    ],
)
def test_text_that_cannot_be_quoted_is_refused(line):
    with pytest.raises(InputError, match="The choice 'a; b' of p cannot be quoted"):
        call(Command(line), "a; b")


def test_plain_words_need_no_quoting():
    assert call(Command("echo $(echo {p} | wc -c)", shell=True), "fifo") == 5


@pytest.mark.parametrize(
    ("form", "choice", "other", "word"),
    [
        (":>8", "fifo", "lifo", "    fifo"),
        (":6s", "1e5", None, "1e5   "),
        ("", 15e3, 1, "15000.0"),
        ("", 15, 1.5, "15"),
        (":d", 15e3, 1, "15000"),
        (":.1e", 15e3, 1, "1.5e+04"),
        (":>5", True, None, " True"),
        (":d", True, False, "1"),
        ("", None, "a", "None"),
        ("", Path("a/b c"), "a", "a/b c"),
    ],
)
def test_formats(form, choice, other, word):
    assert arguments(f"./sim.sh {{p{form}}}", choice, [other]) == [word]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_a_template_gets_the_text_in_its_own_encoding(tmp_path, encoding):
    (tmp_path / "deck").write_text("débit {p}\n", encoding)
    program(tmp_path, f"cp deck {tmp_path}/seen; echo 1")
    call(Command("./sim.sh", templates="deck", folder=tmp_path), "crème {p} \\1")
    assert (tmp_path / "seen").read_text(encoding) == "débit crème {p} \\1\n"


@pytest.mark.parametrize(
    ("deck", "options", "choice", "words"),
    [
        ("é {p}", {}, "優先", "Save the template as UTF-8"),
        ("{p:>6}", {}, "shortest", "wider than"),
        ("{p:8.2f}", {}, 1.5, "does not suit the choice 'other'"),
        ("{p}", {}, len, "cannot be written into a command"),
        ("{p}", {"command": "echo {p}"}, "a\0", "no command can hold"),
        ("{p}", {"output": "{p}.txt"}, "../a", "leads out of"),
    ],
)
def test_a_choice_that_cannot_be_written_is_refused_at_once(tmp_path, deck, options, choice, words):
    (tmp_path / "deck").write_text(deck, "latin-1")
    command = Command(**{"command": "echo 1"} | options, templates="deck", folder=tmp_path)
    with pytest.raises(InputError, match=words):
        call(command, choice)


def test_a_format_that_blurs_the_choices_gets_a_warning():
    with pytest.warns(SdflWarning, match="writes 0.01 as 0.0"):
        call(Command("echo {p:.1f}"), 0.02, [0.01])


def test_the_program_may_be_a_choice(tmp_path):
    program(tmp_path, "echo 7")
    assert call(Command("./{p}", inputs="sim.sh", folder=tmp_path), "sim.sh") == 7
    assert call(Command("{p} 3"), "echo") == 3


@pytest.mark.parametrize("shell", [False, True])
def test_the_line_that_repeats_a_call_does(home, shell):
    program(home, 'echo "[$1]"; exit 1')
    with pytest.raises(SimulatorError) as caught:
        call(Command("./sim.sh {p}", shell=shell, folder=home), "it's; a")
    line = str(caught.value).rpartition("\n")[2]
    assert subprocess.run(line, shell=True, capture_output=True).stdout == b"[it's; a]\n"
