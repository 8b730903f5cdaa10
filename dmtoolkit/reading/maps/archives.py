"""Maps inside zip archives, which include KMZ files."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from dmtoolkit.reading import files
from dmtoolkit.reading.maps import shapefile
from dmtoolkit.reading.maps.layers import TOO_LARGE, one_layer, own_layer

MAP_SUFFIXES = (".gpkg", ".geojson", ".topojson", ".json", ".shp", ".kml", ".kmz")


@contextmanager
def unpacked(file: Path, layer: str | None) -> Iterator[tuple[Path, str | None]]:
    """The archive's map in a temporary folder, and the layer that is still to be chosen in it."""
    with zipfile.ZipFile(file) as archive, TemporaryDirectory() as folder:
        files.check_unpacked(archive, file.name, TOO_LARGE)
        members = {
            path: member
            for member in archive.infolist()
            if not (path := PurePosixPath(member.filename.replace("\\", "/"))).name.startswith(".")
        }
        maps = _maps(archive, members)
        stems = [path.stem for path in maps]
        main = maps[0 if len(maps) == 1 else stems.index(one_layer(stems, layer, file.name))]
        # Under its bare name, whatever path it had. Every KMZ file calls its map doc.kml.
        stem = (file.stem if main.name.lower() == "doc.kml" else main.stem).replace(":", "_")
        for path, member in members.items():
            suffix = path.suffix.lower()
            is_part = suffix in shapefile.SIDECARS and path.with_suffix(main.suffix) == main
            if path == main or is_part:
                with archive.open(member) as source, Path(folder, stem + suffix).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
        yield Path(folder, stem + main.suffix.lower()), own_layer(Path(main.name), layer)


def _maps(
    archive: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo]
) -> list[PurePosixPath]:
    """The members that are maps, without those that only come along with a better one."""
    maps = [path for path in members if path.suffix.lower() in MAP_SUFFIXES]
    for lesser in ([".json"], [".kml", ".kmz", ".topojson"]):
        maps = [path for path in maps if path.suffix.lower() not in lesser] or maps
    if len(maps) > 1:
        # The main file of a KMZ may do nothing but link to the others.
        return [path for path in maps if not _is_index(archive, members[path])] or maps
    return maps


def _is_index(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    is_small_kml = member.filename.lower().endswith(".kml") and member.file_size < 100_000
    return is_small_kml and b"Placemark" not in archive.read(member)
