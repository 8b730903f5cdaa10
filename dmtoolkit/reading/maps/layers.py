"""Choosing one of a file's layers, and having GDAL read it."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import listing, suggestion
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

REMEDY = (
    "Give a GeoPackage, a GeoJSON, TopoJSON or KML file, or a shapefile with its .shx and .dbf "
    "beside it."
)
TOO_LARGE = "Simplify the outlines, or keep only the region that you study."

# pyogrio takes every path for an address, in which these characters have a meaning.
_SPECIAL = re.compile(r"[!;?\t\r\n]")


def one_layer(layers: Sequence[str], layer: str | None, name: str) -> str:
    if not layers:
        raise InputError(f"{name} holds no map. {REMEDY}")
    if layer is None and len(layers) > 1:
        raise InputError(
            f"A map is one layer of shapes, but {name} has {listing(layers)}. Choose one, as in "
            f"layer={layers[0]!r}."
        )
    if matches := layers if layer is None else called(layers, layer):
        return matches[0]
    raise InputError(f"{name} has no layer {layer!r}. {suggestion(layer, layers)}")


def read_layer(
    source: str, name: str, layer: str | None, encoding: str | None = None
) -> "GeoDataFrame":
    """A layer of `source`, a path as GDAL takes it. Messages call the file `name`."""
    import pyogrio

    layers = [title for title, shape in pyogrio.list_layers(source) if shape is not None]
    chosen = one_layer(layers, layer, name)
    about = pyogrio.read_info(source, layer=chosen, encoding=encoding)
    limits.check_areas(about["features"], name)
    frame = pyogrio.read_dataframe(
        source, layer=chosen, encoding=encoding, on_invalid="fix", fid_as_index=True
    )
    # A GeoPackage's ids may be its primary key, which GDAL does not count among the fields.
    if about["fid_column"] not in ("", "fid", *frame.columns):
        frame.insert(0, about["fid_column"], frame.index)
    return frame.reset_index(drop=True)


@contextmanager
def scratch_path(file: Path, suffix: str) -> Iterator[Path]:
    """Where a stand-in for the file may be written, under a name that GDAL takes literally."""
    with TemporaryDirectory() as folder:
        path = Path(folder, re.sub(r"[^\w .-]", "_", file.stem) + suffix)
        # The inner block sees GDAL's messages first, and takes the scratch folder out of them.
        with files.reading(path, "a map", REMEDY):
            yield path


@contextmanager
def plain_path(file: Path, suffix: str, beside: Sequence[Path] = ()) -> Iterator[Path]:
    """The file, or a copy with the files `beside` it if GDAL would misread its path."""
    if file.suffix.lower() == suffix and not _SPECIAL.search(str(file)):
        yield file
        return
    with scratch_path(file, suffix) as copy:
        shutil.copyfile(file, copy)
        for other in beside:
            shutil.copyfile(other, copy.with_suffix(other.suffix.lower()))
        yield copy


def own_layer(file: Path, layer: str | None) -> str | None:
    """None for a `layer` that only repeats the name of the file."""
    return None if layer is None or called([file.stem], layer) else layer
