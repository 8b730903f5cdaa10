"""Counts that are hidden for privacy: their ranges, and the overall rate."""

import numpy as np
import pandas as pd
import pytest
from listening import heard
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import dmtoolkit as dm
from dmtoolkit.areas.data import provenance_of

COLUMNS = {"id": "id", "observed": "cases", "population": "people"}


def read(cases, people=1000, **options):
    table = pd.DataFrame({"id": [f"a{k}" for k in range(len(cases))], "cases": cases})
    return heard(lambda: dm.read(table.assign(people=people), **COLUMNS | options))


def ranges(data):
    return list(zip(data.at_least.tolist(), data.below.tolist(), strict=True))


@pytest.mark.parametrize(
    ("cell", "without_zeros", "with_zeros"),
    [
        ("<5", (0, 5), (1, 5)),
        ("＜ 10*", (0, 10), (1, 10)),
        ("10 or fewer", (0, 11), (1, 11)),
        ("menos de 5", (0, 5), (1, 5)),
        ("1-4", (1, 5), (1, 5)),
        ("[5 – 9]", (5, 10), (5, 10)),
        ("0 to 4", (0, 5), (0, 5)),
        ("100-149", (100, 150), (100, 150)),
    ],
)
def test_a_cell_states_its_range(cell, without_zeros, with_zeros):
    assert ranges(read([cell, 12], censored=True)[0]) == [without_zeros, (0, 0)]
    assert ranges(read([cell, 0], censored=True)[0]) == [with_zeros, (0, 0)]


def test_zeros_count_wherever_the_file_shows_them():
    assert ranges(read(["<5", "-"], censored=True, zero="-")[0])[0] == (1, 5)
    table = pd.DataFrame({"id": "a", "year": [1, 2], "cases": ["<5", 0], "people": 90})
    assert ranges(dm.read(table, **COLUMNS, censored=True, where={"year": 1})) == [(1, 5)]


def test_a_range_goes_to_marks_and_blanks_but_not_to_unknown_counts():
    cases = ["Suppressed", "秘匿", None, "<5", "Missing", -999, 12]
    data, said = read(cases, censored=(1, 9), missing=["missing", -999])
    assert ranges(data) == [(1, 10)] * 3 + [(0, 5)] + [(0, 0)] * 3
    assert_array_equal(data.in_likelihood, [True] * 4 + [False, False, True])
    assert "'Suppressed', '秘匿' and a blank" in said


def test_an_area_without_a_row_or_a_population_hides_nothing():
    table = pd.DataFrame({"id": [0, 1, 2], "cases": [12, "*", "*"], "people": [900, 400, None]})
    data, _ = heard(lambda: dm.read(table, **COLUMNS, censored=(1, 9), neighbours=dm.Graph.line(4)))
    assert ranges(data) == [(0, 0), (1, 10), (0, 0), (0, 0)]


def test_a_range_that_the_table_contradicts():
    assert "shows some of them, such as 0" in read([0, "*", 12], censored=(0, 9))[1]


def test_a_range_is_cut_to_the_trials():
    data, _ = read(["<10", 12], people=[3, 40], censored=True, population=None, trials="people")
    assert ranges(data)[0] == (0, 4)


def test_blanks_where_the_small_counts_should_be():
    people = [100, 200, 150, 4000, 3000, 5000, 9000]
    assert "censored=(0, 9)" in read([None] * 3 + [10, 11, 15, 31], people)[1]
    assert read([0, 1, 0, None, None, None, 31], people)[1] == ""


@pytest.mark.parametrize("censored", [(9, 1), (-1, 4), (1.5, 4), 5, "yes", (1, 2, 3), (1, 5000)])
def test_bad_ranges(censored):
    assert "censored=(1, 9)" in read([1, 2], censored=censored)[1]


def test_hidden_counts_are_filled_in_by_their_negative_binomial_means(north_carolina):
    y, births = north_carolina.observed, north_carolina.population
    hidden, values = (y > 0) & (y < 10), np.arange(1, 10)[:, None]

    def law(logs):
        shape, means = np.exp(logs[0]), births * np.exp(logs[1])
        return stats.nbinom(shape, shape / (shape + means))

    def loss(logs):
        return -np.log(np.where(hidden, law(logs).pmf(values).sum(axis=0), law(logs).pmf(y))).sum()

    chances = law(optimize.minimize(loss, [1, -6], method="Nelder-Mead").x).pmf(values)
    filled = np.where(hidden, (values * chances).sum(axis=0) / chances.sum(axis=0), y)
    data, _ = read(np.where(hidden, "<10", y.astype(int).astype(str)), births, censored=True)
    assert_allclose(data.expected, births * filled.sum() / births.sum(), rtol=1e-4)
    assert data.expected.sum() == pytest.approx(y.sum(), rel=0.03)


def test_a_known_total_sets_the_rate():
    data, _ = read([20, "*", "*"], [100, 60, 40], censored=(1, 9), total=30)
    assert_allclose(data.expected, [15, 9, 6])
    assert_allclose(read([20, None, 4], [100, 60, 40], total=30)[0].expected, [15, 9, 6])
    assert "at least 22" in read([20, "*", "*"], censored=(1, 9), total=21)[1]
    assert "at most 38" in read([20, "*", "*"], censored=(1, 9), total=39)[1]


def test_the_tables_own_total_is_used_unless_it_leaves_out_the_hidden():
    table = pd.DataFrame({"id": [*"abc", "Total"], "people": [100, 60, 40, 200]})
    for printed, used in ((30, True), (20, False)):
        table["cases"] = [20, "*", "*", printed]
        data, said = heard(lambda: dm.read(table, **COLUMNS, censored=(1, 9)))
        assert ("own total" in said) == np.isclose(data.expected.sum(), printed) == used


def strata_table(areas, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"id": np.repeat(range(areas), 3), "age": ["young", "mid", "old"] * areas})
    table["people"] = np.ceil(rng.lognormal(7, 1, len(table)))
    risk = np.repeat(rng.gamma(10, 0.1, areas), 3)
    return table.assign(true=rng.poisson(table.people * np.tile([5e-4, 2e-3, 8e-3], areas) * risk))


def test_an_areas_range_is_the_sum_of_its_stratas():
    table = strata_table(3).assign(cases=[0, "<5", 12, "<5", "<5", 600, 0, 7, 30])
    data = dm.read(table, **COLUMNS, strata="age", censored=True)
    assert ranges(data) == [(13, 17), (602, 609), (0, 0)]
    assert_array_equal(data.observed, [np.nan, np.nan, 37])
    known = dm.read(table, **COLUMNS, strata="age", censored=True, total=655)
    assert known.expected.sum() == pytest.approx(655)


def test_strata_rates_count_the_hidden_cells():
    table = strata_table(400)
    hidden = table.true.between(1, 9)
    table["cases"] = table.true.astype(object).mask(hidden, "*")
    whole = dm.read(table, **COLUMNS | {"observed": "true"}, strata="age")
    data = dm.read(table, **COLUMNS, strata="age", censored=(1, 9))
    # The error in the total is that of the hidden counts about their means.
    error = table.true[hidden].std() * np.sqrt(hidden.sum())
    assert abs(data.expected.sum() - whole.expected.sum()) < 4 * error
    assert np.all(
        (data.at_least <= whole.observed) & (whole.observed < data.below) | data.informative
    )


def test_hidden_strata_and_remarks_stay_with_a_saved_fit_and_reach_its_report(tmp_path):
    table = strata_table(8).assign(cases=lambda it: it.true.astype(object).mask(it.true < 5, "<5"))
    total = table.iloc[[0]].assign(id="Total")
    data, _ = heard(
        lambda: dm.read(pd.concat([table, total]), **COLUMNS, strata="age", censored=True)
    )
    dm.fit(data, dm.IID(), seed=1, progress=False).save(tmp_path / "fit.dmfit")
    loaded = dm.load(tmp_path / "fit.dmfit")
    assert len(provenance_of(data).weights.logs) == (data.below - data.at_least).sum() > 0
    for saved, own in zip(
        provenance_of(loaded.data).weights, provenance_of(data).weights, strict=True
    ):
        assert_array_equal(saved, own)
    loaded.export(tmp_path / "report.html")
    assert "<li>Left out of the table, as totals" in (tmp_path / "report.html").read_text("utf-8")


def test_a_large_count_that_is_hidden_to_protect_a_small_one():
    table = pd.DataFrame({"id": [*"abcd", "Total"], "people": [900, 40, 1100, 1000, 3040]})
    table["cases"] = [88, "*", "*", 104, 305]
    said = heard(lambda: dm.read(table, **COLUMNS, censored=(1, 9)))[1]
    assert "own total is 305 cases, but its areas hold at most 210" in said
    assert "taken to be small in 'c'," in said


@pytest.mark.parametrize("cell", [-1, "10未満", "<10 cases", "<10"])
def test_other_ways_to_hide_a_count_from_one_to_nine(cell):
    assert ranges(read([cell, 12], censored=(1, 9))[0])[0] == (1, 10)


def test_a_dash_beside_stated_ranges_may_be_a_zero():
    assert "zero=[" in read(["<10", "-", 12], censored=(1, 9))[1]


@pytest.mark.parametrize(
    ("people", "heading"),
    [([27.2, 88.5, 11.1], "people"), ([27, 88, 11], "Population ('000)"), ([2, 5, 1], "people")],
)
def test_a_population_in_thousands(people, heading):
    table = pd.DataFrame({"id": list("abc"), "cases": [3, 9, 1], heading: people})
    assert "1,000 times" in heard(lambda: dm.read(table, **COLUMNS | {"population": heading}))[1]
