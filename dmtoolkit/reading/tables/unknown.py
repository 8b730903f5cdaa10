"""Cells of a workbook that look blank but are not. Their columns are refused only when used."""

from collections.abc import Sequence

import pandas as pd

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.numerals import MERGED_NUMBER, UNCOMPUTED
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError

_CAUSES = {
    UNCOMPUTED: (
        "{file} has formulas without stored values in {columns}: the program that wrote it did not "
        "calculate them. To use these cells, open the workbook in Excel or LibreOffice, "
        "recalculate it and save it."
    ),
    MERGED_NUMBER: (
        "{file} has numbers merged over several rows in {columns}, so each row's own share is "
        "unknown. To use these cells, unmerge them and give each row its number."
    ),
}


def check_unknown(table: pd.DataFrame, wanted: Sequence[str], name: str) -> None:
    for stand_in, cause in _CAUSES.items():
        labels = [label for label, column in table.items() if _holds(column, stand_in)]
        if used := [label for each in wanted for label in called(labels, each)]:
            raise InputError(cause.format(file=name, columns=listing(used)))
        if labels:
            remark(cause.format(file=name, columns=listing(labels)))


def _holds(column: pd.Series, stand_in: str) -> bool:
    return any(isinstance(cell, str) and cell.startswith(stand_in) for cell in set(column.tolist()))
