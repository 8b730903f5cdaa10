"""A country, or its regions, listed among the districts that they are made of.

One row can equal a sum of others by chance, so a subtotal counts only as part of a pattern: most
groups of rows have one, in both the cases and the exposure.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import as_id, listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.totals.amounts import ROUNDING, amounts_of, close

_FEWEST_CASES = 10  # sums that are smaller than this often agree by chance
_MOST_LAYERS = 6
_MOST_KINDS = 20  # of area, in a column that says "Region" or "District"
_LONGEST_CODE = 14
_NEARLY = 0.02  # how far a total may be out, through rounding or cases of unknown address


class _Found(NamedTuple):
    """`sums` marks the totals. `doubt` describes what only looks like one."""

    sums: Mask
    doubt: str = ""


def without_area_totals(
    table: pd.DataFrame, request: Request, mapped: Container[str] | None, source: str
) -> pd.DataFrame:
    """The table, indexed by id, without the rows that add up others.

    A row that is on the map, or among the named neighbours, is only remarked on.
    """
    unit = pd.factorize(table.index)[0] if request.strata else np.arange(len(table))
    first = np.unique(unit, return_index=True)[1]
    amounts = amounts_of(table, request).groupby(unit).sum()
    labels = _descriptions(table.iloc[first], request)
    is_area = np.array([mapped is not None and area in mapped for area in labels.index], bool)
    sums, doubt = _search(amounts, labels, ~is_area & (mapped is not None))
    # Where areas still repeat, the rows are years or sexes, and the user has to choose among them.
    if labels.index[~sums].has_duplicates:
        return table
    advice = _advice(labels, sums)
    if (dropped := sums & ~is_area).any():
        remark(
            f"{_describe(labels.index[dropped], dropped.sum() == sums.sum())} Such totals were "
            f"left out of {source}, so that no case counts twice.{advice}"
        )
    others_go = request.unmapped == "drop" and mapped is not None and not is_area[~sums].all()
    if (sums & is_area).any() and not others_go:
        doubt = _describe(labels.index[sums & is_area], sums.sum() == 1)
    if doubt and not others_go:
        remark(
            f"{doubt} If a country or its regions are listed among their own districts, their "
            "cases now count more than once. Keep one kind of area with where=, or remove the "
            f"others from the table.{advice}"
        )
    return table[~dropped[unit]]


def _describe(ids: pd.Index, alone: bool) -> str:
    names = listing(area or "a row without an id" for area in ids)
    if len(ids) == 1:
        return f"The row {names} is the sum of {'all the others' if alone else 'other rows'}."
    return f"The rows {names} are sums of other rows."


def _advice(labels: pd.DataFrame, sums: Mask) -> str:
    """The `where=` that keeps only the smallest areas, if a column tells them from the totals."""
    for name, column in labels.items():
        kinds = column[~sums].unique()
        if sums.any() and len(kinds) <= 4 and all(kinds) and not column[sums].isin(kinds).any():
            example = {name: kinds[0] if len(kinds) == 1 else list(kinds)}
            return f" Column {name!r} tells the kinds of area apart: where={example!r} keeps one."
    return ""


def _descriptions(rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The columns, as text, that could say what kind of area a row is or where it belongs."""
    amounts = (request.id, request.observed, request.exposure, *request.strata)
    found = {}
    for name, column in rows.items():
        codes, distinct = pd.factorize(column)
        if 0 < len(distinct) < 0.75 * len(rows) and not columns.called(amounts, name):
            found[name] = np.array([*map(as_id, distinct), ""], dtype=object)[codes]
    return pd.DataFrame(found, rows.index, dtype=object)


def _search(amounts: pd.DataFrame, labels: pd.DataFrame, off_the_map: Mask) -> _Found:
    """Peel off one pattern of totals after another, until none is left."""
    sums = np.zeros(len(amounts), dtype=bool)
    if len(amounts) < 3 or amounts["cases"].sum() < 2 * _FEWEST_CASES:
        return _Found(sums, _doubt(amounts, labels))
    for _ in range(_MOST_LAYERS):
        rest = np.flatnonzero(~sums)
        patterns = _patterns(amounts.iloc[rest], labels.iloc[rest], off_the_map[rest])
        if (found := next((it for it in patterns if it.any()), None)) is None:
            break
        sums[rest[found]] = True
    return _Found(sums, _doubt(amounts[~sums], labels[~sums]))


def _patterns(amounts: pd.DataFrame, labels: pd.DataFrame, off_the_map: Mask) -> Iterator[Mask]:
    """Each way of finding totals in turn, as the rows that it finds."""
    values = amounts.to_numpy()
    yield _grand_total(values, off_the_map)
    for groups in _groupings(labels):
        yield _whole_layers(values, groups)
        yield _one_in_each_group(values, groups)
    yield _above_their_parts(values)
    yield _above_their_parts(values[::-1])[::-1]


def _groupings(labels: pd.DataFrame) -> Iterator[np.ndarray]:
    """The rows numbered by each column, and by the length and the first characters of the ids."""
    for _, column in labels.items():
        yield pd.factorize(column)[0]
    ids = labels.index.to_numpy(dtype=object).astype(f"U{_LONGEST_CODE}")
    lengths = np.char.str_len(ids)
    yield pd.factorize(lengths)[0]
    for length in range(lengths.max() - 1, 0, -1):
        yield np.unique(ids.astype(f"U{length}"), return_inverse=True)[1]


def _equal(total: Floats, parts: Floats) -> Mask:
    """For (…, 3) of cases, hidden counts and size: whether each total is the sum of its parts."""
    cases, hidden, size = np.moveaxis(total, -1, 0)
    summed, some_hidden, summed_size = np.moveaxis(parts, -1, 0)
    exactly = (hidden + some_hidden == 0) & (abs(cases - summed) < 1e-6 * (1 + cases))
    # Beside hidden counts the cases can only be plausible, so the sizes must agree in many digits.
    plausibly = ((hidden > 0) | ((some_hidden > 0) & (cases >= summed))) & _has_many_digits(size)
    return (exactly & close(size, summed_size)) | (plausibly & close(size, summed_size, 1e-6))


def _has_many_digits(size: Floats) -> Mask:
    """Unlike 22 or 6,000, which a sum of other round numbers may well hit."""
    scaled = size / 10 ** np.floor(np.log10(np.maximum(size, 1e-9)) - 1)
    return abs(scaled - np.rint(scaled)) > 1e-9


def _nearly_equal(total: Floats, parts: Floats) -> bool:
    (cases, _, size), (summed, some_hidden, summed_size) = total, parts
    cases_fit = close(cases, summed, _NEARLY) or (some_hidden > 0 and cases >= summed > 0)
    return bool(cases_fit and close(size, summed_size, _NEARLY / 4))


def _grand_total(values: Floats, off_the_map: Mask) -> Mask:
    """The row that is the sum of all the others. If the map lacks it, roughly is enough."""
    found = np.zeros(len(values), dtype=bool)
    for top in {int(values[:, 0].argmax()), int(values[:, 2].argmax())}:
        total, parts = values[top], values.sum(axis=0) - values[top]
        # In a handful of rows with small round numbers, this happens by chance.
        telling = len(values) > 5 or total[2] >= 100 or _has_many_digits(total[2])
        enough = total[0] >= _FEWEST_CASES and telling
        # Where the populations come from the map, a row that is not on it has none.
        roughly = _nearly_equal(total, parts) or (total[2] == 0 and total[0] == parts[0])
        # Cases of unknown address are only in the total, which has the same people to the last one.
        same_people = total[2] >= 10_000 and total[2] % 100 and abs(total[2] - parts[2]) < 0.5
        is_sum = _equal(total, parts) or (same_people and 1 <= total[0] / (parts[0] or 1) <= 1.2)
        found[top] = (enough and is_sum) or (off_the_map[top] and roughly)
    return found


def _sum_by(values: Floats, groups: np.ndarray) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in values.T])


def _whole_layers(values: Floats, groups: np.ndarray) -> Mask:
    """Kinds of area, such as the regions, that each hold just what all the smallest areas hold."""
    rows, sums = np.bincount(groups), _sum_by(values, groups)
    for kind in np.argsort(rows)[:-1] if len(rows) <= _MOST_KINDS else ():
        layers = _equal(sums[kind], sums) | (np.arange(len(rows)) == kind)
        if layers.all():  # the smallest areas are of one kind too
            layers[rows.argmax()] = False
        finer = rows[~layers].sum() >= max(1.5 * rows[layers].max(), 3)
        if (
            finer
            and sums[kind, 0] >= _FEWEST_CASES
            and _equal(sums[kind], sums[~layers].sum(axis=0))
        ):
            return layers[groups]
    return np.zeros(len(values), dtype=bool)


def _one_in_each_group(values: Floats, groups: np.ndarray) -> Mask:
    """The largest row of each group, where that is mostly the sum of the group's others."""
    rows, found = np.bincount(groups), np.zeros(len(values), dtype=bool)
    if (rows > 2).sum() < 2:
        return found
    largest = np.lexsort((-values[:, 2], groups))[np.cumsum(rows) - rows]
    is_sum = _equal(values[largest], _sum_by(values, groups) - values[largest]) & (rows > 1)
    telling = is_sum & (rows > 2)
    if telling.sum() >= max(2, 0.75 * (rows > 2).sum()):
        found[largest[is_sum]] = values[largest[telling], 0].sum() >= 2 * _FEWEST_CASES
    return found


def _above_their_parts(values: Floats) -> Mask:
    """Rows that are each followed by their parts, where such runs make up most of the table."""
    running = np.vstack([np.zeros(3), values.cumsum(axis=0)])
    after = np.arange(1, len(values) + 1)
    target = running[after, 2] + values[:, 2]
    beyond = np.minimum(np.searchsorted(running[:, 2], target), len(values))
    stop = beyond - (target - running[beyond - 1, 2] < running[beyond, 2] - target)
    is_sum = (stop > after) & _equal(values, running[stop] - running[after])

    found, covered, reached = np.zeros(len(values), dtype=bool), 0, 0
    for row in np.flatnonzero(is_sum).tolist():
        if row >= reached:
            found[row], reached = True, stop[row]
            covered += reached - row
    telling = found & (stop > after + 1)
    pattern = telling.sum() >= 2 and values[telling, 0].sum() >= 2 * _FEWEST_CASES
    return found & (pattern and covered >= 0.75 * len(values))


def _doubt(amounts: pd.DataFrame, labels: pd.DataFrame) -> str:
    """What suggests that totals remain, although they can't be picked out."""
    values = amounts.to_numpy()
    if len(values) < 4 or not values[:, 0].any():
        return ""
    top = int(values[:, 2].argmax())
    total, rest, name = values[top], values.sum(axis=0) - values[top], listing([labels.index[top]])
    if total[0] > 0 and _equal(total, rest):
        return f"The row {name} is the sum of all the others."
    if total[0] < _FEWEST_CASES:
        return ""
    if _nearly_equal(total, rest) and (total[2] >= 100 or not rest[1]):
        return f"The row {name} is very nearly the sum of all the others."
    for times in range(2, _MOST_LAYERS):
        if len(values) > 3 * times and _equal(times * total, rest):
            return f"The other rows add up to exactly {times} times the row {name}."
    for groups in _groupings(labels):
        sums, own = _sum_by(values, groups), groups[top]
        twins = _equal(total, sums) & (np.bincount(groups) > 1) & (np.arange(len(sums)) != own)
        if twins.any() and total[2] >= 1 / ROUNDING:
            parts = labels.index[groups == twins.argmax()]
            return f"The row {name} is the sum of the rows {listing(parts, limit=4)}."
    return ""
