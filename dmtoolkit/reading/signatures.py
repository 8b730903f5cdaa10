"""What a file is, by its first bytes: agencies and users give files all kinds of suffix."""

import re

from dmtoolkit.errors import InputError

_OLE = rb"\xd0\xcf\x11\xe0"

# The formats in which a table can be read, and what they are called in messages.
_READ = {
    "zip": (rb"PK(\x03\x04|\x05\x06)", "a zip archive or a workbook"),
    "gzip": (rb"\x1f\x8b", "a gzip archive"),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", "a bzip2 archive"),
    "xz": (rb"\xfd7zXZ\x00", "an xz archive"),
    "parquet": (rb"PAR1", "a Parquet file"),
    "feather": (rb"ARROW1\x00|FEA1.{0,4}\x00", "a Feather file"),
    "xls": (_OLE + rb"|\x09[\x00\x02\x04\x08][\x04-\x10]\x00..\x10\x00", "an Excel file (xls)"),
    "stata": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]", "a Stata file"),
    "spss": (rb"\$FL[23]@", "an SPSS file"),
    "sas": (rb"\x00{12}\xc2\xea\x81\x60", "a SAS data set"),
    "xport": (rb"HEADER RECORD\*{7}LIB", "a SAS transport file"),
    "r": (
        rb"(RD[XAB][23]\r?\n)?([XB]\n\x00{0,3}[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}\s)",
        "an R file",
    ),
    "dbase": (
        # A version, a date, sizes, and the first field's name and type.
        rb"[\x03-\x05\x30-\x32\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{28}[^\x00].{9}\x00[A-Z+@]",
        "a dBase table",
    ),
}

_SOURCE = "Look for the same figures as CSV or xlsx, or copy them into a spreadsheet."
_UNPACK = "Unpack it, and give the file inside."
_RESAVE = "Open it in a spreadsheet program, and save it as xlsx or CSV."
_EXPORT = "Export the table from it as CSV."
_AS_MAP = "Give it the suffix of its format, and give it as the map."

_REFUSED = [
    (rb"%PDF", "a PDF document", _SOURCE),
    (rb"\{\\rtf", "a rich text (RTF) document", _SOURCE),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\x00{4}",
        "an image",
        _SOURCE,
    ),
    (rb"\x00...ftyp", "a photograph or a video", _SOURCE),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar(\x00|  \x00)", "a tar archive", _UNPACK),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _AS_MAP),
    (rb"\x00\x00\x27\x0a", "a shapefile's outlines", "Its table is in the .dbf file beside it."),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb".{8}DUCK.\x00", "a DuckDB database", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "Export the table with writetable, as CSV."),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "Load it yourself, and give a DataFrame."),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", "Load it yourself, and give the DataFrame."),
    (rb"\x7fELF|MZ.[\x00\x01].\x00", "a program", "Give the file that holds the table."),
    (rb".{0,200}SPSS PORT FILE", "an SPSS portable file", "In SPSS, save it as sav or CSV."),
    (rb"(\*\*COMPRESSED\*\* |LIB CONTROL)", "a SAS CPORT file", "In SAS, use PROC EXPORT to CSV."),
    (rb"ID;P[A-Z]{2,8}[;\w]{0,8}\r?\n[A-Z];", "a SYLK spreadsheet", _RESAVE),
    (rb"MIME-Version:", "a web archive", _RESAVE),
    (
        rb'(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION|CODEPAGE)="[\w-]+";',
        "a PC-Axis (px) file",
        "Download the same table as CSV or xlsx.",
    ),
]


def kind(content: bytes) -> str | None:
    """The name of a binary format that holds tables which can be read, such as "stata"."""
    return next((key for key, (start, _) in _READ.items() if _starts(content, start)), None)


def described(kind: str) -> str:
    return _READ[kind][1]


def check_text(content: bytes, name: str) -> None:
    """Refuse a file of any known format but plain text, and say what it is."""
    for start, what, remedy in _REFUSED:
        if _starts(content, start):
            raise InputError(f"{name} is {what}, not a text file. {remedy}")
    if found := kind(content):
        raise InputError(f"{name} is {described(found)}, not a text file. Save it as plain text.")


def _starts(content: bytes, pattern: bytes) -> bool:
    return bool(re.match(pattern, content[:1024], re.DOTALL))
