"""Study files as people save and mistype them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import InputError, SdflWarning
from sdfl_dist.cli.arguments import parse
from sdfl_dist.cli.study.file import LARGEST
from sdfl_dist.cli.study.reading import read_study

CLEAN = """# étude
goal = "maximize"
budget = 10000
batch = 32
[variables]
servers = { start = 5, min = 1, max = 20, integer = true }
rate = { start = 1.5, min = 0.1 }

[simulator]
command = "cat {servers} {rate}"
inputs = ["données"]
"""


def read(folder, data):
    (folder / "données").touch()
    (folder / "s.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        study = read_study(parse(["run", "s.toml"]))
    return study.goal, study.arguments | {"fun": vars(study.arguments["fun"])}


@pytest.mark.parametrize(
    "data",
    [
        *map(CLEAN.encode, ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("maximize", "Maximise"),
        CLEAN.replace("10000", "1e4"),
    ],
    ids=range(9),
)
def test_same_study_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("page", "name"),
    [
        *(("cp1252", name) for name in ("données", "coût", "Größe", "São_João", "blåbær")),
        *(("cp850", "données"), ("cp1250", "ilość"), ("cp1251", "данные"), ("cp932", "データ")),
    ],
)
def test_code_page_is_read_and_the_line_shown(tmp_path, page, name):
    (tmp_path / name).touch()
    text = CLEAN.replace("données", name).replace("étude", "study")
    with pytest.warns(SdflWarning, match=f"not in UTF-8.*{name}"):
        assert read(tmp_path, text.encode(page))[1]["fun"]["inputs"] == [name]


def test_a_stray_byte_in_utf_8_is_shown(tmp_path):
    with pytest.warns(SdflWarning, match="not in UTF-8.*inputs"):
        read(tmp_path, CLEAN.encode().replace("données".encode(), "données".encode("cp1252")))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "budjet", "line 3: unknown key 'budjet'. Is it meant to be budget"),
        ("budget", "rng", "meant to be seed"),
        ("batch", "batch_size", "line 4: .*meant to be batch"),
        ("32", "0", "line 4: batch is 0, but must be a whole number"),
        ("min = 0.1", "lower = 0.1", "line 7: unknown key 'lower' in variables.rate. .* min"),
        ("[simulator]", "[simulater]", "line 9: .*meant to be simulator"),
        ("inputs =", "seed = 1\ninputs =", "line 11: .*belongs above the first"),
        ("[simulator]", "seed = 1\n[simulator]", "line 9: seed is under .variables."),
        ("1.5", "1,5", "line 7: rate = .*\n.*decimal point"),
        ("1.5", '"1,5"', "line 7: start of rate is .*without quotes"),
        ("1.5", ".5", "digit on both sides"),
        ("10000", "10,000", "line 3: .*\n.*no separators"),
        ("10000", "10.000", "Write 10000 or 10"),
        ("10000", "2.5", "line 3: budget is 2.5, but must be a whole number"),
        ("1.5", "0.05", "line 7: The start of rate is 0.05, outside its bounds .0.1, inf.. Start"),
        ("start = 5,", "", "line 6: servers has no start"),
        ("start = 5,", "start = 5.5,", "whole number"),
        ("max = 20", "max = 0", "line 6: .* crossed"),
        ("true", "True", "column 53.*in lower case"),
        ('"maximize"', "maximize", "line 2: .*\n.*Text goes in straight quotes"),
        ('"maximize"', "“maximize”", "straight quotes"),
        ('"maximize"', '"best"', 'line 2: goal is "best"'),
        ("rate = {", "débit = {", "name with spaces or accents"),
        ("inputs =", 'pattern = "c (\\S+)"\ninputs =', "single quotes"),
        ("inputs =", "pattern = '('\ninputs =", "line 11: pattern"),
        ("budget = 10000", "budget = 1\nbudget = 2", "line 4: .*\n.*set once"),
        ("budget = 10000", "method = { theta = 0.5 }", 'with name = "paper"'),
        ("budget = 10000", "resources = { cpu = 2 }", "line 3: .*'CPU'"),
        ("inputs =", 'python = "m.py:f"\ninputs =', "either command"),
        ("# étude", "\0", "not a text file"),
        ("# étude", "#" * LARGEST, "larger than 1 MB"),
        ("10000", "[" * 5000, "too deeply"),
        ("1.5", "9" * 400, "line 7: start of rate"),
    ],
    ids=lambda text: text[:12].replace("\0", ""),
)
def test_mistakes_get_their_line_and_a_remedy(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, CLEAN.replace(old, new))


KEYS = (
    "goal budget max_time batch seed method step workers address resources timeout run_dir progress"
)
ODD = [
    "-1",
    "0",
    "nan",
    "inf",
    "true",
    '""',
    '"x"',
    "[]",
    "[1]",
    "{}",
    "{a=1}",
    "2026-12-21",
    "1e400",
]


@given(st.sampled_from([*KEYS.split(), "shell", "templates", "output", "pattern", "args"]))
def test_any_kind_of_value_is_accepted_or_refused_in_words(tmp_path_factory, key):
    folder, refused = tmp_path_factory.mktemp("study"), 0
    for odd in ODD:
        rest, line = CLEAN.replace(f"\n{key} =", "\n#"), f"{key} = {odd}\n"
        try:
            read(folder, line + rest if key in KEYS.split() else rest + line)
        except InputError as error:
            refused += key in str(error)
    assert refused > len(ODD) / 2
