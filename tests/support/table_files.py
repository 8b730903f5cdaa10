"""Small table files of each format, and what the reader says about them."""

import io
import struct
import warnings
import zipfile

import openpyxl

from dmtoolkit.errors import InputWarning
from dmtoolkit.reading.tables import read_table

CSV = "id,y,e\na,5,7.5\nb,7,7\nc,9,6\n"
COLUMNS = {"id": ["a", "b", "c"], "y": [5, 7, 9], "e": [7.5, 7, 6]}
ROWS = [["id", "y", "e"], ["a", 5, 7.5], ["b", 7, 7], ["c", 9, 6]]


def heard(folder, content, file="counts.csv", **options):
    """The table in a file with this content, as lists by column, and the warnings as one text."""
    path = folder / file
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_table(path, long=True, **options)
    assert table.columns.is_unique
    said = " ".join(str(it.message) for it in caught if it.category is InputWarning)
    return table.to_dict("list"), said


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merged:
        book.active.merge_cells(block)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods_row(cells, attributes=""):
    """A cell is a number, a text, or its own XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith("<"):
            return value
        return f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"

    return f"<table:table-row {attributes}>{''.join(map(cell, cells))}</table:table-row>"


def ods_xml(**sheets):
    spaces = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"'
        for it in ("office", "table", "text")
    )
    tables = "".join(
        f'<table:table table:name="{name}">{"".join(rows)}</table:table>'
        for name, rows in sheets.items()
    )
    return f"<office:document-content {spaces}>{tables}</office:document-content>".encode()


def ods(xml):
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": xml}
    )


def dbf(fields, records, driver=0):
    """`fields` are (name, type, size), and each record is its bytes with the flag for deletion."""
    sizes = (len(records), 33 + 32 * len(fields), 1 + sum(size for _, _, size in fields))
    header = struct.pack("<4BIHH17xB2x", 3, 124, 1, 31, *sizes, driver)
    about = b"".join(struct.pack("<11sc4xB15x", *field) for field in fields)
    return header + about + b"\r" + b"".join(records) + b"\x1a"


DBF = dbf(
    [(b"id", b"C", 2), (b"y", b"N", 3), (b"e", b"N", 5)],
    [b" a   57.500", b" b   77.000", b" c   96.000"],
)
