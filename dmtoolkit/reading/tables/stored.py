"""Parquet files, and the rows of a workbook of any kind. Their libraries load on first use."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.archives import Source, unpacked
from dmtoolkit.reading.tables.foreign import xls_sheet
from dmtoolkit.reading.tables.ods import ods_sheet
from dmtoolkit.reading.tables.rows import Row
from dmtoolkit.reading.tables.xlsx import xlsx_sheet

if TYPE_CHECKING:
    from pyarrow import Array, NativeFile
    from pyarrow.parquet import ColumnChunkMetaData, FileMetaData

WORKBOOKS = {"xlsx": xlsx_sheet, "xls": xls_sheet, "ods": ods_sheet}

_BATCH_BYTES = 100_000_000


def workbook_rows(file: Path, sheet: str | int | None) -> Iterator[Row]:
    """The rows that hold anything, all of one width."""
    source, kind = unpacked(Source(file.name, files.read_bytes(file), sheet))
    return iter(WORKBOOKS.get(kind or "", xlsx_sheet)(source).rows)


def parquet_table(source: Source) -> pd.DataFrame:
    from pyarrow import BufferReader, parquet

    with files.reading(Path(source.name), "Parquet", "Save it again as Parquet or CSV."):
        stream = BufferReader(source.content)
        _check(stream, source.name, limits.MAX_UNPACKED_TABLE_BYTES)
        # Each of Arrow's threads reserves memory, which counts against a cap such as ulimit's.
        table = parquet.ParquetFile(stream, pre_buffer=False).read(use_threads=False)
        return with_named_index(table.to_pandas(use_threads=False))


def with_named_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as a column, if that has a name or holds text."""
    if table.index.names == [None] and pd.api.types.is_string_dtype(table.index):
        table = table.rename_axis("column 1")
    named = [level for level in table.index.names if level and level not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def check_parquet(file: Path, long: bool) -> None:
    """Refuse a file that would fill the memory. A `long` one may have many rows for an area."""
    from pyarrow import PythonFile, parquet

    with file.open("rb") as opened:
        stream = PythonFile(opened, mode="r")
        if not long:
            limits.check_areas(parquet.read_metadata(stream).num_rows, file.name)
        _check(stream, file.name, limits.MAX_UNPACKED_BYTES)


def _check(stream: "NativeFile", name: str, limit: int) -> None:
    from pyarrow import parquet

    about = parquet.read_metadata(stream)
    limits.check_rows(about.num_rows, name)
    limits.check_columns(about.num_columns, name)
    limits.check_cells(about.num_rows * about.num_columns, name)
    columns = [
        [about.row_group(i).column(j) for i in range(about.num_row_groups)]
        for j in range(about.num_columns)
    ]
    # A list in a cell has any number of values; a GeoArrow outline has one for each coordinate.
    sizes = [
        _declared_bytes(chunks, about.schema.column(j).length) for j, chunks in enumerate(columns)
    ]
    _check_size(sum(sizes), name, limit)
    total = sum(sizes)
    for j, chunks in enumerate(columns):
        if about.schema.column(j).physical_type == "BYTE_ARRAY":
            total -= sizes[j]
            for size in _text_bytes(stream, about, j, chunks):
                total += size
                _check_size(total, name, limit)


def _declared_bytes(chunks: list["ColumnChunkMetaData"], fixed_length: int) -> int:
    """The least that the column takes in memory, by the file's own description of it."""
    values = sum(chunk.num_values for chunk in chunks)
    pages = sum(chunk.total_uncompressed_size for chunk in chunks)
    return max(pages, values * max(fixed_length, 8))


def _text_bytes(
    stream: "NativeFile", about: "FileMetaData", j: int, chunks: list["ColumnChunkMetaData"]
) -> Iterator[int]:
    """What a column of text unpacks to, batch by batch.

    The file doesn't say: it may store a text once for all the rows that repeat it (a dictionary),
    or store only how each text differs from the one before (deltas).
    """
    from pyarrow import parquet

    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    pages = [chunk.total_uncompressed_size for chunk in chunks]
    path = about.schema.column(j).path
    if any(encoding.startswith("DELTA") for encoding in encodings):
        # No one text is longer than the pages that hold it.
        kept, batch = [], max(_BATCH_BYTES // max(1, *pages), 1)
    elif any("DICTIONARY" in encoding for encoding in encodings):
        kept, batch = [path], 65_536
    else:
        yield sum(pages)
        return
    reader = parquet.ParquetFile(stream, metadata=about, read_dictionary=kept, pre_buffer=False)
    for group in range(about.num_row_groups):
        for rows in reader.iter_batches(batch, [group], [path], use_threads=False):
            yield sum(_unpacked_bytes(column) for column in rows.columns)


def _unpacked_bytes(array: "Array") -> int:
    import pyarrow

    if isinstance(array, pyarrow.ExtensionArray):
        return _unpacked_bytes(array.storage)
    if isinstance(array, pyarrow.DictionaryArray):
        import pyarrow.compute

        lengths = pyarrow.compute.binary_length(array.dictionary).take(array.indices)
        return pyarrow.compute.sum(lengths).as_py() or 0
    if isinstance(array, pyarrow.StructArray):
        return sum(_unpacked_bytes(field) for field in array.flatten())
    return _unpacked_bytes(array.values) if pyarrow.types.is_nested(array.type) else array.nbytes


def _check_size(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"A Parquet file can unpack to at most {limit / 1e6:,.0f} MB, but {name} would take "
            f"{size / 1e6:,.0f} MB or more. Keep only the columns that you need."
        )
