"""Tables with a row for each area and period, with every other option of the reader."""

import re
from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from listening import heard
from numpy.testing import assert_allclose, assert_array_equal

import dmtoolkit as dm
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.reading.arguments import mentioned_in

IDS, YEARS = ("d", "b", "a", "f", "c", "e"), (2001, 2002, 2003, 2004)
COLUMNS = {"id": "id", "observed": "cases", "population": "people", "time": "year"}
CHAIN = np.eye(6, k=1) + np.eye(6, k=-1)


def by_age():
    """The risk rises over the years, and the populations change along straight lines."""
    random = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([YEARS, IDS, ["young", "old"]], names=["year", "id", "age"])
    table = index.to_frame(index=False)
    step = table["year"] - 2001
    people = np.tile(random.integers(3000, 9000, 12), 4) + 110 * step
    rate = np.where(table["age"] == "old", 0.01, 0.002) * (1 + step / 2)
    return table.assign(cases=random.poisson(people * rate), people=people)


AGES = by_age()
LONG = AGES.groupby(["year", "id"], sort=False)[["cases", "people"]].sum().reset_index()
CASES, PEOPLE = (LONG[name].to_numpy(float).reshape(4, 6) for name in ("cases", "people"))
BOTH = pytest.mark.parametrize(
    ("table", "options"), [(LONG, {}), (AGES, {"strata": "age"})], ids=["plain", "strata"]
)


def read(table, **options):
    return heard(lambda: dm.read(table, **COLUMNS | options))


def at(table, year, area):
    return (table["year"] == year) & (table["id"] == area)


def marked(table, rows, mark):
    return table.assign(cases=table["cases"].astype(object).mask(rows, mark))


def with_future(table):
    return pd.concat([table, table[table["year"] == 2004].assign(year=2005, cases=np.nan)])


def with_sum(table, column, label):
    keys = [name for name in ("year", "id", "age") if name in table and name != column]
    sums = table.groupby(keys, sort=False)[["cases", "people"]].sum(min_count=1).reset_index()
    return pd.concat([table, sums.assign(**{column: label})], ignore_index=True)


def squares(ids=IDS, **columns):
    shapes = [shapely.box(1000 * i, 0, 1000 * i + 1000, 1000) for i in range(len(ids))]
    return geopandas.GeoDataFrame({"id": ids, **columns}, geometry=shapes, crs=32119)


def assert_same(data, other):
    assert (data.ids, data.periods) == (other.ids, other.periods)
    assert_array_equal(data.observed, other.observed)
    assert_allclose(data.expected, other.expected)


def test_the_arrays_have_a_row_for_each_period_and_one_overall_rate():
    data, said = read(LONG)
    assert (data.n, data.ids, data.periods, said) == (6, IDS, YEARS, "")
    assert_array_equal(data.observed, CASES)
    assert_array_equal(data.population, PEOPLE)
    assert_allclose(data.expected, PEOPLE * CASES.sum() / PEOPLE.sum())
    pd.testing.assert_frame_equal(
        data.table, LONG.set_index(["year", "id"]), check_index_type=False
    )
    assert_same(dm.AreaData(LONG, **COLUMNS), data)
    assert_same(dm.AreaData(data.table, **COLUMNS), data)


@BOTH
def test_the_order_of_the_rows_sets_only_that_of_the_areas(table, options):
    shuffled = table.sample(frac=1, random_state=2)
    data, plain = read(shuffled, **options)[0], read(table, **options)[0]
    assert data.ids == tuple(shuffled["id"].unique())
    order = [IDS.index(area) for area in data.ids]
    assert_array_equal(data.observed, CASES[:, order])
    assert_allclose(data.expected, plain.expected[:, order])


def test_the_rates_of_strata_are_pooled_over_the_periods():
    data, said = read(AGES, strata="age")
    sums = AGES.groupby("age")[["cases", "people"]].transform("sum")
    expected = AGES["people"] * sums["cases"] / sums["people"]
    assert_allclose(data.expected, expected.to_numpy().reshape(4, 6, 2).sum(axis=2))
    assert_array_equal(data.at_risk, PEOPLE)
    assert not said
    with pytest.raises(dm.InputError, match="strata= added up"):
        data.design("age")
    given = read(AGES, strata="age", reference_rates={"young": 0.01, "old": 0.01})[0]
    assert_allclose(given.expected, PEOPLE / 100)


@BOTH
def test_trials_and_expected_counts(table, options):
    binomial = read(table, population=None, trials="people", **options)[0]
    assert binomial.family == "binomial"
    assert_array_equal(binomial.trials, PEOPLE)
    assert_array_equal(
        read(table, population=None, expected="people", **options)[0].expected, PEOPLE
    )


def test_where_chooses_strata_and_periods():
    data, said = read(AGES, where={"age": "old", "year": [2002, 2004]})
    assert (data.periods, said) == ((2002, 2004), "")
    assert_array_equal(data.observed, AGES["cases"].to_numpy().reshape(4, 6, 2)[1::2, :, 1])


def test_repeated_cells_get_the_usual_advice():
    data, said = read(AGES)
    assert data is None
    assert "'d in 2001'" in said
    assert "strata='age'" in said
    assert mentioned_in(said) == ["where", "strata"]
    assert "If they are duplicates" in read(pd.concat([LONG, LONG.iloc[:1]]))[1]
    assert "time='year' and strata='age'" in read(AGES, time=None)[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": "yeer"}, "Did you mean 'year'"),
        ({"time": ["year", "age"]}, "names one column"),
        ({"time": "cases"}, "time= and observed="),
        ({"strata": ["age", "Year"]}, "Keep it in one"),
        ({"id": "row"}, "no area has more than one"),
    ],
)
def test_bad_arguments(options, words):
    data, said = read(LONG.assign(row=range(24), age="all"), **options)
    assert data is None
    assert words in said


def test_too_many_cells_are_refused_before_they_are_made():
    table = pd.DataFrame({"id": np.arange(6000) // 2, "year": np.arange(6000) % 400})
    assert "3,000 areas in 400 periods" in read(table.assign(cases=1, people=100))[1]


# Cells without a row, and periods without counts


@BOTH
def test_a_cell_without_a_row_is_missing(table, options):
    data, said = read(table[~at(table, 2002, "a")], censored=(1, 4), **options)
    blank = read(marked(table, at(table, 2002, "a"), np.nan), **options)[0]
    assert_same(data, blank)
    assert not data.below.any()
    assert "no row for 1 area-period: 'a in 2002'" in said
    assert "'people' were estimated" in said
    assert provenance_of(data).rowless == ("a in 2002",)


@BOTH
def test_a_cell_without_a_row_may_be_zero_and_counts_in_the_rates(table, options):
    data, said = read(table[~at(table, 2002, "a")], absent="zero", **options)
    assert_same(data, read(marked(table, at(table, 2002, "a"), 0), **options)[0])
    assert "taken to have had no cases" in said


@BOTH
def test_gaps_and_future_periods_are_never_zero(table, options):
    table = with_future(table[table["year"] != 2002])
    data = read(table[~at(table, 2005, "a")], absent="zero", **options)[0]
    assert np.isnan(data.observed).tolist() == [[year in (2002, 2005)] * 6 for year in data.periods]
    assert_array_equal(data.at_risk[1], PEOPLE[1])
    assert data.expected[[0, 2, 3]].sum() == pytest.approx(CASES[[0, 2, 3]].sum())


def test_a_gap_counts_its_people_once_although_the_strata_change():
    table = AGES.assign(age=AGES["age"].mask(AGES["year"] > 2002, AGES["age"] + " people"))
    assert_allclose(read(table[table["year"] != 2002], strata="age")[0].at_risk, PEOPLE, atol=2)


def test_a_future_of_marks_takes_no_share_of_the_total():
    table = with_future(LONG)
    data = read(marked(table, table["cases"].isna(), ".."), total=int(CASES.sum()))[0]
    assert_allclose(data.expected[:4], read(LONG)[0].expected)


def test_trials_that_change_are_not_made_up():
    table = LONG[~at(LONG, 2002, "a")]
    data, said = read(table, population=None, trials="people", absent="zero")
    assert (data.trials[1, 2], data.in_likelihood[1, 2]) == (0, False)
    assert "says nothing without its trials" in said
    assert read(table.assign(people=999), population=None, trials="people")[0].trials[1, 2] == 999


def test_other_columns_are_carried_into_cells_without_a_row():
    area, step = LONG["id"].map(IDS.index), LONG["year"] - 2001
    table = LONG.assign(
        name=LONG["id"].str.upper(),
        height=10 * area,
        coast=area < 2,
        region=pd.Categorical(np.where(area < 3, "west", "east"), ["west", "east"]),
        smoke=area + step**2,
        law=(step >= 2) * 1,
        party=np.where(area + step > 3, "red", "blue"),
    )
    data, said = read(table[~(at(table, 2003, "a") | at(table, 2004, "d"))])
    assert data.names == tuple(map(str.upper, IDS))
    assert data.table.loc[(2003, "a"), ["name", "height", "law", "party"]].tolist() == [
        "A",
        20,
        1,
        "blue",
    ]
    assert data.column("smoke")[[2, 3], [2, 0]].tolist() == [2 + (1 + 9) / 2, 4]
    assert "values of 'people', 'smoke', 'party' were estimated" in said
    assert data.design(["coast", "region", "party"])[1] == ["coast", "region[east]", "party[red]"]
    assert data.table["cases"].isna().sum() == 2


def test_a_blank_covariate_in_a_row_is_not_filled_in():
    table = LONG.assign(smoke=np.where(at(LONG, 2002, "b"), np.nan, LONG.index))
    with pytest.raises(dm.InputError, match="'b in 2002'"):
        read(table[~at(table, 2003, "a")])[0].design("smoke")


@BOTH
@pytest.mark.parametrize(
    "hiding",
    [{}, {"censored": (1, 9)}, {"total": 2000}, {"censored": (1, 9), "total": 2000}],
    ids=str,
)
def test_a_period_to_be_forecast_changes_no_rate(table, options, hiding):
    hidden = table.index == table["cases"].idxmin()
    if "total" in hiding:
        hiding = hiding | {"total": int(table["cases"][~hidden].sum()) + 7}
    table = marked(table, hidden, "*")
    past = read(table, **options, **hiding)[0]
    data = read(with_future(table), **options, **hiding)[0]
    assert_allclose(data.expected, past.expected[[0, 1, 2, 3, 3]])
    assert not data.in_likelihood[4].any()
    if "total" in hiding:
        assert data.expected[:4].sum() == pytest.approx(hiding["total"])


def test_a_future_of_zeros_is_questioned():
    assert "last period, 2005, is 0" in read(with_future(LONG), zero=[""])[1]


# Hidden counts and totals


def test_marks_and_ranges_stay_in_their_cells():
    table = marked(marked(LONG, at(LONG, 2002, "a"), "<5"), at(LONG, 2003, "d"), "-")
    table = marked(table, at(LONG, 2004, "e"), -999)
    data = read(table.iloc[::-1].sort_values("id"), censored=True, zero="-", missing=-999)[0]
    assert np.argwhere(data.below).tolist() == [[1, 0]]
    assert (data.at_least[1, 0], data.below[1, 0], data.observed[2, 3]) == (1, 5, 0)
    assert np.argwhere(~data.in_likelihood).tolist() == [[3, 4]]


def test_hidden_strata_are_weighed_as_if_each_cell_were_an_area():
    table = marked(AGES, AGES["cases"] < 16, "*")
    data = read(table.sort_values("age", kind="stable"), strata="age", censored=(1, 15))[0]
    flat = table.assign(id=table["id"] + table["year"].astype(str))
    cells = read(flat, time=None, strata="age", censored=(1, 15))[0]
    assert cells.below.any()
    assert_allclose(data.expected.ravel(), cells.expected)
    for ours, theirs in zip(provenance_of(data).weights, provenance_of(cells).weights, strict=True):
        assert_allclose(ours, theirs)


@BOTH
@pytest.mark.parametrize("label", ["Total", "All years", "2001-2004", "Alle Jahre", None])
def test_a_total_of_all_periods_is_left_out(table, options, label):
    data, said = read(with_sum(table, "year", label), **options)
    assert_same(data, read(table, **options)[0])
    assert "Left out as totals" in said


@BOTH
@pytest.mark.parametrize("label", ["Total", "Ohio"])
@pytest.mark.parametrize("first_year", [2001, 2003])
def test_a_row_for_the_whole_state_is_left_out(table, options, label, first_year):
    table = with_future(table)
    whole = with_sum(table, "id", label)
    data, said = read(whole[(whole["id"] != label) | (whole["year"] >= first_year)], **options)
    assert_same(data, read(table, **options)[0])
    assert label in said


def test_totals_of_every_kind_at_once():
    table = with_sum(with_sum(with_sum(AGES, "age", "any"), "id", "Ohio"), "year", "Total")
    assert_same(read(table, strata="age")[0], read(AGES, strata="age")[0])


@pytest.mark.parametrize("label", ["Total", "Ohio"])
def test_the_state_s_yearly_totals_reveal_the_hidden_cases(label):
    table = with_future(with_sum(LONG, "id", label))
    data, said = read(marked(table, at(table, 2002, "a").to_numpy(), "*"))
    assert "table's own total" in said
    assert_allclose(data.expected[:4], read(LONG)[0].expected)


def test_a_cell_s_own_total_reveals_its_hidden_stratum():
    table = with_sum(AGES, "age", "All ages")
    table = marked(table, at(table, 2002, "a") & (table["age"] == "young"), "*")
    assert_array_equal(read(table, strata="age", censored=(1, 30))[0].observed, CASES)


# Maps and neighbours


@BOTH
@pytest.mark.parametrize("absent", ["missing", "zero", "drop"])
def test_a_mapped_area_without_any_row(table, options, absent, tmp_path):
    ids = [*IDS, "g"]
    squares(ids, people=500, height=range(7), name=list("DBAFCEG")).to_file(tmp_path / "m.gpkg")
    data, said = read(with_future(table), map=tmp_path / "m.gpkg", absent=absent, **options)
    assert "no row for 1 area on the map" in said
    assert data.ids == tuple(data.geometry.index) == tuple(ids[: 6 + (absent != "drop")])
    assert data.names == tuple(area.upper() for area in data.ids)
    assert data.column("height").tolist() == [list(range(data.n))] * 5
    if absent == "zero" and not options:
        assert_array_equal(data.observed[:, 6], [0, 0, 0, 0, np.nan])
        assert data.population[:, 6].tolist() == [500] * 5
    elif absent != "drop":
        assert not data.in_likelihood[:, 6].any()


def test_populations_may_come_from_the_map_and_unmapped_areas_may_go(tmp_path):
    squares(IDS[:5], people=PEOPLE[0, :5]).to_file(tmp_path / "m.gpkg")
    table = LONG.drop(columns="people")
    assert "unmapped" in mentioned_in(read(table, map=tmp_path / "m.gpkg")[1])
    data = read(table, map=tmp_path / "m.gpkg", unmapped="drop")[0]
    assert_array_equal(data.population, PEOPLE[[0] * 4, :5])
    assert data.expected.sum() == pytest.approx(CASES[:, :5].sum())


@BOTH
def test_shapes_that_repeat_in_each_period(table, options, tmp_path):
    frame = squares().merge(table)
    frame.to_file(tmp_path / "long.gpkg")
    for source in (frame, tmp_path / "long.gpkg"):
        data, said = read(source, **options)
        assert_same(data, read(table, **options)[0])
        assert_array_equal(data.graph.adjacency.toarray(), CHAIN)
        assert (len(data.geometry), said) == (6, "")


def test_numbered_neighbours_follow_the_areas_first_rows():
    data, said = read(LONG, neighbours=CHAIN)
    assert (set(data.graph.neighbours("a")), said) == ({"b", "f"}, "")
    assert "probably misplaced" in read(LONG[~at(LONG, 2001, "b")], neighbours=CHAIN)[1]
    pairs = list(pairwise(IDS))
    data, said = read(LONG[~at(LONG, 2001, "b")], neighbours=pairs)
    assert set(data.graph.neighbours("a")) == {"b", "f"}
    assert "misplaced" not in said


def test_ids_get_their_zeros_back_from_the_neighbours():
    table = LONG.assign(id=LONG["id"].map(IDS.index) + 1).drop(index=8)
    graph = dm.Graph(CHAIN, [f"0{i}" for i in range(1, 7)])
    data = read(table, neighbours=graph)[0]
    assert data.ids == graph.ids == tuple(data.table.loc[2001].index)
    assert provenance_of(data).rowless == ("03 in 2002",)


def test_centres_and_names_belong_to_the_areas():
    table = LONG.assign(x=1000 * LONG["id"].map(IDS.index), y=0, town=LONG["id"] + "ton").iloc[1:]
    data = read(table, coords=("x", "y"), within=1200, name="town")[0]
    assert data.names == tuple(area + "ton" for area in data.ids)
    assert set(data.graph.neighbours("b")) == {"d", "a"}


# A column for each period


@pytest.mark.parametrize(
    ("counts", "sizes", "options"),
    [
        (lambda year: year, None, {}),
        (str, None, {"time": "2001", "observed": "2002"}),
        (str, None, {"time": None, "observed": ["2001", "2002"]}),
        (str, "people {}".format, {}),
        ("cases_{}".format, None, {}),
        ("cases_{}".format, "people_{}".format, {"observed": "cases_2001"}),
        ("{} Deaths".format, "{} people".format, {}),
        (lambda year: f"cases{year % 100:02}", lambda year: f"people{year % 100:02}", {}),
    ],
)
def test_a_wide_table_is_refused_with_a_line_that_reshapes_it(counts, sizes, options):
    table = pd.DataFrame({"id": IDS} | dict(zip(map(counts, YEARS), CASES, strict=True)))
    people = dict(zip(map(sizes, YEARS), PEOPLE, strict=True)) if sizes else {"people": PEOPLE[0]}
    table = table.assign(**people)
    data, said = read(table, **options)
    assert data is None
    assert "In a spreadsheet" in said
    long = eval(re.search(r"long = (.*)\. In a", said)[1], {"pd": pd, "table": table})
    time, observed = re.search(r"time='(.*)' and observed='(.*)'\.$", said).groups()
    data = read(long, time=time, observed=observed)[0]
    assert_array_equal(data.observed, CASES)
    assert_array_equal(data.population, PEOPLE if sizes else PEOPLE[[0] * 4])


def test_a_long_table_may_have_years_in_its_headings():
    table = LONG.assign(income_2001=1, income_2011=2)
    assert read(table)[0].periods == YEARS
    assert "Did you mean 'year'" in read(table, time="yeer")[1]


def test_the_column_of_periods_is_no_covariate():
    with pytest.raises(dm.InputError, match=r"'year' holds the periods.*LinearTrend"):
        dm.fit(dm.read(LONG, **COLUMNS, neighbours=list(pairwise(IDS))), covariates=["year"])


@pytest.mark.parametrize("values", [np.arange(30.0), list("xyz") * 10], ids=["numbers", "text"])
def test_a_forecast_needs_its_covariates(values):
    table = with_future(LONG).assign(smoke=values).reset_index(drop=True)
    table.loc[table["year"] == 2005, "smoke"] = None
    with pytest.raises(dm.InputError, match=r"every row of 2005.*such as the last period's"):
        dm.read(table, **COLUMNS).design("smoke")


def test_blank_periods_that_are_added_up_are_not_blamed_on_privacy():
    with pytest.warns(dm.InputWarning) as caught:
        data = dm.read(with_future(AGES), **COLUMNS | {"time": None}, strata="age", censored=True)
    said = " ".join(str(it.message) for it in caught)
    assert np.isnan(data.observed).all()
    assert "no counts where 'year' is '2005'. So the sum is missing in 6 areas" in said
    assert "Keep the periods apart with time='year'" in said
    assert "privacy" not in said
