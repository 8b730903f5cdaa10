"""Maps from GeoPackage, GeoJSON, GeoParquet and shapefiles, zipped or not."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import listing, suggestion
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.stored import check_parquet

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
# GDAL goes by content, and some of its other formats point to further files or to addresses.
_SIGNATURES = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"{")
_REMEDY = "Give a GeoPackage, a GeoJSON file, or a shapefile with its .shx and .dbf beside it."
_TOO_LARGE = "Simplify the outlines, or keep only the region that you study."


def is_map(file: Path) -> bool:
    if files.first_bytes(file).startswith(b"PAR1"):
        from pyarrow import parquet

        with files.reading(file, "Parquet", "Save it again as Parquet or CSV."):
            return b"geo" in (parquet.read_metadata(file).metadata or {})
    return file.suffix.lower() in (*_SUFFIXES, ".zip")


def read_map(file: Path, layer: str | None = None, encoding: str | None = None) -> "GeoDataFrame":
    """The map's rows as they are in the file."""
    import geopandas

    files.check_size(file, limits.MAX_MAP_BYTES, _TOO_LARGE)
    with files.reading(file, "a map", _REMEDY):
        if files.first_bytes(file).startswith(b"PAR1"):
            check_parquet(file, long=False)
            frame = geopandas.read_parquet(file)
            return frame.reset_index(drop=frame.index.name in (None, *frame.columns))
        if file.suffix.lower() != ".zip":
            return _read_layer(file, layer, encoding)
        with _unpacked(file, layer) as inner, files.reading(inner, "a map", _REMEDY):
            return _read_layer(inner, None if called([inner.stem], layer) else layer, encoding)


def _read_layer(file: Path, layer: str | None, encoding: str | None) -> "GeoDataFrame":
    import pyogrio

    if not files.first_bytes(file).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(_SIGNATURES):
        raise InputError(f"{file.name} can't be read as a map. {_REMEDY}")
    layers = [name for name, shape in pyogrio.list_layers(file) if shape is not None]
    chosen = _one_layer(layers, layer, file.name)
    about = pyogrio.read_info(file, layer=chosen)
    limits.check_areas(about["features"], file.name)
    frame = pyogrio.read_dataframe(
        file,
        layer=chosen,
        encoding=encoding if about["driver"] == "ESRI Shapefile" else None,
        on_invalid="fix",
        fid_as_index=True,
    )
    # A GeoPackage's ids may be its primary key, which GDAL does not count among the fields.
    if about["fid_column"] not in ("", "fid", *frame.columns):
        frame.insert(0, about["fid_column"], frame.index)
    return frame.reset_index(drop=True)


def _one_layer(layers: list[str], layer: str | None, name: str) -> str:
    if not layers:
        raise InputError(f"{name} holds no map. {_REMEDY}")
    if layer is None and len(layers) > 1:
        raise InputError(
            f"A map is one layer of shapes, but {name} has {listing(layers)}. Choose one with "
            "layer=."
        )
    if matches := layers if layer is None else called(layers, layer):
        return matches[0]
    raise InputError(f"{name} has no layer {layer!r}. {suggestion(layer, layers)}")


@contextmanager
def _unpacked(file: Path, layer: str | None) -> Iterator[Path]:
    """The archive's map in a temporary folder, under its bare name whatever path it had."""
    with zipfile.ZipFile(file) as archive, TemporaryDirectory() as folder:
        files.check_unpacked(archive, file.name, _TOO_LARGE)
        members = {
            path: member
            for member in archive.infolist()
            if not (path := PurePosixPath(member.filename.replace("\\", "/"))).name.startswith(".")
        }
        maps = [path for path in members if path.suffix.lower() in _SUFFIXES]
        maps = [path for path in maps if path.suffix.lower() != ".json"] or maps
        stems = [path.stem for path in maps]
        main = maps[0 if len(maps) == 1 else stems.index(_one_layer(stems, layer, file.name))]
        stem = main.stem.replace(":", "_")
        for path, member in members.items():
            suffix = path.suffix.lower()
            if path == main or (suffix in _SIDECARS and path.with_suffix(main.suffix) == main):
                with archive.open(member) as source, Path(folder, stem + suffix).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
        yield Path(folder, stem + main.suffix.lower())
