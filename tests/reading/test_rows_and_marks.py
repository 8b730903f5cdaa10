"""Choosing rows, and what the marks in their cells mean."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from listening import heard
from numpy.testing import assert_allclose, assert_array_equal
from shapely import box

import dmtoolkit as dm
from dmtoolkit.reading.arguments import mentioned_in

COLUMNS = {"id": "id", "observed": "y", "expected": "e"}
YEARS = pd.DataFrame(
    {
        "id": list("abab") * 2,
        "Year": [2020] * 4 + [2021] * 4,
        "sex": list("FFMM") * 2,
        "y": [1, 2, 3, 4, 5, 6, 7, 9],
        "e": [2.5, 3.5] * 4,
        "rate": np.arange(8) / 7,
    }
)


def read(table, **options):
    return heard(lambda: dm.read(table, **COLUMNS | options))


def with_column(values, name="x"):
    return pd.DataFrame(
        {"id": [f"a{k}" for k in range(len(values))], "y": 3, "e": 2.0, name: values}
    )


@pytest.mark.parametrize("year", [2021, "2021", 2021.0, [2021], range(2021, 2022), {2021}])
def test_where_matches_however_a_value_is_typed(year):
    assert read(YEARS, where={"year": year, "SEX": "m"})[0].observed.tolist() == [7, 9]


def test_where_matches_a_date():
    table = YEARS.assign(Year=pd.to_datetime(YEARS.Year.astype(str)))
    assert read(table, where={"Year": "2020-01-01"}, strata="sex")[0].observed.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"year": [2021, 2012]}, "'2012'.*values are '2020', '2021'"),
        ({"yaer": 2021}, "Did you mean 'Year'"),
        ({"y": 1, "sex": "M"}, "No row .* meets all"),
        ("year == 2021", "dictionary"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(dm.InputError, match=message):
        dm.read(YEARS, where=where, **COLUMNS)


def test_repeated_areas_are_explained_by_the_columns_that_differ():
    said = read(YEARS)[1]
    assert "where={'Year': 2021, 'sex': 'M'}" in said
    assert "strata=['Year', 'sex']" in said
    assert mentioned_in(said) == ["where", "strata", "time"]
    assert "where={'Year': 2021}" in read(YEARS, strata="sex")[1]
    assert mentioned_in(read(YEARS.iloc[[0, 0, 1]])[1]) == []


def test_strata_add_up_expected_counts_and_trials():
    data, _ = read(YEARS, strata=["year", "sex"])
    assert (data.observed.tolist(), data.expected.tolist(), data.at_risk) == (
        [16, 21],
        [10, 14],
        None,
    )
    data, _ = read(YEARS.assign(e=20), strata=["year", "sex"], expected=None, trials="e")
    assert (data.family, data.trials.tolist()) == ("binomial", [80, 80])
    with pytest.raises(dm.InputError, match="'rate' differs between the rows of an area"):
        data.design("rate")


def test_a_map_with_a_row_for_each_year():
    table = YEARS[YEARS.sex == "F"]
    frame = geopandas.GeoDataFrame(table, geometry=[box(0, 0, 1, 1), box(1, 0, 2, 1)] * 2)
    assert "where={'Year': 2021}" in read(frame)[1]
    for options, counts in (({"where": {"year": 2020}}, [1, 2]), ({"strata": "year"}, [6, 8])):
        data, said = read(frame, **options)
        assert (data.observed.tolist(), data.graph.adjacency.nnz, said) == (counts, 2, "")


def test_marks_of_zero_and_of_unknown(tmp_path):
    (tmp_path / "t.csv").write_text(
        "id;y;e;x\n-;–;1,5;-\n999;k.A.;2;1.234,5\nc;999;3;2\nd;4;3;999,0\n", "utf-8"
    )
    data, said = read(tmp_path / "t.csv", zero=["-"], missing=["K.A.", 999])
    assert (data.ids, said) == (("-", "999", "c", "d"), "")
    assert_array_equal(data.observed, [0, np.nan, np.nan, 4])
    assert_array_equal(data.table["x"], [0, 1234.5, 2, np.nan])
    assert mentioned_in(read(tmp_path / "t.csv")[1]) == ["missing", "zero", "censored"]


def test_a_blank_count_may_mean_zero():
    data, _ = read(with_column([1, None], "y").assign(x=[None, 2]), zero=[""])
    assert_array_equal([data.observed, data.table["x"]], [[1, 0], [np.nan, 2]])


@pytest.mark.parametrize("name", ["y", "e"])
def test_a_negative_code_among_counts_or_exposures(name):
    assert "missing=[-999]" in read(with_column([4, -999, 2], name))[1]


@pytest.mark.parametrize("code", [-999, -9999.0, 9999, 999.9, -1, -99, 99, -666666666, -3.4028e38])
def test_a_code_in_a_covariate(code):
    data, _ = read(with_column([0.51, 0.95, code, 0.14, 0.31, 0.42]))
    assert "missing=[" in heard(lambda: data.design("x"))[1]
    assert "'a2'" in heard(lambda: data.column("x"))[1]


@pytest.mark.parametrize(
    "values",
    [[-1, 0, 1, 2, 3], [-1, 1, 1, -1], [12, 57, 99, 80], [999, 640, 85, 1020], [0, 1, 0, 1]],
)
def test_ordinary_values_are_no_codes(values):
    assert heard(lambda: read(with_column(values))[0].design("x"))[1] == ""


def test_a_count_is_a_code_only_if_its_area_is_too_small_for_it():
    table = with_column([4, 9999, 2, 7, 5], "y")
    assert "missing=[9999]" in read(table)[1]
    assert read(table.assign(e=[4, 9000, 3, 6, 5]))[1] == ""


@pytest.mark.parametrize(
    "cell", ["12 p", "12e", "12 (p)", "12 [u]", "12*", "12 bep", "12 E", "12†"]
)
def test_status_marks_after_a_number(cell):
    data, said = read(with_column([cell, 3], "y"))
    assert data.observed.tolist() == [12, 3]
    assert "status marks" in said


@pytest.mark.parametrize("cell", ["12k", "12 m", "12%", "12+", "12 or so"])
def test_units_are_no_status_marks(cell):
    assert "numbers are needed" in read(with_column([cell, 3], "y"))[1]


def test_a_flagged_number_keeps_its_columns_decimal_mark(tmp_path):
    (tmp_path / "t.csv").write_text("id;y;e;zone\na;1;1.234 p;1a\nb;2;2,5;01b\nc;2;3;1a\n")
    data, _ = read(tmp_path / "t.csv")
    assert_allclose(data.expected, [1234, 2.5, 3])
    assert data.table["zone"].tolist() == ["1a", "01b", "1a"]


def test_fractions_are_rounded_after_the_strata_are_added_up():
    table = YEARS.assign(y=0.4)
    assert mentioned_in(read(table, strata=["year", "sex"])[1]) == ["fractional"]
    data, said = read(table, strata=["year", "sex"], fractional="round")
    assert data.observed.tolist() == [2, 2]
    assert "from 3.20 to 4" in said


@pytest.mark.parametrize("argument", ["absent", "unmapped", "fractional", "total"])
def test_bad_choices(argument):
    assert f"{argument}= is" in read(YEARS, **{argument: "yes"})[1]


@pytest.mark.parametrize("name", ["y", "e", "x"])
def test_formulas_without_values_are_never_missing_counts_or_levels(name, tmp_path):
    table = with_column([1, 2, 3, 4])
    table.assign(**{name: ["=1+1", "=1+2", "=1+1", 3]}).to_excel(tmp_path / "t.xlsx", index=False)
    result, said = heard(
        lambda: dm.read(tmp_path / "t.xlsx", **COLUMNS, censored=(1, 9)).design("x")
    )
    assert result is None
    assert "recalculate" in said
