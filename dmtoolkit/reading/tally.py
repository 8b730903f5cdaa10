"""From the rows that are kept to each area's count, exposure and expected count."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, counts
from dmtoolkit.areas.counts import Cases, TotalWeights
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading import plausibility, strata
from dmtoolkit.reading.cases import read_cases, rounded
from dmtoolkit.reading.hidden_strata import total_weights
from dmtoolkit.reading.overall_rate import filled_in
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.standardising import expected_counts
from dmtoolkit.reading.totals.printed import known_total


class Tally(NamedTuple):
    """An entry for each area: those that the table lists, then those without a row."""

    table: pd.DataFrame
    cases: Cases
    exposure: Floats
    expected: Floats
    weights: TotalWeights
    rowless_cells: tuple[int, ...] = ()  # with periods, the entries that the table had no row for


class Context(NamedTuple):
    """What the rest of the file says about the rows that are kept."""

    prints_zeros: bool
    totals: pd.DataFrame  # the rows that add up several areas
    dropped: pd.DataFrame  # the areas that the map or the neighbours lack
    area_totals: pd.DataFrame | None  # with strata, the rows that add up a whole area
    unwritten: Mask | np.bool_ = np.False_  # with periods, the rows that the table itself lacks
    uncounted: Mask | np.bool_ = np.False_  # and the rows of periods without any count

    @property
    def hiding_nothing(self) -> Mask | np.bool_:
        """The rows in which a blank can't stand for a hidden count."""
        return self.unwritten | self.uncounted


def tally(rows: pd.DataFrame, rowless: pd.DataFrame, context: Context, request: Request) -> Tally:
    """`rowless` holds what the map knows about the areas that have no row."""
    if request.strata:
        return _with_rowless(_of_strata(rows, context, request), rowless, request)
    table = _stacked(rows, rowless)
    absent = np.arange(len(table)) >= len(rows)
    cases, exposure = read_cases(
        table, request, context.prints_zeros, absent | context.hiding_nothing
    )
    cases = _checked(
        table, _absent_as_asked(table, cases, exposure, absent, request), exposure, request
    )
    counted = exposure * ~context.uncounted
    total = known_total(context.totals, context.dropped, cases, counted, request)
    expected = expected_counts(table, cases, exposure, counted, total, request)
    plausibility.check_population(cases, exposure, request)
    plausibility.check_hidden_are_small(table.index, cases, expected)
    return Tally(table, cases, exposure, expected, TotalWeights.none(len(table)))


def _of_strata(rows: pd.DataFrame, context: Context, request: Request) -> Tally:
    parts, exposures = _of_each_stratum(rows, context, request)
    area = pd.factorize(rows.index)[0]
    cases = strata.pooled_cases(rows, parts, context.area_totals, request)
    people = exposures / strata.times_counted(rows, exposures, request)
    exposure, is_counted = strata.pooled(rows, people), ~context.uncounted
    counted = exposures * is_counted
    total = known_total(
        context.totals, context.dropped, cases, strata.pooled(rows, people * is_counted), request
    )
    expectations = expected_counts(rows, parts, exposures, counted, total, request)
    if total is None and (~np.isnan(cases.observed[area]) & np.isnan(parts.observed)).any():
        total = _revealed_total(rows, parts, expectations * is_counted, cases)
        expectations = expected_counts(rows, parts, exposures, counted, total, request)
    expected = strata.pooled(rows, expectations)

    in_doubt = parts._replace(below=parts.below * cases.censored[area])  # no total has settled them
    plausibility.check_hidden_are_small(rows.index, in_doubt, expectations)
    plausibility.check_population(cases, exposure, request)

    observed, size = (columns.find(rows, it) for it in (request.observed, request.exposure))
    sums = {observed.name: cases.observed, size.name: exposure}
    sums |= {"expected": expected} if request.kind == "population" else {}
    rest = strata.constant_columns(rows.drop(columns=list(sums), errors="ignore"))
    table = pd.concat([pd.DataFrame(sums, rows.index.unique()), rest], axis="columns")

    if request.kind == "trials":
        cases, trials = _checked(table, cases, exposure, request), exposures
        # A binomial model gives all of an area's trials one risk, and so expects the overall one.
        expected = exposure * (expected.sum() / (exposure.sum() or 1))
    else:
        cases, trials = _checked(table, cases, expected, request, "expected"), None
    weights = total_weights(area, parts, expectations, trials, cases)
    return Tally(table, cases, exposure, expected, weights)


def _revealed_total(rows: pd.DataFrame, parts: Cases, expected: Floats, areas: Cases) -> float:
    """All cases, where the areas' own totals show some of what their strata hide."""
    guesses = filled_in(parts, expected, np.zeros(len(rows), dtype=int))
    guesses = strata.pooled(rows, np.where(parts.missing, expected, guesses))
    return float(np.clip(guesses, areas.least, areas.most).sum())


def _of_each_stratum(
    rows: pd.DataFrame, context: Context, request: Request
) -> tuple[Cases, Floats]:
    parts, exposures = read_cases(rows, request, context.prints_zeros, context.hiding_nothing)
    strata.check_layout(rows, request)
    observed, size = (columns.find(rows, it) for it in (request.observed, request.exposure))
    # A hidden count still needs its people: without them, the area's population is too small.
    unknown = np.isnan(columns.readable_numbers(size))
    rule = f"With strata=, every row needs its {request.kind}"
    columns.refuse(unknown, size, rule, "Fill it in, or keep only the other rows with where=.")
    if request.kind == "trials":
        counts.check_possible(observed, parts.least, exposures, "trials")
        parts = _within_trials(parts, exposures)
    # Where nobody lives, a mark can hide no more than its range says for certain.
    most = np.where(parts.censored & (exposures == 0), parts.least, parts.most)
    return Cases.between(parts.least, most), exposures


def _with_rowless(listed: Tally, rowless: pd.DataFrame, request: Request) -> Tally:
    """With strata, an area without rows has no population of any age, and so no exposure."""

    def padded(values: Floats, fill: float = 0.0) -> Floats:
        return np.r_[values, np.full(len(rowless), fill)]

    table, exposure = _stacked(listed.table, rowless), padded(listed.exposure)
    observed, at_least, below = listed.cases
    cases = Cases(padded(observed, np.nan), padded(at_least), padded(below))
    absent = np.arange(len(table)) >= len(listed.table)
    cases = _absent_as_asked(table, cases, exposure, absent, request)
    return Tally(
        table, cases, exposure, padded(listed.expected), listed.weights.padded(len(rowless))
    )


def _stacked(rows: pd.DataFrame, rowless: pd.DataFrame) -> pd.DataFrame:
    table = rows.reindex(rows.index.append(rowless.index)) if len(rowless) else rows.copy()
    for name, values in rowless.items() if len(rowless) else ():
        for label in columns.called(table.columns, name)[:1]:
            table[label] = pd.concat([rows[label], values])
    return table


def _absent_as_asked(
    table: pd.DataFrame, cases: Cases, exposure: Floats, absent: Mask, request: Request
) -> Cases:
    if request.absent != "zero":
        return cases
    if (unusable := absent & (exposure == 0)).any():
        remark(
            f"A count of 0 says nothing without its {request.kind}, and there is none for "
            f"{listing(table.index[unusable])}, so these areas only get a prediction. Give them "
            f"rows in the table, or give the map a column {request.exposure!r}."
        )
    return cases._replace(observed=np.where(absent & cases.missing, 0.0, cases.observed))


def _checked(
    table: pd.DataFrame, cases: Cases, exposure: Floats, request: Request, kind: str | None = None
) -> Cases:
    """Whole counts that can occur at this exposure."""
    column, kind = columns.find(table, request.observed), kind or request.kind
    cases = rounded(cases, str(column.name))
    counts.check_possible(column, cases.least, exposure, kind)
    return _within_trials(cases, exposure) if kind == "trials" else cases


def _within_trials(cases: Cases, trials: Floats) -> Cases:
    most = np.where(cases.censored, np.minimum(cases.most, trials), cases.most)
    return Cases.between(cases.least, most)
