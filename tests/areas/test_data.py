import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.errors import InputError

COLUMNS = {
    "id": [2, 0, 1, 3],
    "Name": ["Cole", "Ashe", None, "<b>Dare</b>"],
    "cases": [2, 4, None, 0],
    "people": [100, 200, 500, 0],
    "income": [1.0, 3.0, 2.0, 7.0],
}


def build(changes=None, **options):
    frame = pd.DataFrame(COLUMNS | (changes or {}))
    return AreaData(frame, id="id", observed="cases", **(options or {"population": "people"}))


def test_expected_counts_use_the_rate_among_areas_with_a_count():
    data = build()
    assert data.family == "poisson"
    assert_allclose(data.exposure, [2, 4, 10, 0])
    assert_array_equal(data.informative, [True, True, False, False])


def test_binomial_exposure_is_the_trials():
    data = build(trials="people")
    assert (data.family, data.population) == ("binomial", None)
    assert_array_equal(data.exposure, COLUMNS["people"])
    assert_allclose(data.expected, [2, 4, 10, 0])


def test_neighbours_and_their_centres_are_joined_by_id():
    data = build(expected="people", neighbours=Graph.line(4))
    assert data.ids == data.graph.ids == ("2", "0", "1", "3")
    assert data.graph.neighbours("2") == ("1", "3")
    assert_array_equal(data.graph.coords[:, 0], [2, 0, 1, 3])


def test_without_neighbours_the_graph_is_edgeless():
    data = build(expected="people", coords=("income", "people"))
    assert (data.has_neighbours, data.graph.components, data.geometry) == (False, 4, None)
    assert_array_equal(data.graph.coords[1], [3, 200])


def test_names_fall_back_to_ids_and_are_escaped():
    data = build({"<i>": 1})
    assert data.names == ("Cole", "Ashe", "1", "<b>Dare</b>")
    assert "&lt;b&gt;Dare" in data._repr_html_()
    assert "<i>" not in data._repr_html_()
    assert "6 cases, Poisson; missing in 1 area" in repr(data)


def test_nullable_columns_and_an_id_in_the_index():
    frame = pd.DataFrame(COLUMNS).convert_dtypes().set_index("id")
    data = AreaData(frame, id="id", observed="cases", expected="people")
    assert_array_equal(data.observed, [2, 4, np.nan, 0])
    assert data.table.loc["0", "income"] == 3


def test_with_counts_changes_only_the_counts():
    data = build()
    other = data.with_counts([9, np.nan, 1, 0])
    assert other.graph is data.graph
    assert_array_equal(other.expected, data.expected)
    assert_array_equal(other.informative, [True, False, True, False])
    assert (other.table.loc["2", "cases"], data.table.loc["2", "cases"]) == (9, 2)
    with pytest.raises(InputError, match="each of the 4 areas"):
        data.with_counts([1, 2])


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"cases": [2, -1, 0, 0]}, {}, "negative.*'-1' for area '0'"),
        ({"cases": [2.5, 1, 0, 0]}, {}, "whole numbers.*'2.5' for area '2'"),
        ({"cases": [2, "5 or so", 0, 0]}, {}, "numbers are needed.*'5 or so'"),
        ({"cases": [2, 1, 0, 3]}, {"expected": "people"}, "zero expected.*area '3'"),
        ({"cases": [101, 1, 0, 0]}, {"trials": "people"}, "more cases than trials"),
        ({"people": [9.5, 9, 9, 9]}, {"trials": "people"}, "Trials must be whole"),
        ({"people": [9, None, 9, 9]}, {}, "a blank for area '0'"),
        ({"people": [9, -9, 9, 9]}, {}, "population= can't be negative"),
        ({"id": [1, 1, 2, 3]}, {}, "duplicate ids: '1'"),
        ({"id": [1, None, 2, 3]}, {}, "entry 2 of the table has none"),
        ({}, {"expected": "people", "trials": "people"}, "got expected and trials"),
        ({}, {"expected": "peple"}, "Did you mean 'people'"),
        ({}, {"expected": "people", "neighbours": Graph.line(3)}, "Only in the table: '3'"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(InputError, match=message):
        build(changes, **options)


def test_design():
    data = build({"cases": [1, 2, 3, 4], "people": [5, 6, 7, 9]})
    matrix, names = data.design(["income", "people"])
    assert names == ["income", "people"]
    assert_array_equal(matrix, [[1, 5], [3, 6], [2, 7], [7, 9]])
    assert data.design([])[0].shape == (4, 0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, None, 2, 3], "a blank for area '0'"),
        ([5, 5, 5, 5], "'extra' is constant"),
        ([5, 5, 5, 6], "'extra' is constant"),
        ([12, 16, 14, 24], "'extra' is a linear function of 'income'"),
    ],
)
def test_unusable_covariates(values, message):
    data = build({"cases": [1, 2, 3, 0], "extra": values})
    with pytest.raises(InputError, match=message):
        data.design(["income", "extra"])


def test_data_pickled_by_a_release_without_periods_have_none():
    older = build()
    del older.periods
    data = pickle.loads(pickle.dumps(older))
    assert data.periods is None
    assert_array_equal(data.observed, older.observed)
