"""The files of other programs: Stata, SPSS, SAS, R, Feather, and Excel's old xls.

Their libraries trust what a file says of itself, so a damaged one can crash them, or take all the
memory. They run in a process of their own (foreign_reader.py), which is watched from here.
"""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import psutil

from dmtoolkit.areas import limits
from dmtoolkit.areas.ids import as_id, listing
from dmtoolkit.areas.numerals import UNCOMPUTED
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files, signatures
from dmtoolkit.reading.tables.archives import Source
from dmtoolkit.reading.tables.rows import Budget, Grid, Merge, Sheet, choose

_MOST_MEMORY = 1_000_000_000
_MOST_SECONDS = 120

_EXPORTS = {
    "stata": "In Stata, save it as CSV with export delimited.",
    "spss": "In SPSS, save it as CSV with File > Export.",
    "sas": "In SAS, save it as CSV with PROC EXPORT.",
    "xport": "In SAS, save it as CSV with PROC EXPORT.",
    "r": "In R, load it and save the table with write.csv.",
    "feather": "Save it again as Parquet or CSV.",
    "xls": "If it is damaged, or old or password-protected, open it and save it as xlsx or CSV.",
}
# Word and a workbook with a password use the same container as xls, with these parts in it.
_NOT_XLS = {
    "EncryptedPackage": "a password-protected workbook. Open it, and save a copy without one",
    "WordDocument": "a Word document. Copy its table into a spreadsheet, and save that",
}


def xls_sheet(source: Source) -> Sheet:
    for part, what in _NOT_XLS.items():
        if part.encode("utf-16-le") + b"\0\0" in source.content:
            raise InputError(f"{source.name} is {what}.")
    budget = Budget(source.name)
    grids, visible = {}, set()
    for title, is_visible, rows, merges in _read_apart("xls", source, None):
        grid = grids[title] = Grid(budget)
        for line, cells in enumerate(rows, start=1):
            grid.add(line, [UNCOMPUTED if cell is None else cell for cell in cells])
        grid.merges = [Merge(*merge) for merge in merges]
        if is_visible and grid.has_table():
            visible.add(title)
    return grids[choose(list(grids), source.sheet, source.name, visible.__contains__)].sheet()


def r_table(source: Source, encoding: str | None) -> pd.DataFrame:
    """The data frame in an rds file, or one of those in an RData file or a list."""
    tables = _read_apart("r", source, encoding)
    if not tables:
        raise InputError(f"{source.name} is an R file with no data frame. {_EXPORTS['r']}")
    return tables[choose(list(tables), source.sheet, source.name, noun="data frame")]


def feather_table(source: Source) -> pd.DataFrame:
    return _read_apart("feather", source, None)


def labelled_table(kind: str, source: Source, encoding: str | None, id: str | None) -> pd.DataFrame:
    """A table from Stata, SPSS or SAS, with its value labels as those programs show them."""
    table, value_labels = _read_apart(kind, source, encoding)
    for column, labels in value_labels.items():
        codes = table[column]
        present = set(codes.dropna())
        labelled = sorted(present & labels.keys())
        if labelled and len(labelled) == len(present):
            _apply_labels(table, column, {code: labels[code] for code in labelled})
            if id is not None and column.casefold() == id.casefold():
                remark(
                    f"The ids in {source.name} were read as their labels, such as "
                    f"{listing(table[column].dropna()[:1])}. For their codes, give "
                    f"id={column + ' code'!r}."
                )
        elif labelled and pd.api.types.is_numeric_dtype(codes):
            pairs = (f"{as_id(code)}: {labels[code]}" for code in labelled)
            remark(
                f"Column {column!r} of {source.name} was read as numbers, though some of them "
                f"have labels: {listing(pairs)}. If one stands for no value, give "
                f"missing=[{as_id(labelled[-1])}]."
            )
    return table


def _apply_labels(table: pd.DataFrame, column: str, labels: dict[float, str]) -> None:
    """The labels become the levels, in the order of their codes. The codes move to the end."""
    table[f"{column} code"] = table[column]
    # Labels can repeat, as the names of places do, but their codes are still different levels.
    is_unique = len(set(labels.values())) == len(labels)
    levels = labels if is_unique else {it: f"{as_id(it)} {label}" for it, label in labels.items()}
    table[column] = pd.Categorical(table[column], list(levels)).rename_categories(levels)


def _read_apart(kind: str, source: Source, encoding: str | None) -> Any:
    """What foreign_reader.py's function for this kind of file returns."""
    if encoding is not None:
        with files.decoding(source.name, encoding):
            b"a".decode(encoding, "ignore")
    with TemporaryDirectory() as folder:
        given, answer = Path(folder, "given"), Path(folder, "answer")
        given.write_bytes(source.content)
        bounds = (limits.MAX_ROWS, limits.MAX_CELLS, limits.MAX_UNPACKED_TABLE_BYTES)
        stopped = _run(kind, given, answer, encoding or "", *bounds)
        if stopped or not answer.exists():
            outcome, result = stopped or "failed", "it stopped abruptly."
        else:
            outcome, result = pickle.loads(answer.read_bytes())
    if outcome == "read":
        return result
    what = f"{source.name} is {signatures.described(kind)}"
    if outcome == "large":
        raise InputError(
            f"{what} that is damaged, or unpacks to more than can be held. Keep only the rows and "
            f"columns that you need. {_EXPORTS[kind]}"
        )
    if outcome == "undecoded":
        raise InputError(
            f"{what} whose text is not in the code page that it was read in. Name the right one, "
            "as in encoding='cp1251'."
        )
    raise InputError(f"{what} that can't be read. {_EXPORTS[kind]} The reader said: {result}")


def _run(*arguments: object) -> str | None:
    """Run the reader, and return "large" if it had to be stopped."""
    # As a script it starts without importing the toolkit; -P keeps its folder off the path.
    script = Path(__file__).with_name("foreign_reader.py")
    command = [sys.executable, "-P", str(script), *map(str, arguments)]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    quiet = subprocess.DEVNULL
    deadline = time.monotonic() + _MOST_SECONDS
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | settings
    ) as reader:
        try:
            while reader.poll() is None:
                if time.monotonic() > deadline or _memory(reader.pid) > _MOST_MEMORY:
                    return "large"
                time.sleep(0.02)
        finally:
            reader.kill()
    return None


def _memory(pid: int) -> int:
    try:
        process = psutil.Process(pid)
        # On Windows, a virtual environment's python.exe starts the real one as its child.
        family = [process, *(process.children() if sys.platform == "win32" else ())]
        return sum(member.memory_info().rss for member in family)
    except psutil.Error:
        return 0
