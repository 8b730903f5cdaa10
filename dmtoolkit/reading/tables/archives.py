"""Tables inside zip archives."""

import zipfile
from pathlib import PurePosixPath

_TABLES = {
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".dbf"),
    *(".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata", ".parquet"),
}
_MAPS = {".shp", ".shx", ".gpkg", ".geojson", ".topojson", ".kml", ".kmz"}


def members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The files, without the hidden ones that macOS adds."""
    files = (member for member in archive.infolist() if not member.is_dir())
    paths = {PurePosixPath(member.filename.replace("\\", "/")): member for member in files}
    return {
        path: member
        for path, member in paths.items()
        if not path.name.startswith((".", "~$")) and "__MACOSX" not in path.parts
    }


def holds_table(archive: zipfile.ZipFile) -> bool:
    """Whether there is a table, and no map."""
    suffixes = {path.suffix.lower() for path in members(archive)}
    return bool(suffixes & _TABLES) and not suffixes & _MAPS
