import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.pipeline import read


def build(cases, extra=None, **options):
    table = pd.DataFrame({"id": range(len(cases)), "cases": cases, "e": 2.0} | (extra or {}))
    return AreaData(table, id="id", observed="cases", expected="e", **options)


def test_suppressed_counts_are_missing():
    with pytest.warns(InputWarning, match=r"3 suppressed counts.*upward.*censored=True"):
        data = build(["7", "<5", "*", "Suppressed", ""])
    assert_array_equal(data.observed, [7, np.nan, np.nan, np.nan, np.nan])
    assert not data.below.any()


def test_stated_bounds_are_censored_counts():
    with pytest.warns(InputWarning, match=r"1 suppressed count \('\*'\)"):
        data = build([7, "<5", "<= 4", "≤4", "fewer than 10", "*"], censored=True)
    assert_array_equal(data.below, [0, 5, 5, 5, 10, 0])
    assert_array_equal(data.in_likelihood, [True] * 5 + [False])
    assert "missing in 1 area; censored in 4 areas" in repr(data)


@pytest.mark.parametrize("bound", ["<0", "<1001", "<1,000,000"])
def test_absurd_bounds(bound):
    with pytest.raises(InputError, match="from 1 to 1,000"):
        build([7, bound], censored=True)


def test_only_a_missing_count_can_do_without_exposure():
    assert_array_equal(build([1, None, None], {"e": [2, None, "*"]}).exposure, [2, 0, 0])
    with pytest.raises(InputError, match="needs its expected"):
        build([1, "<5"], {"e": [2, None]}, censored=True)


def test_an_area_only_in_the_neighbours_is_kept():
    with pytest.warns(InputWarning, match="no row for 1 area in the neighbours: '3'"):
        data = build([1, 2, 3], {"x": [1, 5, 2]}, neighbours=Graph.line(4))
    assert_array_equal(data.observed, [1, 2, 3, np.nan])
    assert_array_equal(data.exposure, [2, 2, 2, 0])
    with pytest.raises(InputError, match=r"'x', but the table has no row for '3'.*Add rows"):
        data.design("x")


def test_a_text_covariate_becomes_indicators():
    data = build([1] * 5, {"Region": ["West", "North", "East", "north ", "East"]})
    matrix, names = data.design(" region")
    assert names == ["Region[North]", "Region[West]"]
    assert_array_equal(matrix.T, [[0, 1, 0, 1, 0], [1, 0, 0, 0, 0]])


def test_a_categorical_chooses_the_reference():
    assert build([1] * 3, {"k": pd.Categorical([1, 2, 2], [2, 1])}).design("k")[1] == ["k[1]"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1", "2", "2", "3?"], "numbers are needed"),
        (["1%", "2%", "2%", "1%"], "numbers are needed"),
        (["a", "a", "A", "a"], "constant"),
        (["a", "b", "c", "d"], "fewer than there are areas"),
        (["a", "b", None, "a"], "a blank for area '2'"),
    ],
)
def test_unusable_text_covariates(values, message):
    with pytest.raises(InputError, match=message):
        build([1] * 4, {"x": values}).design("x")


LONG = pd.DataFrame(
    {
        "id": ["b", "a", "b", "a"],
        "age": ["young", "young", "old", "Old "],
        "cases": [1, 3, 10, 20],
        "people": [100, 300, 200, 100],
        "smoking": [0.2, 0.3, 0.2, 0.3],
    }
)


def standardised(table=LONG, **options):
    return read(table, id="id", observed="cases", population="people", strata="age", **options)


def test_indirect_standardisation():
    data = standardised()
    assert data.ids == ("b", "a")
    assert_array_equal(data.observed, [11, 23])
    assert_allclose(data.expected, [100 * 0.01 + 200 * 0.1, 300 * 0.01 + 100 * 0.1])
    assert_array_equal(data.column("smoking"), [0.2, 0.3])
    assert_array_equal(data.column("people"), [300, 400])


def test_reference_rates(tmp_path):
    (tmp_path / "rates.csv").write_text("Age;Rate\nOLD;0,2\nyoung;0,02\n")
    for rates in (tmp_path / "rates.csv", {"young": 0.02, "old": 0.2}):
        assert_allclose(standardised(reference_rates=rates).expected, [42, 26])


def test_a_suppressed_stratum_hides_its_area_only():
    with pytest.warns(InputWarning, match="1 suppressed count"):
        data = standardised(LONG.assign(cases=["<5", 3, 10, 20]))
    assert_array_equal(data.observed, [np.nan, 23])
    assert_allclose(data.expected, [21, 13])


def test_rows_for_all_ages_are_not_counted_twice():
    margin = pd.DataFrame({"id": ["a"], "age": "All ages", "cases": 23, "people": 400})
    with pytest.warns(InputWarning, match="1 row with 'All ages'"):
        assert_array_equal(standardised(pd.concat([LONG, margin])).observed, [11, 23])


@pytest.mark.parametrize(
    ("rows", "message"), [([0, 1, 2], "no row in 'a'"), ([0, 0, 1, 2, 3], "added")]
)
def test_absent_and_repeated_strata_are_reported(rows, message):
    with pytest.warns(InputWarning, match=message):
        standardised(LONG.iloc[rows])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_rates": {"old": 0.1}}, "none for 'young'"),
        ({"reference_rates": {"old": 250, "young": 12}}, "per 100,000"),
    ],
)
def test_bad_standardisation(options, message):
    with pytest.raises(InputError, match=message):
        standardised(**options)
