"""Whatever has labels in a calibration is matched by them, or refused."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import InputError, SdflWarning, calibrate, load
from sdfl_dist.problem.goals.target_arguments import make_target
from sdfl_dist.simulators.matching import read_like

DAYS = pd.date_range("2024-03-30", periods=3)
INDEXES = {
    "whole": pd.Index([3, 1, 2], name="week"),
    "numbered": pd.RangeIndex(3),
    "fractions": pd.Index([0.1, 0.2, 0.1 + 0.2]),
    "single precision": pd.Index([0.1, 0.2, 0.3], dtype="float32"),
    "nullable": pd.Index([1, 2, 3], dtype="Int64"),
    "texts": pd.Index(["R", "r", "007"], name="site"),
    "mixed": pd.Index([1, "two", 3.5]),
    "dates": DAYS,
    "date objects": pd.Index(DAYS.date),
    "clock": pd.Index([datetime.time(h) for h in (8, 9, 10)]),
    "zone": DAYS.tz_localize("Europe/Berlin"),
    "dateutil's zone": DAYS.tz_localize("dateutil/Europe/Berlin"),
    "utc": DAYS.tz_localize("UTC"),
    "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-6))),
    "months": pd.period_range("2024-01", periods=3, freq="M"),
    "weeks": pd.period_range("2024-01-01", periods=3, freq="W"),
    "quarters": pd.period_range("2024Q1", periods=3, freq="Q"),
    "hours": pd.to_timedelta([0, 1, 24], "h"),
    "bins": pd.CategoricalIndex(pd.cut([1, 5, 9], [0, 2.5, 6, 10])),
    "levels": pd.MultiIndex.from_arrays([["n", "n", "s"], DAYS], names=["site", None]),
}


def read(target, returned):
    return read_like(make_target(target, None), None, returned)


def fit(fun, target, **options):
    return calibrate(fun, {"a": 1.0}, target, budget=12, rng=1, workers=0, **options)


@pytest.mark.parametrize("kind", INDEXES)
def test_outputs_and_sigma_go_by_label_and_the_result_has_the_users_index(kind, tmp_path):
    target = pd.Series([1.0, 2, 5], INDEXES[kind])
    assert read(target, target[::-1]).outputs.values.tolist() == [1, 2, 5]
    assert make_target(target, target[::-1]).sigma.tolist() == [1, 2, 5]
    result = fit(lambda a, rng: (target * rng.normal(a, 0.01))[::-1], target, run_dir=tmp_path)
    for each in (result, load(tmp_path)):
        pd.testing.assert_index_equal(each.fitted.index, target.index, exact="equiv")
        assert (target - each.fitted).tolist() == each.residuals.tolist()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([1, 2, 3], [1.0, 2.0, 3.0]),
        ([1.0, 2.0, 3.0], ["1", "2", "3"]),
        (["1", "2", "3"], [1.0, 2.0, 3.0]),
        ([0.1, 0.2, 0.3], np.arange(0.1, 0.35, 0.1)),
        ([0.1, 0.2, 0.3], np.array([0.1, 0.2, 0.3], "float32").astype(float)),
        (DAYS, DAYS.strftime("%d %b %Y")),
        (DAYS.strftime("%d/%m/%Y"), DAYS),
        (DAYS, DAYS.date),
        (DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    ],
)
def test_one_label_in_two_spellings(ours, theirs):
    outcome = read(pd.Series([1.0, 2, 5], ours), pd.Series([1.0, 2, 5], theirs)[::-1])
    assert outcome.outputs.values.tolist() == [1, 2, 5] and not outcome.caution


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        ([1.0, 2.0, 3.0], range(3), "lacks the target's 3.0"),
        ([1, 2, 3], [1, 2, 3, 3], "the label 3 twice"),
        ([1, 2], [1, "1.0", 2.0], "twice"),
        (["a", "b"], ["a", "b", "a"], "two outputs named a"),
        (DAYS.strftime("%Y-%m-%d"), DAYS + pd.Timedelta(days=365), "lacks the target's 2024"),
    ],
)
def test_labels_that_do_not_fit_are_refused(ours, theirs, words):
    failure = read(pd.Series(1.0, ours), pd.Series(1.0, theirs)).failure
    assert failure.is_bug and words in failure.detail


def test_a_zone_on_one_side_gets_a_note():
    target = pd.Series([1.0, 2, 5], DAYS.tz_localize("UTC"))
    result = fit(lambda a, rng: pd.Series(rng.normal(a, 1, 3), DAYS), target)
    assert any("the target have a time zone" in note for note in result.notes)


@given(st.permutations(range(3)), st.permutations("uvw"), st.sampled_from(list(INDEXES)))
def test_order_of_a_tables_rows_and_columns_never_matters(rows, columns, kind):
    table = pd.DataFrame(np.arange(1.0, 10).reshape(3, 3), INDEXES[kind], list("uvw"))
    shuffled, flat = table.iloc[list(rows)][list(columns)], table.to_numpy().T.ravel().tolist()
    of_series = {name: shuffled[name][:: (-1) ** k] for k, name in enumerate(columns)}
    for other in (shuffled, of_series):
        assert read(table, other).outputs.values.tolist() == flat
        assert make_target(table, other).sigma.tolist() == flat
    assert make_target(table, shuffled.max()).sigma.tolist() == [7] * 3 + [8] * 3 + [9] * 3
    assert make_target(table, shuffled["u"]).sigma.tolist() == [1, 4, 7] * 3


def test_series_of_different_lengths_each_keep_their_labels():
    target = {"cases": pd.Series([1.0, 2], [7, 3]), "deaths": pd.Series([5.0], [5]), "peak": 9.0}
    days = pd.Series([0, 0, 0, 2, 0, 5, 0, 1.0])
    returned = {"cases": days, "deaths": days, "peak": 9}
    assert read(target, returned).outputs.values.tolist() == [1, 2, 5, 9]
    fitted = fit(lambda a, rng: returned | {"peak": rng.normal(a)}, target).fitted
    assert fitted["cases"].to_dict() == {7: 1, 3: 2} and isinstance(fitted["peak"], float)


def test_xarray_goes_by_dimension_and_coordinate(tmp_path):
    target = xr.DataArray([[1.0, 2], [5, 3]], {"site": ["n", "s"], "day": DAYS[:2]})
    turned = target.T[::-1]
    assert read(target, turned).outputs.values.tolist() == [1, 2, 5, 3]
    both = xr.Dataset({"flow": target})
    assert read(both, xr.Dataset({"flow": turned})).outputs.values.tolist() == [1, 2, 5, 3]
    assert make_target(target, turned.max("day")).sigma.tolist() == [2, 2, 5, 5]
    assert "dimensions" in read(target, target.rename(day="week")).failure.detail
    fit(lambda a, rng: turned * rng.normal(a, 0.01), target, run_dir=tmp_path)
    assert load(tmp_path).fitted.coords.equals(target.coords)


@pytest.mark.parametrize("wrap", [lambda s: s, list, dict, lambda s: s.astype(object)])
def test_pandas_na_is_not_observed(wrap):
    series = pd.Series([2, 4, None], ["p", "q", "r"], dtype="Float64")
    np.testing.assert_array_equal(read(series, wrap(series)).outputs.values, [2, 4, np.nan])


@pytest.mark.parametrize(
    ("target", "sigma", "words"),
    [
        (pd.Series([1.0, 2], [1, 1]), None, "label 1 twice"),
        (pd.DataFrame([[1.0, 2]], columns=["u", "u"]), None, "name u twice"),
        ({"u": [1.0], "u[0]": 2.0}, None, r"two values named u\[0\]"),
        (pd.Series([1.0, 2], [1, 2]), pd.Series([1.0, 2], [2, 3]), "sigma has the labels"),
        (pd.DataFrame(np.eye(2)), pd.Series([1.0, 2]), "both the target's rows and its columns"),
    ],
)
def test_a_target_or_sigma_in_doubt_is_refused(target, sigma, words):
    with pytest.raises(InputError, match=words):
        make_target(target, sigma)


@pytest.mark.parametrize("code", [-9999, -999.25, -99.9, 9999, 1e20, 9.96921e36])
def test_a_code_for_missing_is_quoted(code):
    with pytest.warns(SdflWarning, match="make it NaN"):
        notes = fit(lambda a, rng: rng.normal(a, 1, 5), [11, 12, code, 14, 13]).notes
    assert f"{code:.10g} 1 time" in notes[0]


def test_a_reading_of_nines_among_its_like_is_no_code():
    result = fit(lambda a, rng: rng.normal(a, 1, 5), [99, 250, 600, 870, 999])
    assert not any("missing" in note for note in result.notes)


def test_an_axis_goes_by_its_name_or_its_labels():
    grid = xr.DataArray([[1.0, 2], [3, 4]], {"site": ["n", "s"], "year": [2020, 2021]})
    assert make_target(grid, pd.Series([9.0, 1], ["s", "n"])).sigma.tolist() == [1, 1, 9, 9]
    assert make_target(grid, pd.Series([9.0, 1], [2021, 2020])).sigma.tolist() == [1, 9, 1, 9]
    ends = pd.MultiIndex.from_product([["A", "B"]] * 2, names=["origin", "goal"])
    trips = pd.Series([1.0, 2, 3, 4], ends)
    for returned in (trips.swaplevel(), trips[::-1]):
        assert read(trips, returned).outputs.values.tolist() == [1, 2, 3, 4]
    assert read(trips.to_xarray(), trips.unstack().T).outputs.values.tolist() == [1, 2, 3, 4]
    assert read(trips.unstack(), trips.unstack().T).outputs.values.tolist() == [1, 3, 2, 4]
    with pytest.raises(InputError, match="fit several"):
        make_target(trips.to_xarray(), pd.Series([1.0, 2], ["A", "B"]))


@pytest.mark.parametrize(
    ("target", "returned"),
    [
        (
            WARDS := pd.DataFrame({"n": [1.0, 2, 3]}, pd.Index(list("cab"), name="ward")),
            WARDS[::-1].reset_index(),
        ),
        (WARDS, {"ward": list("abc"), "n": [2, 3, 1]}),
        ([WARDS.n], [WARDS.n[::-1]]),
        (STATIONS := xr.DataArray([1.0, 2, 3], {"name": ("k", list("cab"))}, "k"), STATIONS[::-1]),
        (pd.Series([1.0, 2, 3]), pd.Series([1.0, 2, 3], DAYS)),
        (
            pd.Series([1.0, 2, 3], [["a"] * 3, [1, 2, 3]]),
            pd.Series([3, 2, 1], [["a"] * 3, [3.0, 2.0, 1.0]]),
        ),
    ],
)
def test_labels_in_a_column_a_list_a_coordinate_or_a_level(target, returned):
    assert read(target, returned).outputs.values.tolist() == [1, 2, 3]
