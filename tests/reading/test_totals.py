"""No case counts twice, and no real area is taken for a total."""

import itertools

import geopandas
import numpy as np
import pandas as pd
import pytest
from listening import heard
from numpy.testing import assert_allclose, assert_array_equal
from shapely import box

import dmtoolkit as dm

COLUMNS = {"id": "id", "observed": "cases", "population": "people"}
AMOUNTS = ["cases", "people"]
AGES = {"0-14": 0.001, "15-39": 0.002, "40-64": 0.006, "65+": 0.02}


def read(table, **options):
    return heard(lambda: dm.read(table, **COLUMNS | options))


def long_table(areas=5, seed=0):
    rng = np.random.default_rng(seed)
    cells = itertools.product([f"a{k}" for k in range(areas)], "FM", AGES)
    table = pd.DataFrame(cells, columns=["id", "sex", "age"])
    table["people"] = rng.integers(500, 5000, len(table))
    return table.assign(cases=rng.poisson(table.people * table.age.map(AGES)))


def with_margin(table, column, label, parts=None):
    rows = table if parts is None else table[table[column].isin(parts)]
    keys = [name for name in table if name not in (column, *AMOUNTS)]
    margin = rows.groupby(keys, as_index=False, dropna=False)[AMOUNTS].sum()
    return pd.concat([table, margin.assign(**{column: label})], ignore_index=True)


def assert_same(data, clean):
    order = [data.ids.index(area) for area in clean.ids]
    assert data.n == clean.n
    assert_array_equal(data.observed[order], clean.observed)
    assert_allclose(data.expected[order], clean.expected)


STRATA = {"strata": ["sex", "age"]}


@pytest.mark.parametrize("areas", [2, 5, 700])
@pytest.mark.parametrize(
    "labels", [("Оба пола", "Все"), ("0", "T"), (None, None), ("Total", "All")]
)
def test_margins_in_any_language_and_any_order(labels, areas):
    clean = long_table(areas)
    table = with_margin(with_margin(clean, "sex", labels[0]), "age", labels[1])
    data, said = read(table.sample(frac=1, random_state=1), **STRATA)
    assert_same(data, dm.read(clean, **COLUMNS, **STRATA))
    assert "Left out as totals" in said


@pytest.mark.parametrize("parts", [["0-14", "15-39", "40-64"], ["40-64", "65+"], ["0-14", "65+"]])
def test_subtotals_of_some_levels(parts):
    clean = long_table()
    table = with_margin(with_margin(clean, "age", "some", parts), "age", "alle", list(AGES))
    assert_same(read(table, **STRATA)[0], dm.read(clean, **COLUMNS, **STRATA))


def test_margins_that_are_rounded_or_hold_cases_of_unknown_age():
    clean = long_table(30)
    table = with_margin(clean, "age", "tous")
    rounded = table.assign(cases=5 * np.rint(table.cases / 5))
    assert read(rounded, **STRATA)[0].at_risk.sum() == clean.people.sum()
    table["cases"] += (table.age == "tous") * (table.cases // 25)
    assert read(table, **STRATA)[0].observed.sum() == clean.cases.sum()


def test_causes_add_up_although_their_populations_do_not():
    table = long_table(8).assign(people=lambda it: it.groupby("id").people.transform("first"))
    clean = table[table.sex == "F"].rename(columns={"age": "cause"})
    whole = clean.groupby("id", as_index=False).agg({"cases": "sum", "people": "first"})
    data, said = read(pd.concat([clean, whole.assign(cause="I-XX")]), strata="cause")
    assert data.observed.sum() == clean.cases.sum()
    assert data.at_risk.sum() == whole.people.sum()
    assert "counted once" in said
    data, said = read(clean.rename(columns={"cause": "wave"}), strata="wave")
    assert data.at_risk.sum() == clean.people.sum()
    assert "rates come out too low" in said


def test_an_areas_printed_total_reveals_what_its_strata_hide():
    clean = long_table()
    table = with_margin(with_margin(clean, "sex", "Begge"), "age", "Alle")
    table["cases"] = table.cases.astype(object).mask(table.cases.between(1, 9), "*")
    data, _ = read(table, censored=(1, 9), **STRATA)
    assert_array_equal(data.observed, clean.groupby("id").cases.sum())
    assert data.expected.sum() == pytest.approx(clean.cases.sum())


def test_overlapping_age_groups_are_remarked_on():
    table = long_table().replace({"age": {"40-64": "18+"}})
    assert "'15-39' and '18+' overlap" in read(table, **STRATA)[1]


def test_a_stratum_without_a_population_is_left_out():
    clean = long_table()
    unknown = clean[clean.age == "65+"].assign(age="Not Stated", cases=1, people="Not Applicable")
    data, said = read(pd.concat([clean, unknown]), **STRATA)
    assert_same(data, dm.read(clean, **COLUMNS, **STRATA))
    assert "'Not Stated'" in said
    assert "10 cases" in said
    women = clean.assign(people=clean.people.mask(clean.sex == "F"))
    assert read(women, **STRATA)[0] is None


def districts(seed=0):
    rng = np.random.default_rng(seed)
    pairs = [(region, k) for region, size in enumerate([4, 3, 6, 5], 1) for k in range(size)]
    table = pd.DataFrame({"id": [f"{region}{k + 1:02}" for region, k in pairs]})
    table["region"] = table.id.str[0]
    table["people"] = rng.integers(2_000, 90_000, len(table))
    return table.assign(cases=rng.poisson(table.people * 4e-4))


def nested(clean):
    regions = clean.groupby("region", as_index=False)[AMOUNTS].sum()
    regions = regions.assign(id=regions.region + "00", kind="region")
    country = pd.DataFrame([clean[AMOUNTS].sum()]).assign(id="000", region="0", kind="country")
    return pd.concat([country, regions, clean.assign(kind="district")], ignore_index=True)


def disguised(table):
    """With ids that say nothing about the hierarchy."""
    names = [f"{chr(97 + k * 7 % 26)}{k}" for k in range(len(table))]
    return table.assign(id=names)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda it: it.sample(frac=1, random_state=0)[["id", *AMOUNTS]],
        lambda it: disguised(it.sample(frac=1, random_state=0)).drop(columns="region"),
        lambda it: disguised(it.sample(frac=1, random_state=0)).drop(columns="kind"),
        lambda it: disguised(it.sort_values("id"))[["id", *AMOUNTS]],
        lambda it: disguised(it.sort_values("id", ascending=False))[["id", *AMOUNTS]],
        lambda it: it.sort_values("id").assign(id=it.id.where(it.kind == "district", "Sum")),
        lambda it: it.sort_values("id").assign(id=it.id.where(it.kind == "district", None)),
    ],
    ids=["codes", "kinds", "parents", "above", "below", "one label", "blank ids"],
)
@pytest.mark.parametrize("hidden", [False, True])
def test_a_country_and_its_regions_are_left_out(arrange, hidden):
    clean = districts()
    table = nested(clean)
    if hidden:
        table["cases"] = table.cases.astype(object).mask(table.cases.between(1, 9), "*")
    data, said = read(arrange(table), censored=(1, 9))
    assert (data.n, data.population.sum()) == (len(clean), clean.people.sum())
    assert data.expected.sum() == pytest.approx(clean.cases.sum())
    assert "sums of other rows" in said


def test_totals_that_cant_be_picked_out_are_remarked_on():
    table = disguised(nested(districts()).sample(frac=1, random_state=0))[["id", *AMOUNTS]]
    assert "exactly 2 times" in read(table)[1]


def test_the_column_that_tells_kinds_of_area_apart_is_named():
    assert "where={'kind': 'district'}" in read(nested(districts()))[1]


def test_a_country_in_a_long_table():
    clean = long_table()
    table = with_margin(with_margin(clean, "id", "Suomi"), "sex", "Yht.")
    assert_same(read(table, **STRATA)[0], dm.read(clean, **COLUMNS, **STRATA))


def test_the_map_decides_which_rows_are_areas(tmp_path):
    table = nested(districts())
    for kind, options in (("district", {}), ("region", {"unmapped": "drop"})):
        ids = table.id[table.kind == kind].tolist()
        shapes = [box(k, 0, k + 1, 1) for k in range(len(ids))]
        geopandas.GeoDataFrame({"id": ids}, geometry=shapes, crs=32119).to_file(tmp_path / "m.gpkg")
        data, said = read(table, map=tmp_path / "m.gpkg", **options)
        assert data.ids == tuple(ids)
        assert "more than once" not in said


def test_ordinary_tables_lose_no_row_and_raise_no_alarm():
    alarms = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n = int(rng.choice([3, 4, 6, 10, 30, 200]))
        people = np.ceil(rng.lognormal(3, 1.3, n)) * rng.choice([1, 100])
        table = pd.DataFrame({"id": range(101, 101 + n), "people": people})
        table["kind"] = rng.integers(3, size=n)
        data, said = read(table.assign(cases=rng.poisson(people * 30 / people.mean())))
        assert data.n == n
        alarms += "more than once" in said
    assert alarms <= 1


@pytest.mark.parametrize("seed", range(10))
def test_a_group_that_is_half_of_every_population_is_no_total(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(itertools.product(range(6), "abc"), columns=["id", "group"])
    table["people"] = np.outer(rng.integers(1, 9, 6), [500, 300, 200]).ravel()
    table["cases"] = rng.poisson(table.people * 0.02)
    assert read(table, strata="group")[0].observed.sum() == table.cases.sum()


@pytest.mark.parametrize("unit", [5, 10])
def test_margins_of_a_table_that_is_rounded_throughout(unit):
    table = with_margin(long_table(12), "age", "T")
    table[AMOUNTS] = unit * np.rint(table[AMOUNTS] / unit)
    assert read(table, **STRATA)[0].observed.sum() == table.cases[table.age != "T"].sum()


def test_levels_that_dont_add_up_to_their_named_total():
    table = with_margin(long_table(), "sex", "Persons")
    assert "leave some out" in read(table[table.sex != "F"], **STRATA)[1]
    extra = table[table.sex == "F"].assign(sex="X", people=1500, cases=9)
    assert "overlap" in read(pd.concat([table, extra]), **STRATA)[1]


def test_one_column_with_the_cases_by_sex_and_again_by_age():
    clean = long_table(8)
    sums = [clean.groupby(["id", it], as_index=False)[AMOUNTS].sum() for it in ("sex", "age")]
    table = pd.concat(it.set_axis(["id", "group", *AMOUNTS], axis="columns") for it in sums)
    assert_same(read(table, strata="group")[0], read(clean, strata="age")[0])


def test_years_with_one_population_are_no_second_breakdown():
    table = pd.DataFrame(itertools.product(range(20), range(2001, 2007)), columns=["id", "year"])
    table["people"] = 10_000 + 937 * table.id
    table["cases"] = np.random.default_rng(0).poisson(
        table.people * 0.2 * 0.98 ** (table.year - 2001)
    )
    data, said = read(table, strata="year")
    assert (data.observed.sum(), said) == (table.cases.sum(), "")


@pytest.mark.parametrize("row", [("A", 1, 2), ("Code", 2021, 2021), ("State", 1.03, 1)])
def test_extra_first_rows_without_a_map(row):
    clean = districts()[["id", *AMOUNTS]]
    amounts = np.rint(clean[AMOUNTS].sum() * list(row[1:])) if row[0] == "State" else row[1:]
    table = pd.concat([pd.DataFrame([(row[0], *amounts)], columns=clean.columns), clean])
    assert_same(read(table)[0], read(clean)[0])


def test_an_areas_own_total_overrules_and_narrows_the_ranges_of_its_strata():
    cases = {"a": [171, "*", "*"], "b": ["*", "*", "*"], "c": [60, 28, 32], "d": [90, 41, 49]}
    table = pd.DataFrame({"id": np.repeat(list(cases), 3), "sex": ["Total", "F", "M"] * 4})
    table["cases"] = list(itertools.chain(*cases.values()))
    table["people"] = np.outer([900, 30, 310, 470], [201, 100, 101]).ravel()
    data, _ = read(table, strata="sex", censored=(1, 9))
    assert (data.observed[0], data.at_least[1], data.below[1]) == (171, 2, 10)
    assert 171 + 150 + 2 <= data.expected.sum() <= 171 + 150 + 9
    assert np.isfinite(dm.fit(data, dm.IID(), seed=1, progress=False).criteria()).all()


def test_totals_in_a_column_that_was_not_named_as_a_stratum():
    clean = long_table()
    table = with_margin(with_margin(clean, "sex", "0"), "age", "T")
    assert_same(read(table, strata="age")[0], read(clean, strata="age")[0])


def test_a_stray_full_stop_makes_no_new_level():
    clean = long_table()
    table = with_margin(clean, "sex", "Total")
    table.loc[table.id == "a1", "sex"] += "."
    assert_same(read(table, **STRATA)[0], read(clean, **STRATA)[0])
