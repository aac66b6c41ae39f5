"""The value in a program's output is read whole, or the call fails with the cause."""

import re
import tempfile
from pathlib import Path

import pytest
from helpers import program, run, values
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import Command, SimulatorError, load
from sdfl_dist.simulators.external.output import value
from sdfl_dist.simulators.external.output.notation import Notation

NARROW, WIDE = r"cost = ([0-9.]+)", r"cost = (\S+)"


def read(output, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given").write_bytes(output if isinstance(output, bytes) else output.encode())
        return values(Command("sh -c 'cat given' {a}", inputs="given", folder=folder, **options))[0]


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        (b"1.0D+07\n", 1e7),
        (b"0.5771964-104", 0.5771964e-104),
        (b"  -.5E-02\r\n", -0.005),
        (b"1.5q2\n", 150),
        (b"step 1\n3\n\xff\xfe caf\xe9\n 42. \r\ndone in 3 s\n2026-12\n\n", 42),
        (b"10%\r100%\r7\n", 7),
        (b"\xef\xbb\xbf2.5", 2.5),
        ("log\r\n2.5\r\n".encode("utf-16"), 2.5),
        (b"\x1b[32m8\x1b[0m\n", 8),
    ],
)
def test_forms_of_numbers(output, expected):
    assert read(output) == expected


@pytest.mark.parametrize(
    ("output", "words"),
    [
        (b"1\n*******\n", "gave asterisks"),
        (b"1\n NaN\n", "gave nan"),
        (b"1\n-Infinity\n", "gave inf"),
        (b"1\n1e999\n", "gave inf"),
        (b"1\n2,5\n", "decimal point"),
        (b"cost = 3\n", "(?s)No line of standard output is one number.*cost = 3"),
        (b"", "gave no value"),
    ],
)
def test_broken_value_is_not_replaced_by_an_earlier_line(output, words):
    with pytest.raises(SimulatorError, match=words):
        read(output)


def test_pattern_takes_its_last_match_in_any_encoding():
    for encoding in ("utf-8", "cp1252"):
        output = "coût = 9\r\ncoût = 1.5D0,\r\n7\r\n".encode(encoding)
        assert read(output, pattern=r"^coût = (\S+)$") == 1.5
    with pytest.raises(SimulatorError, match="gave asterisks"):
        read(b"cost = 1\ncost = ****\n", pattern=r"cost = (\S+)")


@given(st.integers(0, 3000), st.integers(0, 3000), st.booleans())
def test_value_is_found_wherever_the_blocks_cut(before, after, by_pattern):
    with tempfile.TemporaryFile() as file, pytest.MonkeyPatch.context() as patch:
        patch.setattr(value, "BLOCK", 512)
        patch.setattr(value, "REACH", 128)
        log = b"at 11111 of 22222\n" * 200
        line = b"\nv 123456.789\n" if by_pattern else b"\n123456.789\n"
        file.write(b"v 5\n5\n" + log[:before] + b"." + line + b"." + log[:after])
        file.flush()
        pattern = re.compile(r"v (\S+)") if by_pattern else None
        assert value.ValueReader(pattern, Notation()).read(file, "it").value == 123456.789


@pytest.mark.parametrize(
    ("pattern", "output", "expected"),
    [
        (r"cost = ([-+0-9.eE]+)", b"cost = 5.5D+01", 55),
        (r"cost = (?P<v>\d+)", b"cost = 1\ncost = -2.5e-1 EUR", -0.25),
        (r"(?:cost|price)[(]\$[)] = ((\d|\.)+) total", b"cost($) = 3e1 total\ncost($) = 4", 30),
        (r"^([0-9.]+)$", b"7.5\n**********", 7.5),
        (r"^(.{6})", b"-1.25012.500", -1.25),
        (r"cost.*?([0-9.]+)", b"cost information 8", 8),
    ],
)
def test_a_narrow_group_takes_the_whole_value(pattern, output, expected):
    assert read(output, pattern=pattern) == expected


@pytest.mark.parametrize(
    ("last", "reason"), [(b"NaN", "nan"), (b"*******", "asterisks"), (b"NA", "no plain")]
)
def test_a_narrow_group_does_not_pass_over_a_broken_value(last, reason):
    with pytest.raises(SimulatorError, match=f"gave {reason}"):
        read(b"cost = 1.5\ncost = " + last, pattern="cost = ([0-9.]+)")


NUMERIC_PATTERNS = [
    NARROW,
    r"^cost = (\d+\.?\d*)$",
    r"cost.*?(-?[\d.]+)",
    r"cost.*(\d+)",
    r"[0-9.]+$",
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-12.75", -12.75),
        ("+12.75", 12.75),
        ("\N{EN DASH}12.75", -12.75),
        ("0.2500-120", 0.25e-120),
        ("0.15E 03", 150),
        ("1.5 E-03", 0.0015),
        ("1.5f-3", 0.0015),
        ("1.5*^3", 1500),
        ("1.5 x 10^-3", 0.0015),
        ("1.5*10**3", 1500),
        ("1'234.5", 1234.5),
        ("1_234_567", 1234567),
        ("12\u202f345.5", 12345.5),
        ("0x1.8p3", 12),
        ("1.23(4)e-3", 0.00123),
        (".5", 0.5),
    ],
)
def test_other_notations_are_read_whole(text, expected):
    for pattern in NUMERIC_PATTERNS:
        assert read(f"cost = 9\ncost = {text}\n", pattern=pattern) == expected, pattern
    assert read(f"9\n{text}\n") == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("12,75", "decimal comma"),
        ("1,27500E+02", "decimal comma"),
        ("1,234,567.5", "thousands"),
        ("12,34,567.5", "thousands"),
        ("1.234,5", "decimal comma"),
        ("1.234.567", "thousands"),
        ("1 234 567.5", "thousands"),
        ("1:23.5", "in seconds"),
        ("1h 2m 3s", "in seconds"),
        ("1m23.4s", "in seconds"),
        ("3/4", "one decimal number"),
        ("2^10", "one decimal number"),
        ("1.5e-3+2.5j", "one decimal number"),
        ("1.5-3", "one decimal number"),
        ("5 ft 3 in", "one decimal number"),
        ("4k7", "one decimal number"),
        ("1.#INF", "gave inf"),
        ("-1.#IND0E+00", "gave nan"),
    ],
)
def test_a_part_is_never_taken_for_the_whole(text, words):
    for pattern in (NARROW, WIDE, r"^cost = ([0-9.]+)$", r"cost.*?([0-9.]+)"):
        with pytest.raises(SimulatorError, match=words):
            read(f"cost = 9\ncost = {text}\n", pattern=pattern)


@pytest.mark.parametrize(
    ("output", "pattern", "expected"),
    [
        ("cost = 1.5×10⁻³ m", NARROW, 0.0015),
        ("cost = (1.5 ± 0.1)e-3", r"cost = \(([0-9.]+)", 0.0015),
        ("cost = 9.5\ncost = 1e-05", r"cost = (\d+\.\d+)", 1e-5),
        ("cost = 10.5\ncost =  9.5", NARROW, 9.5),
        ("cost = 10.5\ncost =  -9.5", WIDE, -9.5),
        ("cost = 12, steps = 75", NARROW, 12),
        ("cost = 12.5,3.25", NARROW, 12.5),
        ("cost = 12,75,3", NARROW, 12),
        ("cost = 12 345 6", NARROW, 12),
        ("cost = 12.5 +/- 0.5", NARROW, 12.5),
        ("cost = 1.5-2.5", NARROW, 1.5),
        ("cost = 1.5+0j", NARROW, 1.5),
        ("cost = 7/10", NARROW, 7),
        ("cost = 12.5.", WIDE, 12.5),
        ("cost = 3/4", r"cost = (\d+)/", 3),
        ("cost = -3", r"cost = -?(\d+)", 3),
        ("cost,12,75", r"cost,([0-9.]+)", 12),
        ("12,75", r"^(\d+),", 12),
        ("12,75,ok", r"^(\d+),", 12),
        ("12,75", r"^([^,]+)", 12),
        ("12,75", r"^\d+,(\d+)", 75),
        ("12,75", r"([^,]+)$", 75),
        ("step 12 345.5", r"([0-9.]+)$", 345.5),
        ("2   4.200-104.500", r"([0-9.]+)$", -104.5),
        ("real 0m1.5s", r"real 0m([0-9.]+)s", 1.5),
        ("2.5\ndone 12:30:45", r"(\d+\.\d+)", 2.5),
        ("2.5\n12:30:45\n3/50\n100%", None, 2.5),
    ],
)
def test_text_that_is_no_part_of_the_value_is_left(output, pattern, expected):
    assert read(output, pattern=pattern) == expected


@given(st.integers(-(10**13), 10**13), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_any_grouping_is_read_once_the_decimal_mark_is_known(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read(f"cost = {text} EUR", pattern=NARROW, decimal=marks[1]) == cents / 100


@pytest.mark.parametrize(
    ("text", "scale", "expected"),
    [
        ("950p", "spice", 950e-12),
        ("1.2NS", "spice", 1.2e-9),
        ("3Meg", "spice", 3e6),
        ("3M", "spice", 3e-3),
        ("3MHz", "spice", 3e6),
        ("3A", "spice", 3),
        ("3M", "si", 3e6),
        ("-4.7µF", "si", -4.7e-6),
        ("1.2 ms", "si", 1.2e-3),
        ("5 m", "si", 5),
        ("2 KiB", "si", 2048),
        ("1.5 min", "si", 90),
        ("1.5 million", "si", 1.5e6),
        ("3 Pa", "si", 3),
    ],
)
def test_suffixes_are_applied(text, scale, expected):
    for pattern in (NARROW, WIDE):
        assert read(f"cost = {text}\n", pattern=pattern, scale=scale) == expected
    assert read(f"9\n{text}\n3 warnings\n", scale=scale) == expected


def test_times_are_read_in_seconds():
    for text in ("1:02:03.5", "1h2m3.5s", "62 min 3.5 s", "0 days, 1:02:03.5"):
        assert read(f"cost = {text}", pattern=NARROW, scale="si") == 3723.5


def test_a_suffix_inside_the_brackets_names_scale():
    for options, output in (({"pattern": WIDE}, "cost = 950p"), ({}, "9\n950p")):
        with pytest.raises(SimulatorError, match='scale="spice"'):
            read(output, **options)


def alternating(home, first, second, **options):
    program(home, f"case $1 in 1.0) echo 'cost = {first}';; *) echo 'cost = {second}';; esac")
    return Command("./sim.sh {a}", pattern=NARROW, folder=home, **options)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("950p", "1.2n"),
        ("950", "1.2k"),
        ("950 ms", "1.2 s"),
        ("950 [kB]", "1.2 [MB]"),
        ("59 minutes", "1.2 hours"),
        ("2.5 it/s", "1.2 s/it"),
        ("950 kcal/mol", "950 kJ/mol"),
        ("7/10", "70/100"),
    ],
)
def test_a_unit_that_changes_ends_the_run(home, first, second):
    with pytest.raises(SimulatorError, match='cannot be compared. Set scale="si"'):
        values(alternating(home, first, second), [[1], [2]])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("9 ms", "12 ms"),
        ("9 seconds", "1 second"),
        ("9 ms", "0"),
        ("9 converged", "12 stalled"),
        ("9 T", "12 F"),
        ("9 in 3 s", "12 after 4 s"),
    ],
)
def test_the_same_unit_or_another_word_is_harmless(home, first, second):
    assert values(alternating(home, first, second), [[1], [2]]) == [9]


def test_values_in_two_units_never_meet_across_a_resume(home):
    options = {"names": ["a"], "budget": 30, "run_dir": "run"}
    with pytest.raises(SimulatorError, match="'p' in one call and the unit 'n'"):
        run(alternating(home, "950p", "1.2n"), [1], **options)
    assert {call["value"] for call in load("run").calls if call["status"] == "ok"} == {950}
    with pytest.warns(match="changed"), pytest.raises(SimulatorError, match="new run folder"):
        run(alternating(home, "950p", "1.2n", scale="spice"), [1], **options)


LOG = "Δt coût = 9\r\nΔt coût = \N{MINUS SIGN}2.5\r\n上\r\n"


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        *((LOG.encode(kind), r"Δt coût = (\S+)") for kind in ("utf-16-le", "utf-16-be", "utf-32")),
        (b"odd banner\n" + LOG.encode("utf-16"), r"coût = (\S+)"),
        ("cost = 9\n".encode("utf-16") + b"cost = -2.5\n", WIDE),
        (b"cost = 9\n\1\0\2\0\3\0\ncost = -2.5\0\0\0\n", WIDE),
        ("цена = -2.5".encode("cp1251"), r"цена = (\S+)"),
        ("費用 = -2.5".encode("cp932"), r"費用 = (\S+)"),
        ("€ = -2.5".encode("cp1252"), r"€ = (\S+)"),
        (b"9\n\x1b]0;title\x07\x1b[?25h\x1b[01;31m\x1b[K-2.5\x1b(B\x1b[m\x1b[K\n", None),
        (b"9\n50%\b\b\b-2.5\x0c\x1a", None),
    ],
)
def test_logs_as_real_programs_encode_them(output, pattern):
    assert read(output, pattern=pattern) == -2.5
