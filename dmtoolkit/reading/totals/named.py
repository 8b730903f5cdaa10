"""Rows that call themselves totals."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import as_id, folded, listing
from dmtoolkit.areas.remarks import remark

_TOTAL = re.compile(
    r"((grand |sub-?)?total(s|e|t|es)?( general| général| geral)?|totaal|(ins)?gesamt|summe|i alt"
    r"|zusammen|ensemble|yhteensä|ogółem|razem|celkem|összesen|ukupno|toplam|σύνολο|итого|всего"
    r"|всього|合計|合计|総数|總計|总计|계|합계|all areas):?"
)
_MARGIN = re.compile(
    r"all( ages| races| persons| causes| years| sexes)?( \(.*\))?|persons|both( sexes)?|ambos sexos"
    r"|todas las edades|tous âges|alle altersgruppen|оба пола|все возрасты|전체"
)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and not cell.isdecimal() and bool(_TOTAL.fullmatch(folded(cell)))


def is_margin(level: str) -> bool:
    """Whether a level of a stratum, such as "All ages", says that it holds all the others."""
    return is_total(level) or bool(_MARGIN.fullmatch(level))


def without_named_totals(table: pd.DataFrame, mapped: Container[str], source: str) -> pd.DataFrame:
    """Drop rows with "Total" for an id, beside a blank id, or alone at an end of the table.

    The table is indexed by id. An area on the map is never a total, whatever it is called.
    """
    if table.empty:
        return table
    total = table.index.isin([area for area in table.index.unique() if is_total(area)])
    nameless = table.index == ""
    ends = np.isin(np.arange(len(table)), [0, len(table) - 1])
    for _, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            continue
        for word in filter(is_total, set(column[nameless | ends].astype(str))):
            says_so = column.isin([word]).to_numpy()
            # A column such as sex may say "Total" for every area.
            total |= says_so & (nameless | (says_so.sum() == 1))
    total[total] = [area not in mapped for area in table.index[total]]
    if total.any():
        first = table[total].head(3).itertuples(index=False)
        texts = [" ".join(filter(None, map(as_id, row))) for row in first]
        remark(f"Left out of {source}, as totals ({total.sum():,}): {listing(texts)}.")
    return table[~total]
