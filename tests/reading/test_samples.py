"""Small invented files, in `samples/`, in the shapes that real ones have."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from listening import heard

import dmtoolkit as dm

HERE = Path(__file__).parent / "samples"
COLUMNS = {"id": "id", "observed": "y", "expected": "e"}

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")


def fit(data, prior, **options):
    return dm.fit(data, prior, seed=1, progress=False, **options)


def same_links(first, second):
    return (first.graph.adjacency != second.graph.adjacency).nnz == 0


def read(case, table="counts.csv", **options):
    folder = HERE / case
    if (folder / "map.gpkg").exists() and table != "map.gpkg":
        options["map"] = folder / "map.gpkg"
    return dm.read(
        folder / table, **{k: v for k, v in (COLUMNS | options).items() if v is not None}
    )


@pytest.mark.parametrize(
    ("case", "table", "graph"),
    [
        ("graph_in_map_order", "counts.csv", "rows.graph"),
        ("numbered_graph_permuted_ids", "map.gpkg", "rows.adj"),
    ],
)
def test_numbered_neighbours_follow_the_order_that_agrees_with_the_map(case, table, graph):
    assert same_links(read(case, table, neighbours=HERE / case / graph), read(case, table))


def test_below_five_beside_printed_zeros_means_one_to_four():
    assert (
        0.7
        < fit(read("suppressed_below_5_with_zeros", censored=True), dm.IID(0.05))
        .risks()
        .risk.mean()
        < 1.4
    )


def test_a_range_for_marks_that_state_none():
    data = read(
        "censored_word_without_bound",
        "export.txt",
        id="County Code",
        observed="Deaths",
        expected=None,
        population="Population",
        censored=(1, 9),
    )
    assert (data.at_least.tolist(), data.below.tolist()) == ([0, 1, 0, 0], [0, 10, 0, 0])


def test_blanks_take_the_range_and_without_one_say_so():
    assert read("censored_blank_counts", censored=(0, 9)).below.tolist() == [0, 10, 0, 10]
    assert "censored" in heard(lambda: read("censored_blank_counts", censored=True))[1]


def test_dashes_and_absent_rows_that_mean_zero():
    data = read(
        "dash_means_zero",
        observed="Jan",
        expected=None,
        population="pop",
        zero=["-"],
        absent="zero",
    )
    assert data.observed.tolist() == [2, 0, 1, 0]


def test_totals_among_strata_in_any_language():
    data = read(
        "strata_totals_spanish",
        "long.csv",
        id="zona",
        observed="casos",
        expected=None,
        population="personas",
        strata=["sexo", "edad"],
    )
    assert data.observed.tolist() == [28, 32, 36, 40]


def test_a_country_and_its_regions_among_its_districts():
    options = {"id": "code", "observed": "count", "expected": None, "population": "people"}
    assert heard(lambda: read("nested_area_totals", **options))[1]
    assert read("nested_area_totals", where={"type": "District"}, **options).observed.sum() == 100


def test_years_are_chosen_or_pooled():
    assert read("years_with_expected", where={"year": 2021}).observed.tolist() == [4, 6, 11]
    pooled = read("years_with_expected", strata="year")
    assert (pooled.observed.tolist(), pooled.expected.tolist()) == ([9, 13, 20], [14, 14, 14])
    assert "year" in heard(lambda: read("years_with_expected"))[1]


def test_a_missing_value_code_in_a_covariate():
    assert (
        "999"
        in heard(lambda: fit(read("covariate_missing_code"), dm.IID(), covariates=["index"]))[1]
    )


def test_implausible_geography_is_remarked_on():
    assert heard(
        lambda: read("degrees_as_coords", coords=("longitude", "latitude"), within=30_000)
    )[1]
    assert heard(lambda: read("identical_coords", coords=("long", "lat"), nearest=2))[1]
    assert "snap" in heard(lambda: read("gap_between_connected_areas", "map.gpkg"))[1]


def test_table_and_map_cover_different_areas():
    assert "unmapped" in heard(lambda: read("table_wider_than_map"))[1]
    assert read("table_wider_than_map", unmapped="drop").observed.tolist() == [5, 7, 9]
    assert (
        fit(read("map_wider_than_table", absent="drop"), dm.Leroux(), covariates=["x"]).data.n == 4
    )


@pytest.mark.parametrize(
    ("case", "table"),
    [
        ("id_code_and_name", "counts.csv"),
        ("header_has_spare_column", "counts.csv"),
        ("dbf_table", "counts.dbf"),
    ],
)
def test_ordinary_forms(case, table):
    assert read(case, table).observed.tolist() == [5, 7, 9]


@pytest.mark.parametrize("ending", ["csv.gz", "csv.zip", "dta"])
def test_compressed_and_stata_tables(ending):
    assert (
        read("binary_tables", f"counts.{ending}").observed.tolist()
        == pd.read_csv(HERE / "binary_tables/counts.csv.gz").y.tolist()
    )


@pytest.mark.parametrize("ending", ["sav", "rds"])
def test_other_programs_files_are_read_or_named(ending):
    data, said = heard(lambda: read("binary_tables", f"counts.{ending}"))
    assert data is not None or "encoding" not in said


def test_status_letters_after_numbers():
    data = read("value_flags", "counts.tsv", id="geo", observed="2022", expected="2021")
    assert np.array_equal(data.observed, [235, 133, np.nan, 101], equal_nan=True)


def test_a_heading_over_sub_columns_is_named_as_the_cause():
    said = heard(
        lambda: read(
            "merged_header_xlsx",
            "counts.xlsx",
            id="Code",
            observed="Deaths",
            expected=None,
            population="People",
        )
    )[1]
    assert "Men" in said


def test_fractional_counts():
    assert "fractional=" in heard(lambda: read("fractional_counts"))[1]
    assert read("fractional_counts", fractional="round").observed.tolist() == [3, 1, 5]


def test_edge_lists():
    assert (
        read(
            "adjacency_with_names", neighbours=HERE / "adjacency_with_names/links.txt"
        ).graph.adjacency.nnz
        == 4
    )
    assert set(
        read("two_pairs_two_rows", neighbours=[("a", "b"), ("b", "c")]).graph.neighbours("b")
    ) == {"a", "c"}
