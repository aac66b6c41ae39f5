"""Data files as people save them, and programs' tables matched to them."""

import io
import json
import math
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from sdfl_dist import InputError, SdflWarning
from sdfl_dist.cli.study.data import MOST_OBSERVATIONS, read_data
from sdfl_dist.cli.study.file import parse_tables
from sdfl_dist.cli.study.tables import Table
from sdfl_dist.simulators.matching import read_like
from sdfl_dist.simulators.tables.rows import LARGEST, MOST_LINES

NAN = math.nan
CLEAN = """date,cases,débit,error
2024-01-08,1234,0.5,1.5
2024-01-15,NA,1234.25,2
2024-02-05,23456,-3.125,2.5
"""
HEAD, *ROWS = CLEAN.splitlines()
DAYS = [date(2024, 1, 8), date(2024, 1, 15), date(2024, 2, 5)]
STUDY = {"key": "date", "value": ["cases", "débit"], "sigma": ["error", 2]}
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")


def read(folder, content, **entries):
    (folder / "d.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    entries = {"file": "d.csv", "key": "week", "value": "cases"} | entries
    lines = (f"{name} = {json.dumps(e)}" for name, e in entries.items() if e is not None)
    text, path = "\n".join(["[data]", *lines]), folder / "s.toml"
    (top := Table(path, text, parse_tables(text, path))).check()
    return read_data(top, folder)


def output(data, text, decimal=None):
    file = io.BytesIO(text if isinstance(text, bytes) else text.encode())
    file.seek(0, io.SEEK_END)  # where a program leaves its standard output
    return data.read_output(file, "out.csv", decimal)


def each_line(change):
    return "\n".join(map(change, CLEAN.splitlines()))


def dated(form):
    rows = (form.format(day) + row[10:] for day, row in zip(DAYS, ROWS, strict=True))
    return "\n".join([HEAD, *rows])


ENCODINGS = "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 cp850"
DATES = (
    *("{:%d/%m/%Y}", "{0.month}/{0.day}/{0:%y}", "{:%d.%m.%Y}", "{:%d.%m.%y}", "{:%d-%m-%Y}"),
    *("{:%Y/%m/%d}", "{:%Y%m%d}", "{:%d %b %Y}", "{:%d-%b-%y}", "{:%d%b%Y}", '"{:%A, %B %d, %Y}"'),
    *("{} 00:00:00", "{}T00:00:00.000Z", "{}T01:00+01:00", "{:%m/%d/%Y} 12:00 AM"),
)
SPELLINGS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ENCODINGS.split()},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n \n")},
    **{form: dated(form) for form in DATES},
    "semicolons": SEMICOLONS,
    "decimal commas": COMMAS,
    "quoted decimal commas": each_line(lambda s: f'"{s}"'.replace(",", '","').replace(".", ",")),
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's Unicode text": COMMAS.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
    "aligned": each_line(lambda s: "".join(f"{cell:>12}" for cell in s.split(","))),
    "markdown": each_line(lambda s: f"| {s} |").replace(",", " | ").replace("\n", "\n|--|\n", 1),
    "code fence": f"```csv\n{CLEAN}```\n",
    "sep line": f"sep=;\n{COMMAS}",
    "title": f"Weekly cases and débit by date with error ,,,\n,,,\n{CLEAN}",
    "export details": f'Exported,2024-03-01\nBy,"Kim\nRows,3\n\n{CLEAN}',
    "group names": f",measured,,\n{CLEAN}",
    "comments": f"# {HEAD}\n{HEAD}\n# date cases débit error\n#2024-01-01,1,1,1\n"
    + "\n".join(ROWS),
    "header in a comment": f"# {CLEAN}",
    "repeated header": CLEAN.replace(ROWS[1], f"{HEAD}\n{ROWS[1]}"),
    "rows of separators": CLEAN.replace("\n", '\n,,,\n"","",""\n'),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows": ",\n".join([HEAD + "\n" + ROWS[0], *ROWS[1:], ""]),
    "quotes and blanks": each_line(lambda s: f' "{s}" '.replace(",", '" , "')),
    "blanks": CLEAN.replace(",", " ,\u00a0"),
    "capitals": CLEAN.upper(),
    "capitals in a code page": CLEAN.upper().encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "shuffled": "\n".join([HEAD, *ROWS[::-1]]),
    "columns reversed": each_line(lambda s: ",".join(s.split(",")[::-1])),
    "notes": f'{HEAD},note\n{ROWS[0]},"two\nlines, ""x"""\n{ROWS[1]},5" pipe\n{ROWS[2]}',
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"').replace(",1234,", ',"1,234",'),
    **{f"thousands {sign!r}": COMMAS.replace("1234", f"1{sign}234") for sign in ". '\u00a0\u202f"},
    "exponents": CLEAN.replace("0.5", "5E-01").replace("23456", "2.3456D+04"),
    "typographic": CLEAN.replace("-3", "\N{MINUS SIGN}3").replace("23456", "２３４５６"),
    **{f"missing {word!r}": CLEAN.replace("NA", word) for word in ("", "n/a", "NaN", "#N/A")},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_data_and_the_same_output(tmp_path, spelling):
    data = pickle.loads(pickle.dumps(read(tmp_path, SPELLINGS[spelling], **STUDY)))
    assert data.keys == tuple(map(str, DAYS))
    assert data.names == tuple(f"{name}[{day}]" for name in data.columns for day in DAYS)
    assert (data.key, data.columns) == ("date", ("cases", "débit"))
    np.testing.assert_array_equal(data.target, [1234, NAN, 23456, 0.5, 1234.25, -3.125])
    np.testing.assert_array_equal(data.sigma, [1.5, NAN, 2.5, 2, 2, 2])
    outputs = output(data, SPELLINGS[spelling]).outputs
    assert outputs.names == data.names
    np.testing.assert_array_equal(outputs.values, data.target)


@pytest.mark.parametrize(
    ("text", "entries", "keys", "target"),
    [
        ("week,cases\n10,1\n9.0,2\n-0.0,3\n-1.5,4", {}, "-1.5,0,9,10", [4, 3, 2, 1]),
        ("week,cases\nWeek  10,1\nWEEK 9,2", {}, "week 9,week 10", [2, 1]),
        ("week,cases\nmean,1\ntotal,7\nNA,2", {}, "mean,na,total", [1, 2, 7]),
        ("week,cases\n1,1\n2,2\n3,3\n,NA", {}, "1,2,3", [1, 2, 3]),
        ("week,cases\nFeb 2024,1\n2024-01,2", {}, "2024-01,2024-02", [2, 1]),
        ("week,cases\n10:00:00,1\n8:30,2", {}, "08:30,10:00", [2, 1]),
        ("week,cases\n03.04.2024,1", {}, "2024-04-03", [1]),
        ("week,cases\n1,1.234", {}, "1", [1.234]),
        ("week;cases\n1;1,234", {"decimal": ","}, "1", [1.234]),
        ("week;cases\n1;1,234", {"decimal": "."}, "1", [1234]),
        ("week;cases\n0,5;1,234", {}, "0.5", [1.234]),
        ("week;cases\n1;0,123", {}, "1", [0.123]),
        ("t,R,r\n1,2,3", {"key": "t", "value": ["r", "R"]}, "1", [3, 2]),
        ('Weekly cases\ncases\n3,5\n\n""\n#N/A\n1', {"key": None}, "1,2,3,4", [3.5, NAN, NAN, 1]),
        ("week  new cases\nWeek 1  5", {"value": "new cases"}, "week 1", [5]),
        ("день;число\nПн;5".encode("cp1251"), {"key": "день", "value": "число"}, "пн", [5]),
    ],
)
def test_keys_and_values(tmp_path, text, entries, keys, target):
    data = read(tmp_path, text, **entries)
    assert ",".join(data.keys) == keys and data.sigma is None
    np.testing.assert_array_equal(data.target, target)


@pytest.mark.parametrize(
    ("text", "entries", "message"),
    [
        ("week,cases\n03/04/2024,1", {}, "d.csv, line 2: nothing tells the day from the month"),
        ("week,cases\n13/04/2024,1\n04/14/2024,1", {}, "line 3: .* no date if the day comes first"),
        ("week,cases\n03 04 2024,1", {}, "nothing tells the day from the month"),
        ("week,cases\n2024-02-30,1", {}, "line 2: '2024-02-30' is no date"),
        ("week,cases\n2024-02-01,1\n2024-02-02,1\n2024-02-0x,1", {}, "line 4: .* is no date"),
        ("week;cases\n1;7\n2;1,234", {}, r"line 3: '1,234' is 1234 .* 1.234 .* under \[data\]"),
        ("week\tcases\n1\t1.234", {}, "line 2: '1.234' is 1.234 .* 1234"),
        ("week;cases\n1;1,5\n2;1.5", {}, "line 3: '1.5' has another decimal mark .* line 2"),
        ("week;cases\n1;1,5", {"decimal": "."}, "line 2: '1,5' .* does not fit decimal"),
        (
            "week,cases,sex\n1,5,f\n\n1.0,6,m",
            {},
            "line 4: week '1' is on line 2 too, with another sex",
        ),
        ("week,cases\n1,5\n2,1,234", {}, "line 3: .* has 3 cells, but the header on line 1 has 2"),
        ("week,cases,\n1,5,\n2,1,5", {}, "line 3: .* has 3 cells"),
        ("week,cases\n1,5\nSource: a survey", {}, "line 3: .* has 1 cell, "),
        ('week,cases,note\n1,5,"a\n2,6,\n3,7,"b', {}, "line 2: a quote"),
        *(
            (f"week,cases\n1,5\n2,{cell}", {}, "line 3: .* under 'cases' is not a finite number")
            for cell in ("about 5", "<5", "5%", "-", "inf", "#DIV/0!", "(5)", "5-", "1_2", "10²")
        ),
        ("week,cases\nnorth,many\nsouth,5", {}, "line 2: 'many' under 'cases'"),
        ("week,cases\n1,many\n2,5", {}, "line 2: 'many' under 'cases'"),
        ("week,cases,e\n1,0,0", {"sigma": "e"}, "line 2: .* leave sigma out"),
        ("week,cases\nnorth,5", {"interpolate": True}, "needs numbers or dates"),
        ("week,cases\n1,5\nabout 2,6", {"interpolate": True}, "Mend 'about 2' in "),
        ("week,cases\n1,5", {"sheet": "a"}, "sheet is for an Excel workbook"),
        ("week,cases\n1,5\nweek,cases,x\n2,5,1\n3,5,1", {}, "line 3: "),
        ("week,cases\n1,5\n2,6\nTotal,99", {}, "line 4: this is a row of totals"),
        ("week,cases\n1,5\n2,6\nYhteensä,11", {}, "line 4: this is a row of totals"),
        ("week,cases\nnorth,5\nsouth,6\nSum,11", {}, "line 4: this is a row of totals"),
        ("week,cases\n1,5\n2,6\nTotal,11", {"key": None}, "line 4: this is a row of totals"),
        ("week,cases\n1,5\n,6", {}, "line 3: this row has no week"),
        ("week,cases,e\n1,,0\n2,5,0", {"sigma": "e"}, "line 3: '0' under 'e' is not above 0"),
        ("week,cases,e\n1,5,", {"sigma": "e"}, "line 2: '' under 'e' is not above 0"),
        ("Title\nweek,case\n1,5", {}, "line 2: there is no column 'cases'. Is it 'case'"),
        ("week,cases,cases\n1,5,6", {}, "line 1: two columns are named 'cases'"),
        ("week,cases\n", {}, "line 1: there are no numbers under 'cases'"),
        ("1,5\n2,6", {}, "no table with a header that names 'cases' and 'week'"),
        ("", {}, "no table"),
        ("week,cases\n1,a\u202eb", {}, r"a\\u202eb"),
        (b"PK\3\4", {}, r"\.xlsx.* Save the table as CSV"),
        (bytes(range(1, 256)), {}, "not a text file"),
        ("", {"file": "e.csv"}, "s.toml, line 2: there is no file .* Is it d.csv"),
        ("", {"file": "."}, "there is no file"),
        ("", {"value": None}, "needs a file and a value"),
        ("", {"value": []}, "line 4: value is"),
        ("", {"value": ["week"]}, "differ from each other and from the key"),
        *(("", {"sigma": sigma}, "line 5: sigma is") for sigma in (0, True, [1, 2], "")),
        ("", {"decimal": "comma"}, "line 5: decimal is"),
        ("", {"values": "x"}, "Is it meant to be value"),
    ],
)
def test_a_refusal_names_the_cause_and_the_line(tmp_path, text, entries, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **entries)


def test_limits(tmp_path):
    with pytest.raises(InputError, match="more than 50,000 observations"):
        read(tmp_path, "a,b\n" + "1,2\n" * (MOST_OBSERVATIONS // 2 + 1), key=None, value=["a", "b"])
    with pytest.raises(InputError, match="1,000,000 lines"):
        read(tmp_path, "\n" * (MOST_LINES + 1))
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(LARGEST + 1)
    with pytest.raises(InputError, match="at most 50 MB"):
        read(tmp_path, "", file="large.csv")


@pytest.fixture
def weekly(tmp_path):
    return read(tmp_path, "week,cases\n0,1\n0.3,1\n1,1\n2,NA")


@pytest.mark.parametrize(
    "text",
    [
        "x,cases,week\na,7,1.0\nb,oops,9\nc,5,0\nd,6,0.30000000000000004\ne,1,8\nf,1,8",
        "week,cases\n5.5e-17,5\n0.30000001192,6\n0.99999999999,7",
        "simulating cases per week\nstep 1 of 2\nweek cases\n0 5\n.3 6\n1 7\n1 warning\ndone",
        'say "hi\nweek,cases\n0,5\nwarning: slow\n0.3,6\n1,7\nwrote cases, week by week',
        "week cases\n0 5\n0.3 6\n1 7\n\nweek deaths\n0 1\n1 1",
        "# week cases\n0.0e+00 5.0e+00\n3.0e-01 6.0e+00\n1.0e+00 7.0e+00",
        "    week  cases\n0  0.000      5\n1  0.300      6\n2  1.000      7",
        '"week" "cases"\n0 5\n0.3 6\n1 7',
        "\x1b[1m week   cases\x1b[0m\n ----   -----\n  0.0  0.5D+01\n  0.3  0.600+001\n  1.0  7.",
        "week;cases\n0;5,000\n0,3;6,000\n1;7,000",
    ],
)
def test_a_table_is_found_among_a_log_and_matched_by_key(weekly, text):
    outcome = output(weekly, text)
    assert outcome.failure is None and math.isnan(outcome.value)
    np.testing.assert_array_equal(outcome.outputs.values, [5, 6, 7, NAN])


def test_an_empty_cell_is_no_failure(weekly):
    values = output(weekly, "week\tcases\n0\t\n0.3\t-nan\n1\t1.234\n2\t4").outputs.values
    np.testing.assert_array_equal(values, [NAN, NAN, 1.234, 4])


@pytest.mark.parametrize(
    ("text", "reason", "detail", "is_bug"),
    [
        ("log\nweek,case\n0,5\n1,7", "lacks a column", "line 2: there is no column 'cases'", True),
        ("t,y\n0,5\n1,7", "lacks a column", "The header has 't' and 'y'", True),
        ("starting up\nstep 1\nstep 2", "lacks a column", "no column", False),
        ("diverged", "no table", "'cases' and 'week'", False),
        ("week,cases", "no row", "has 0 rows", False),
        ("week,cases\n0,5\n0.3001,6\n1,7", "no row", "week '0.3', which", False),
        ("week,cases\n0,5\n0.3,****\n1,7", "no row", "Line 3 is no row of numbers", False),
        ("\nweek,cases\n0,5\n0.3,6\n1,7\n1,8", "key twice", "line 6: week '1'", False),
        ("week;cases\n0;1,234", "ambiguous number", "under [simulator]", False),
    ],
)
def test_failures_of_a_call(weekly, text, reason, detail, is_bug):
    failure = output(weekly, text).failure
    assert reason in failure.reason and failure.is_bug == is_bug
    assert detail in failure.detail and failure.cause.startswith("out.csv")


def test_without_a_key_rows_are_matched_by_order(tmp_path):
    data = read(tmp_path, "cases\n3\n1", key=None)
    assert data.names == ("cases[1]", "cases[2]")
    assert output(data, "cases\n1,234\n5\ndone", ",").outputs.values.tolist() == [1.234, 5]
    assert "does not fit" in output(data, "cases\n1.5\n5", ",").failure.detail
    assert "has 3 rows, and the data have 2" in output(data, "cases\n1\n2\n3").failure.detail


@seed(16)
@given(
    rows=st.dictionaries(
        st.integers(-(10**6), 10**6), st.floats(allow_nan=False, allow_infinity=False), min_size=1
    ),
    separator=st.sampled_from([",", ";", "\t", " | ", "   "]),
    mark=st.sampled_from(".,"),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(ENCODINGS.split()),
    grouping=st.sampled_from(["", ","]),
)
def test_what_is_written_is_read_back(
    tmp_path_factory, rows, separator, mark, end, encoding, grouping
):
    def cell(value):
        text = format(value, grouping).translate({} if mark == "." else {44: ".", 46: ","})
        return f'"{text}"' if separator in text else text

    lines = [f"{week}{separator}{cell(value)}" for week, value in rows.items()]
    content = end.join(["Résumé", f"Week{separator}Cases", *lines]).encode(encoding)
    data = read(tmp_path_factory.mktemp("data"), content, decimal=mark)
    assert data.keys == tuple(map(str, sorted(rows)))
    assert data.target.tolist() == [rows[week] for week in sorted(rows)]
    assert output(data, content, mark).outputs.values.tolist() == data.target.tolist()


@pytest.mark.parametrize(
    ("cell", "key"),
    [
        ("2024-05-30T24:00:00", "2024-05-31"),
        ("31/12/2024 24:00", "2025-01-01"),
        ("2024-05-30 24:00+02:00", "2024-05-30T22:00:00"),
        ("2024-01-13 10:00 UTC+01:00", "2024-01-13T09:00:00"),
        ("Sat Jan 13 2024 10:00:00 GMT+0100", "2024-01-13T09:00:00"),
        *(
            (text, text)
            for text in ("2010/11", "13.01.2024 10.30", "2024-01-13 am", "2024-01-13 1")
        ),
        ("30 May 70", "1970-05-30"),
        ("30 May 2024 3:05 pm", "2024-05-30T15:05:00"),
        *((text, text) for text in ("5-40", "1.2.10", "24-01-08", "2019-20", "q1 2024", "jan")),
        *((text, text) for text in ("2024-w05", "2024-01-08 north", "2020-2024", "age 1990")),
    ],
)
def test_what_is_a_date_and_what_stays_a_text(tmp_path, cell, key):
    assert read(tmp_path, f"week,cases\n{cell},1").keys == (key,)


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [("Z", "", "the data have a time zone"), ("", "Z", "the simulator have a"), ("Z", "Z", "")],
)
def test_a_zone_on_one_side_gets_a_note(tmp_path, ours, theirs, words):
    data = read(tmp_path, f"week,cases\n2024-05-30T06:00{ours},1")
    caution = output(data, f"week,cases\n2024-05-30T06:00{theirs},1").caution
    assert words in caution and bool(caution) == bool(words)


@pytest.mark.parametrize(
    ("cell", "missing"), [("-9999", -9999), ("-9999.0", "-9999"), ("m", ["M", -99]), ("-", "-")]
)
def test_the_code_for_missing_is_not_observed(tmp_path, cell, missing):
    text = f"week;cases;e\n1;1,5;1\n2;{cell};{cell}"
    data = read(tmp_path, text, missing=missing, sigma="e")
    np.testing.assert_array_equal(data.target, [1.5, NAN])


def test_an_array_gets_a_note_if_the_file_is_not_in_sorted_order(tmp_path):
    def gives(text, returned):
        data = read(tmp_path, text)
        return read_like(data.as_target(), data, returned)

    months = "week,cases\nJan,1\nFeb,2"
    assert "sorted order: feb and jan" in gives(months, [1, 2]).caution
    assert not gives("week,cases\nFeb,2\nJan,1", [2, 1]).caution
    series = pd.Series([1, 2], ["Jan", "Feb"])
    for labelled in (series, {"cases": series}, series.to_frame("cases"), series.to_xarray()):
        outcome = gives(months, labelled)
        assert outcome.outputs.values.tolist() == [2, 1] and not outcome.caution


def test_a_series_numbered_from_zero_goes_by_the_keys_and_a_table_may_have_more(tmp_path):
    data = read(tmp_path, "week,cases\n4,1\n2,1")
    outcome = read_like(data.as_target(), data, pd.Series([0, 10, 20, 30, 40]))
    assert outcome.outputs.values.tolist() == [20, 40] and not outcome.caution
    outcome = read_like(data.as_target(), data, {"week": [4, 2], "cases": [1, 2], "peak": 3})
    assert outcome.by_name() == {"cases[2]": 2, "cases[4]": 1, "peak": 3}


def test_a_column_with_and_without_zones_gets_a_note(tmp_path):
    text = "week,cases\n2024-05-30T06:00Z,1\n2024-05-30T07:00,1"
    assert "Some times of the data" in output(read(tmp_path, text), text).caution


LONG = "species,week,cases\nb,2,4\na,10,2\na,2,1\nb,10,8\n"


def returned(data, thing):
    return read_like(data.as_target(), data, thing).outputs.values.tolist()


def test_several_keys_match_a_table_in_long_form(tmp_path):
    data, frame = read(tmp_path, LONG, key=["species", "week"]), pd.read_csv(io.StringIO(LONG))
    assert data.target.tolist() == [1, 2, 4, 8] and data.names[1] == "cases[a, 10]"
    text = "WEEK,cases,species\n10.0,8,B\n2,4,b\n2,1,a\n10,2,a\n2,0,c"
    assert output(data, text).outputs.values.tolist() == [1, 2, 4, 8]
    by_index = frame.set_index(["week", "species"])
    for thing in (frame, frame.to_dict("list"), by_index, by_index["cases"], [1, 2, 4, 8]):
        assert returned(data, thing) == [1, 2, 4, 8]
    assert (
        "no row for species, week 'b, 2'"
        in output(data, text.replace("2,4,b", "3,4,b")).failure.detail
    )


def test_replicates_are_observations_of_one_output(tmp_path):
    with pytest.warns(SdflWarning, match="lines 2 and 4.*replicate"):
        data = read(tmp_path, "week,cases\n2,5\n1,3\n2,6")
    assert (
        data.target.tolist()
        == read(tmp_path, "week,cases,Replicate\n2,5,1\n1,3,1\n2,6,2").target.tolist()
    )
    assert data.target.tolist() == [3, 5, 6] and data.as_target().replicates.tolist() == [0, 0, 1]
    assert output(data, "week,cases\n1,7\n2,8").outputs.values.tolist() == [7, 8, 8]
    for thing in ([7, 8], {"cases": [7, 8]}, pd.Series([8, 7], [2, 1])):
        assert returned(data, thing) == [7, 8, 8]


@pytest.mark.parametrize("units", ["wk,people", ",1/s", "[-],(1000 t)", "d,°C"])
def test_row_of_units_is_passed_over(tmp_path, units):
    assert read(tmp_path, f"week,cases\n{units}\n1,5\n2,6").target.tolist() == [5, 6]


def test_interpolation_stays_between_the_rows_of_a_group(tmp_path):
    data, text = (
        read(tmp_path, LONG, key=["species", "week"], interpolate=True),
        "species,week,cases",
    )
    text += "\na,0,0\na,10,20\nb,20,0\nb,0,100"
    assert output(data, text).outputs.values.tolist() == pytest.approx([4, 20, 90, 50])
    assert "no row for" in output(data, text.replace("b,20", "b,9")).failure.detail
    plain = read(tmp_path, LONG, key=["species", "week"])
    assert "interpolate = true" in output(plain, text).failure.detail
    dated = read(tmp_path, "week,cases\n2024-01-02,1", interpolate=True)
    assert output(dated, "week,cases\n2024-01-01,0\n2024-01-05,8").outputs.values == [2]
    monthly = read(tmp_path, "week,cases\n2024-02,1", interpolate=True)
    assert output(monthly, "week,cases\n2024-01,0\n2024-03,60").outputs.values == pytest.approx(31)


def test_workbook_gives_what_its_text_gives(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"])
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        pd.DataFrame({"about": ["a survey"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    data, clean = read(tmp_path, "", **STUDY, file="d.xlsx"), read(tmp_path, CLEAN, **STUDY)
    assert data.names == clean.names and np.array_equal(data.target, clean.target, equal_nan=True)
    with pytest.raises(InputError, match="no sheet 'Date', only 'Notes' and 'Data'"):
        read(tmp_path, "", **STUDY, file="d.xlsx", sheet="Date")
