"""Small files that unpack to a great deal are refused before the memory is taken."""

import bz2
import gzip
import lzma
import subprocess
import sys

import numpy as np
import pyarrow
import pytest
from pyarrow import parquet
from table_files import CSV, ROWS, dbf, heard, ods, ods_row, ods_xml, unzipped, xlsx, zipped

from dmtoolkit.areas import limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading import tables
from dmtoolkit.reading.tables.stored import check_parquet

UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))
import dmtoolkit as dm
for file in sys.argv[1:]:
    try:
        print(dm.read(file, id="id", observed="y", expected="y").n, "areas")
    except dm.InputError as error:
        print(error)
"""


def repeated_text(rows, length):
    return pyarrow.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * length])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this cap")
def test_refusals_under_a_cap_of_two_gigabytes(tmp_path):
    ten_gigabytes = pyarrow.table({"id": repeated_text(100_000, 100_000)})
    parquet.write_table(ten_gigabytes, tmp_path / "0", store_schema=False)
    contents = [
        (None, "unpack to at most 300 MB"),
        (lambda: b"id\n" + b"1\n" * 45_000_000, "at most 3,000,000 rows"),
        (lambda: b"id\n" + (b"1" * 89 + b"\n") * 1_000_000, "more than one column"),
        (lambda: b"id,y\n" + b"1,2\n" * 22_000_000, "at most 3,000,000 rows"),
        (lambda: b"abcde," * 15_000_000, "a line of more than"),
        (lambda: gzip.compress(b"1,2\n" * 2_500_000) * 1000, "at most 100 MB"),
        (CSV.encode, "3 areas"),
    ]
    files = [tmp_path / str(i) for i in range(len(contents))]
    for file, (content, _) in zip(files[1:], contents[1:], strict=True):
        file.write_bytes(content())
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *files], capture_output=True, text=True
    )
    for file in files:
        file.unlink()
    assert run.returncode == 0, run.stderr
    for said, (_, expected) in zip(run.stdout.splitlines(), contents, strict=True):
        assert expected in said


@pytest.mark.parametrize("form", ["categories", "text", "list", "deltas", "fixed length"])
def test_parquet_columns_are_measured_unpacked(tmp_path, monkeypatch, form):
    column = repeated_text(2000, 1000)
    options = {"store_schema": form == "categories"}
    if form == "list":
        column = pyarrow.ListArray.from_arrays([0, len(column)], column)
    if form == "deltas":
        column = column.dictionary_decode()
        options |= {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    if form == "fixed length":
        column = pyarrow.array([bytes(1000)] * 2000, pyarrow.binary(1000))
    parquet.write_table(pyarrow.table({"geometry": column}), path := tmp_path / "m", **options)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2_100_000)
    check_parquet(path, long=False)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_900_000)
    with pytest.raises(InputError, match="would take 2 MB or more"):
        check_parquet(path, long=False)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, None])
def test_archives_are_unpacked_only_up_to_the_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 1_000_000)
    content = b"1,2\n" * 300_000
    with pytest.raises(InputError, match=r"at most 1 MB, but counts\.csv unpacks to more"):
        heard(tmp_path, pack(content) if pack else zipped({"t.csv": content}))


def repeating(row, times):
    return ods(
        ods_xml(Data=[ods_row(ROWS[0]), ods_row(row, f'table:number-rows-repeated="{times}"')])
    )


def with_part(name, content):
    return zipped(unzipped(xlsx(ROWS)) | {name: content})


WIDE = '<table:table-cell office:value="1" table:number-columns-repeated="2000000000"/>'
BOMBS = {
    "ods rows": (lambda: repeating(ROWS[1], 10**9), "3,000,000 rows"),
    "ods columns": (lambda: repeating([WIDE], 1), "20,000 columns"),
    "ods text": (lambda: repeating(["x" * 30_000, 1], 10**6), "more than the 300 MB"),
    "xlsx texts": (
        lambda: with_part("xl/sharedStrings.xml", b"<si><t>a</t></si>" * 1_300_000),
        "different texts",
    ),
    "xlsx row": (
        lambda: with_part("xl/worksheets/sheet1.xml", b"<row>" + b"<c/>" * 7_000_000),
        "single row or cell",
    ),
    "xlsx styles": (lambda: with_part("xl/styles.xml", bytes(21_000_000)), "more than the 20 MB"),
    "HTML spans": (lambda: "<table><tr><td rowspan=999999 colspan=9999>1", "10,000,000 cells"),
    "JSON": (lambda: "[" + "{}," * 2_000_000 + "{}]", "1,500,000 records"),
    "JSON depth": (lambda: "[" * 100_000, "can't be read as JSON"),
    "dBase": (lambda: dbf([(b"id", b"C", 1)], [b" a"] * 3_000_001), "3,000,000 rows"),
    "nested": (lambda: gzip.compress(bz2.compress(gzip.compress(bz2.compress(b"a")))), "within"),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_repetition_is_counted_before_it_is_expanded(tmp_path, bomb):
    content, message = BOMBS[bomb]
    with pytest.raises(InputError, match=message):
        heard(tmp_path, content())


def test_running_out_of_memory_is_a_refusal(tmp_path, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(tables, "typed", exhausted)
    with pytest.raises(InputError, match="too large for the memory"):
        heard(tmp_path, CSV)


def test_a_table_longer_than_the_rows_that_are_judged(tmp_path):
    rows = [f"{i // 4},{i % 4},{i}\n" for i in range(40_000)]
    rows.insert(20_000, "id,age,y\n")
    table, said = heard(tmp_path, "Deaths\nid,age,y\n" + "".join(rows) + "Source: ours\n", id="id")
    assert table["y"] == list(range(40_000))
    assert "Source: ours" in said
