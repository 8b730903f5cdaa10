"""The order of periods, the gaps between them, and the labels that are refused."""

import datetime

import numpy as np
import pandas as pd
import pytest
from listening import heard

import dmtoolkit as dm
from dmtoolkit.reading.arguments import mentioned_in


def table_of(labels):
    """Two areas, whose counts tell the labels apart. The rows are in no helpful order."""
    step = np.arange(len(labels))
    first = pd.DataFrame({"id": "a", "when": labels, "cases": 100 + step, "people": 9000})
    return pd.concat([first.iloc[::-1], first.assign(id="b", cases=3, people=700)])


def read(table):
    columns = {"id": "id", "observed": "cases", "population": "people", "time": "when"}
    return heard(lambda: dm.read(table, **columns))


def check(labels, periods):
    """The labels are in their true order. Returns what was said."""
    data, said = read(table_of(labels))
    assert data is not None, said
    assert data.periods == tuple(periods)
    assert list(map(type, data.periods)) == list(map(type, periods))
    counts = data.observed[:, 0]
    assert counts[~np.isnan(counts)].tolist() == list(range(100, 100 + len(labels)))
    return said


@pytest.mark.parametrize(
    "labels",
    [
        [1999, 2000, 2001],
        [1990, 1995, 2000, 2005],
        [-1, 0, 1],
        [9, 10, 11],
        [202011, 202012, 202101],
        [202052, 202053, 202101],
        [20203, 20204, 20211],
        [199899, 199900, 200001],
        ["1990–94", "1995–99", "2000–04"],
        ["1990-1994", "1995-1999", "2000-2004"],
        ["1990 to 1994", "1995 to 1999"],
        ["2000-04", "2005-09"],
        ["1998/99", "1999/00", "2000/01"],
        ["1998–99", "1999–00", "2000–01"],
        ["2001-02", "2002-03", "2003-04"],
        ["FY 2018/19", "FY 2019/20"],
        ["2001-02", "2001-03", "2001-04"],
        ["2019-11", "2019-12", "2020-01"],
        ["2000-06", "2001-06", "2002-06"],
        ["11/2019", "12/2019", "1/2020"],
        ["2019M12", "2020M01"],
        ["2019Q3", "2019Q4", "2020Q1"],
        ["Q4 2019", "Q1 2020", "Q2 2020"],
        ["4th quarter 2019", "1st quarter 2020"],
        ["2019-S2", "2020-S1", "2020-S2"],
        ["2019-W52", "2020-W01", "2020-W02"],
        ["2020-W52", "2020-W53", "2021-W01"],
        ["2014 week 52", "2014 week 53", "2015 week 1"],
        ["2019-51", "2019-52", "2020-01"],
        ["Dec 2019", "Jan 2020", "Feb 2020"],
        ["2019 December", "2020 January"],
        ["Dec-99", "Jan-00", "Feb-00"],
        ["period 2", "period 6", "period 10"],
        ["t9", "t10", "t11"],
        ["1 before", "2 during", "3 after"],
        ["2020-02-28", "2020-02-29", "2020-03-01"],
        ["2019-12-23", "2019-12-30", "2020-01-06"],
        ["2021-02-01", "2021-03-01", "2021-03-29"],
    ],
    ids=str,
)
def test_labels_that_are_their_own_periods(labels):
    assert not check(labels, labels)


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ([1990.0, 1991.0], [1990, 1991]),
        (["1990", " 1991 ", "1992.0"], [1990, 1991, 1992]),
        (["2019", "2020*", "2021 (provisional)"], [2019, 2020, 2021]),
        (["08", "09", "10"], [8, 9, 10]),
        (["2019-07-01", "2020-07-01", "2021-07-01"], [2019, 2020, 2021]),
        (["01/01/2019", "01/01/2020"], [2019, 2020]),
        (["2019-12-31", "2020-03-31", "2020-06-30"], ["2019Q4", "2020Q1", "2020Q2"]),
        (["2020-01-31", "2020-02-29", "2020-03-31"], ["2020-01", "2020-02", "2020-03"]),
        (["2020-01-06", "2020-02-03", "2020-03-02", "2020-04-06"], [f"2020-0{m}" for m in "1234"]),
        (["31/01/2020", "29/02/2020"], ["2020-01", "2020-02"]),
        (["1/31/2020", "2/1/2020"], ["2020-01-31", "2020-02-01"]),
        (["30.12.2019", "6.1.2020"], ["2019-12-30", "2020-01-06"]),
        (["30 Dec 2019", "6 January 2020"], ["2019-12-30", "2020-01-06"]),
        (["Dec 30, 2019", "Jan 6, 2020"], ["2019-12-30", "2020-01-06"]),
        ([20191231, 20200101], ["2019-12-31", "2020-01-01"]),
        ([datetime.date(2019, 12, 1), datetime.date(2020, 1, 1)], ["2019-12", "2020-01"]),
        (pd.date_range("2020-01-01", periods=3, freq="MS"), ["2020-01", "2020-02", "2020-03"]),
        (pd.date_range("2020-03-28", periods=2, tz="Europe/Rome"), ["2020-03-28", "2020-03-29"]),
        (pd.period_range("2019Q4", periods=2, freq="Q"), ["2019Q4", "2020Q1"]),
        (pd.period_range("2020-01-06", periods=2, freq="W"), ["2020-01-06", "2020-01-13"]),
        (pd.Categorical(["wet", "dry"], ["wet", "dry", "later"], True), ["wet", "dry"]),
        (pd.Categorical(["Dec", "Jan"], ["Dec", "Jan"], True), ["Dec", "Jan"]),
        (pd.Categorical([9, 10], [10, 9]), [9, 10]),
    ],
    ids=lambda it: str(it[0]),
)
def test_labels_that_are_tidied(labels, periods):
    assert not check(labels, periods)


@pytest.mark.parametrize(
    ("labels", "gap"),
    [
        ([2001, 2002, 2004], 2003),
        ([1990, 1995, 2005], 2000),
        ([202011, 202012, 202102], 202101),
        (["1985–89", "1990–94", "2000–04"], "1995–99"),
        (["1997/98", "1998/99", "2000/01"], "1999/00"),
        (["2007/08", "2008/09", "2010/11"], "2009/10"),
        (["2019Q3", "2019Q4", "2020Q2"], "2020Q1"),
        (["2020-W51", "2020-W52", "2021-W01"], "2020-W53"),
        (["2020-W07", "2020-W08", "2020-W10"], "2020-W09"),
        (["2019-11", "2019-12", "2020-02"], "2020-01"),
        (["Nov 2019", "Dec 2019", "Feb 2020"], "Jan 2020"),
        (["June 2019", "July 2019", "September 2019"], "August 2019"),
        (["period 8", "period 9", "period 11"], "period 10"),
        (["2020-01-06", "2020-01-13", "2020-01-27"], "2020-01-20"),
        (pd.Categorical(["x", "b", "c"], ["x", "b", "z", "c"], True), "z"),
        (pd.Categorical([2001, 2002, 2004], ordered=True), 2003),
    ],
    ids=lambda it: str(it)[:30],
)
def test_an_absent_period_is_a_gap(labels, gap):
    first, second, last = list(labels)
    assert f"no row for 1 period: '{gap}'" in check(labels, [first, second, gap, last])


@pytest.mark.parametrize(
    "labels",
    [
        [1990, 1995, 2002],
        ["1979–84", "1984–88", "1988–93"],
        ["2010-14", "2015-19", "2020-22"],
        ["1990-99", "2000", "2001"],
        ["2020-01-03", "2020-01-20", "2020-03-14"],
    ],
    ids=str,
)
def test_uneven_periods_are_named(labels):
    said = check(labels, labels)
    assert "take every step from one period to the next as equal" in said
    assert all(str(label) in said for label in labels)
    assert "overlap" not in said


def test_moving_sums_are_remarked_on():
    labels = ["2001-2003", "2002-2004", "2003-2005"]
    assert "'2001-2003' and '2002-2004' overlap" in check(labels, labels)


@pytest.mark.parametrize(
    ("labels", "periods", "words"),
    [
        (
            ["01/12/2019", "01/01/2020", "01/02/2020"],
            ["2019-12", "2020-01", "2020-02"],
            "day/month",
        ),
        (
            ["12/01/2019", "01/01/2020", "02/01/2020"],
            ["2019-12", "2020-01", "2020-02"],
            "month/day",
        ),
        ([43831, 43862, 43891], ["2020-01", "2020-02", "2020-03"], "spreadsheet's dates"),
        (["March", "April", "May"], ["March", "April", "May"], "one calendar year"),
    ],
)
def test_what_is_assumed_is_said(labels, periods, words):
    assert words in check(labels, periods)


def test_two_spellings_of_a_period_are_one():
    table = table_of(["1990-94", "1995-99"])
    table["when"] = ["1995-99", "1990-94", "1990–1994", "1995 – 99"]
    data, said = read(table)
    assert (data.periods, said) == (("1990-94", "1995-99"), "")
    assert data.observed.tolist() == [[100, 3], [101, 3]]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["before", "after"], "ordered=True"),
        (["2020 spring", "2020 autumn"], "can't be told"),
        (["Nov", "Dec", "Jan"], "can't be told"),
        (["Jan-30", "Jan-31", "Feb-01"], "can't be told"),
        (["30 Jan", "31 Jan", "1 Feb"], "can't be told"),
        ([2020.09, 2020.1, 2020.11], "2020-01"),
        (["2020Q4", "2020Q5"], "can't be told"),
        (["01/02/2020", "01/03/2020", "01/04/2020"], "day/month/year or month/day/year"),
        (["2001", "2002", "2003", "unknown"], "it has 'unknown' beside"),
        ([2001, 2002, None], "has blanks"),
        ([2001], "leave out time="),
        (["1990-94", "1990–94"], "at least two periods"),
        ([2001, 2002, 9999], "from 2002 to 9999"),
        ([1, 2, 10**17], "At most 500 periods"),
        (pd.date_range("2019-01-01", periods=501), "by month or by year"),
        (pd.date_range("2010-01-01", periods=3000), "has 3,000"),
        (["1990-99", "1992-93", "2000-09"], "can't lie within another"),
    ],
    ids=lambda it: str(it)[:30],
)
def test_refusals(labels, words):
    data, said = read(table_of(labels))
    assert data is None
    assert words in said


def test_a_workbook_s_dates(tmp_path):
    table_of(pd.date_range("2019-12-01", periods=3, freq="MS")).to_excel(
        tmp_path / "t.xlsx", index=False
    )
    data, said = read(tmp_path / "t.xlsx")
    assert (data.periods, said) == (("2019-12", "2020-01", "2020-02"), "")


@pytest.mark.parametrize(
    ("heading", "labels", "is_offered"),
    [
        ("when", [2001, 2002], True),
        ("when", ["2020Q1", "2020Q2"], True),
        ("Week", [1, 2], True),
        ("TIME_PERIOD", ["a", "b"], True),
        ("sex", ["F", "M"], False),
        ("age in years", ["0-4", "5-9"], False),
        ("group", [1, 2], False),
    ],
)
def test_time_is_offered_where_a_column_looks_like_periods(heading, labels, is_offered):
    table = table_of(labels).rename(columns={"when": heading})
    said = heard(lambda: dm.read(table, id="id", observed="cases", population="people"))[1]
    assert mentioned_in(said) == ["where", "strata"] + ["time"] * is_offered
    assert (f"time={heading!r}" in said) == is_offered
