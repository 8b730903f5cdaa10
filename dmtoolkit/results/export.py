"""A fit's tables as files."""

from pathlib import Path

import pandas as pd

from dmtoolkit.results.fit import Fit

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 with a mark that spreadsheets heed. Text that would run as a formula gets a quote."""

    def defuse(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if risky else cell

    flat = table.reset_index().map(defuse).rename(columns=defuse)
    return flat.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode("utf-8-sig")


def write_tables(fit: Fit, folder: Path) -> list[Path]:
    written = []
    for name, table in {"risks": fit.risks(), "summary": fit.summary()}.items():
        written.append(folder / f"{name}.csv")
        written[-1].write_bytes(as_csv(table))
    return written
