"""Maps from GeoPackage, shapefiles, GeoJSON, TopoJSON, KML and GeoParquet, zipped or not.

GDAL picks a reader by a file's content, and some formats point to further files or to addresses.
So the format is settled here, and GDAL is only shown files that point nowhere.
"""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

from dmtoolkit.areas import limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.maps import archives, geojson, geopackage, kml, shapefile
from dmtoolkit.reading.maps.layers import REMEDY, TOO_LARGE
from dmtoolkit.reading.tables.stored import check_parquet

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_PARQUET, _ZIP = b"PAR1", b"PK"
# What may come before the first character of JSON or XML, in any form of Unicode.
_BLANK = b"\0 \t\r\n\x1e" + codecs.BOM_UTF8 + codecs.BOM_UTF16


def is_map(file: Path) -> bool:
    if files.first_bytes(file).startswith(_PARQUET):
        from pyarrow import parquet

        with files.reading(file, "Parquet", "Save it again as Parquet or CSV."):
            return b"geo" in (parquet.read_metadata(file).metadata or {})
    return file.suffix.lower() in (*archives.MAP_SUFFIXES, ".zip")


def read_map(
    file: Path, layer: str | None = None, encoding: str | None = None, insist: bool = True
) -> "GeoDataFrame":
    """The map's rows as they are in the file, including any that have no shape.

    Unless told to `insist`, `encoding` only takes the place of a guess: it may have been given for
    the table, beside a map that states its own.
    """
    files.check_size(file, limits.MAX_MAP_BYTES, TOO_LARGE)
    with files.reading(file, "a map", REMEDY):
        return _read(file, layer, encoding, insist, depth=0)


def _read(
    file: Path, layer: str | None, encoding: str | None, insist: bool, depth: int
) -> "GeoDataFrame":
    start = files.first_bytes(file)
    if start.startswith(_PARQUET):
        return _read_parquet(file)
    # A KMZ file is itself an archive, and may come inside a zip file.
    if start.startswith(_ZIP) and depth < 2:
        with archives.unpacked(file, layer) as (inner, rest), files.reading(inner, "a map", REMEDY):
            return _read(inner, rest, encoding, insist, depth + 1)
    if start.startswith(geopackage.SIGNATURE):
        return geopackage.read(file, layer)
    if start.startswith(shapefile.SIGNATURE):
        return shapefile.read(file, layer, encoding, insist)
    if start.lstrip(_BLANK).startswith(b"{"):
        return geojson.read(_text(file, encoding), file, layer)
    if start.lstrip(_BLANK).startswith(b"<"):
        return kml.read(_text(file, encoding), file.name, layer)
    cause = "it does not start as any format of map does" if start else "it is empty"
    raise InputError(f"{file.name} can't be read as a map: {cause}. {REMEDY}")


def _read_parquet(file: Path) -> "GeoDataFrame":
    import geopandas

    check_parquet(file, long=False)
    frame = geopandas.read_parquet(file)
    return frame.reset_index(drop=frame.index.name in (None, *frame.columns))


def _text(file: Path, encoding: str | None) -> str:
    """These formats should be UTF-8, so `encoding` applies only to a file that is not."""
    content = file.read_bytes()
    if b"\0" not in content[:1000]:
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            pass
    return files.decoded(content, file.name, encoding)
