"""The command's flags for input, one for each argument of `dm.read`."""

import argparse
from pathlib import Path
from typing import Any

from dmtoolkit.areas import AreaData
from dmtoolkit.reading.pipeline import read


def _flag(meaning: str, metavar: str | tuple[str, ...], **more: Any) -> dict[str, Any]:
    return {"help": meaning, "metavar": metavar, **more}


_FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "columns": {
        "id": _flag("area ids (default: id)", "COLUMN", default="id"),
        "observed": _flag("counts (default: observed)", "COLUMN", default="observed"),
        "expected": _flag("expected counts (default: expected)", "COLUMN"),
        "population": _flag("populations, instead of --expected", "COLUMN"),
        "trials": _flag("binomial trials, instead of --expected", "COLUMN"),
        "name": _flag("area names", "COLUMN"),
        "coords": _flag("area centres on a plane", ("X", "Y"), nargs=2),
        "strata": _flag("age, sex and the like, in a long table", "COLUMN", nargs="+"),
        "reference_rates": _flag("a table of the strata and their rate", "FILE"),
        "censored": {"help": "fit a count such as <5 as below its bound", "action": "store_true"},
    },
    "map and neighbours": {
        "map": _flag("a GeoPackage, GeoJSON file or shapefile, zipped or not", "FILE"),
        "map_id": _flag("the map's ids, if the column differs from --id", "COLUMN"),
        "neighbours": _flag("GAL, GWT, INLA, GeoBUGS, an edge list or a matrix", "FILE"),
        "rule": {
            "help": "polygons share a point (queen, the default) or a side (rook)",
            "choices": ("queen", "rook"),
            "default": "queen",
        },
        "snap": _flag("close gaps between polygons up to this wide", "METRES", type=float),
        "join_islands": {"help": "join each island to its nearest area", "action": "store_true"},
        "nearest": _flag("neighbours are the K nearest centres", "K", type=int),
        "within": _flag("neighbours are the centres within this distance", "METRES", type=float),
    },
    "file formats": {
        "sheet": _flag("the workbook's sheet, if it has several", "NAME"),
        "layer": _flag("the map's layer, if it has several", "NAME"),
        "encoding": _flag("the table's code page, such as cp1250, if not Unicode", "NAME"),
        "decimal": _flag("the decimal mark, '.' or ',', if the table leaves it open", "MARK"),
    },
}


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the table of counts, and the flags that say how to read it."""
    parser.add_argument(
        "counts",
        type=Path,
        metavar="COUNTS",
        help="a table (CSV, TSV, xlsx, Parquet), or a map whose attributes hold the counts",
    )
    for title, flags in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)


def read_input(options: argparse.Namespace) -> AreaData:
    """The data that these flags describe."""
    given = {name: vars(options)[name] for flags in _FLAGS.values() for name in flags}
    if not (options.expected or options.population or options.trials):
        default = "population" if options.strata else "expected"
        given[default] = default
    return read(options.counts, **given)
