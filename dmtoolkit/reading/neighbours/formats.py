"""Telling the forms of neighbour files apart."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.neighbours import gal, grids, numbered, sizes
from dmtoolkit.reading.neighbours.cells import Rows
from dmtoolkit.reading.neighbours.links import Links
from dmtoolkit.reading.tables.delimited import text_rows
from dmtoolkit.reading.tables.stored import workbook_rows

_INLA_SUFFIXES = (".graph", ".adj", ".inla")


def read_file(path: files.FilePath, known: Sequence[str]) -> Links:
    """`known` holds the ids of the table and the map, which help to find those of the file."""
    file = files.existing(path)
    try:
        return _read(file, known)
    except MemoryError:
        pass  # Leaving this block lets go of the rows that were read.
    raise InputError(
        f"{file.name} needs more memory than is free. Keep only the pairs that are neighbours, or "
        "give a GAL file."
    )


def _read(file: Path, known: Sequence[str]) -> Links:
    """GAL and GWT go by their suffix if they have it; all else goes by content."""
    name, suffix = file.name, file.suffix.lower()
    files.check_size(file, limits.MAX_TABLE_BYTES, "In place of a matrix, give a GAL file.")
    if suffix == ".xlsx":
        return grids.from_grid([row.cells for row in workbook_rows(file, None)], name, known)
    text = files.read_text(file)
    sizes.check_length(text, name, known)
    if suffix in (".gal", ".gwt"):
        return gal.read_gal(text, name) if suffix == ".gal" else gal.read_gwt(text, name)
    if numbered.is_geobugs(text):
        return numbered.read_geobugs(text, name)
    text = re.sub(r"(?m)^#.*", "", text.replace("\r\n", "\n").replace("\r", "\n")).strip("\n")
    header = text.lstrip().partition("\n")[0].strip()
    if re.fullmatch(r"\d+|0\s+\d+\s+[^\d\s].*", header):
        return _read_headed(text, name, header.isdecimal(), suffix)
    return grids.from_grid(_rows(text, name), name, known)


def _rows(text: str, name: str) -> Rows:
    # Ids recur, and one copy of each saves most of the memory.
    seen: dict[Cell, Cell] = {}
    rows = []
    for row in text_rows(text, name)[0]:
        rows.append([seen.setdefault(cell, cell) for cell in row.cells])
        if len(rows) == 2 * limits.MAX_AREAS:
            # Whichever columns hold the ids, they have no fewer values than the most repetitive.
            columns = range(min(map(len, rows)))
            limits.check_areas(min(len({cells[j] for cells in rows}) for j in columns), name)
    return rows


def _read_headed(text: str, name: str, bare: bool, suffix: str) -> Links:
    """The formats that start with the number of areas. The likeliest one's error is shown."""
    if suffix in _INLA_SUFFIXES:
        return numbered.read_inla(text, name)
    second = [*text.strip().split("\n", 2), ""][1].split()
    if len(second) == 2:
        readers = [gal.read_gal, *([numbered.read_inla] if bare else [])]
    else:
        readers = [*([numbered.read_inla] if bare else []), gal.read_gwt]
    errors = []
    for reader in readers:
        try:
            return reader(text, name)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def write_file(path: files.FilePath, adjacency: sparse.csr_array, ids: Sequence[str]) -> None:
    file = Path(path).expanduser()
    if file.suffix.lower() not in (".gal", *_INLA_SUFFIXES):
        raise InputError(
            f"Neighbours are written as GAL (.gal) or for INLA ({', '.join(_INLA_SUFFIXES)}); "
            f"got {file.name!r}. Use one of these suffixes."
        )
    lists = [part.tolist() for part in np.split(adjacency.indices, adjacency.indptr[1:-1])]
    write = gal.gal_text if file.suffix.lower() == ".gal" else numbered.inla_text
    try:
        file.write_text(write(ids, lists), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{file.name} can't be written: {error.strerror}. Check its folder."
        ) from error
