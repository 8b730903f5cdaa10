"""Saved fits, written and read. docs/results.md describes the format; nothing in it is pickled."""

import dataclasses
import json
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.counts import TotalWeights
from dmtoolkit.areas.data import PER_COUNT, Provenance, provenance_of, restore, whole_of
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.atomic import FilePath, replacing
from dmtoolkit.errors import InputError
from dmtoolkit.free_memory import room_for
from dmtoolkit.priors.storing.prior_records import from_record, is_bundled, to_record
from dmtoolkit.results import migration
from dmtoolkit.results.criteria import cpo
from dmtoolkit.results.diagnostics import Diagnostics
from dmtoolkit.results.posterior import Posterior, Run
from dmtoolkit.results.saved_records import Cell, DataRecord, Manifest
from dmtoolkit.version import __version__

if TYPE_CHECKING:
    from geopandas import GeoSeries

FORMAT, VERSION = "dmtoolkit fit", 2
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError),
    *(LookupError, ValueError, TypeError, AttributeError, MemoryError),
)


def save(posterior: Posterior, path: FilePath) -> None:
    data = whole_of(posterior.data)
    if not posterior.run.prior_only:
        cpo.rows_of(
            posterior, "quadrature"
        )  # the default CPO needs the sampler's states, which are not saved
    arrays = {f"draws/{name}": draws for name, draws in posterior.draws.items()}
    arrays |= {f"diagnostics/{name}": np.array(check) for name, check in posterior.checks.items()}
    arrays |= {f"cpo/{method}": values for method, values in posterior.ordinates.items()}
    own = {name: getattr(data, name) for name in PER_COUNT}
    own |= {"edges": edges_of(data.graph.adjacency)[0], "coords": data.graph.coords}
    own |= {
        f"weights_{name}": values for name, values in provenance_of(data).weights._asdict().items()
    }
    arrays |= {f"data/{name}": values for name, values in own.items() if values is not None}
    manifest: Manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "prior": to_record(posterior.prior),
        "prior_is_bundled": is_bundled(type(posterior.prior)),
        "covariates": posterior.covariates,
        "run": dataclasses.asdict(posterior.run),
        "arrays": list(arrays),
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
        archive.writestr("data.json", json.dumps(_describe(data)), zipfile.ZIP_DEFLATED)
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def _describe(data: AreaData) -> DataRecord:
    def cells(column: pd.Series) -> list[Cell]:
        values = column.astype(object).where(column.notna(), None).tolist()
        return [it if it is None or isinstance(it, str | int | float) else str(it) for it in values]

    shapes, index = data.geometry, data.table.index
    record: DataRecord = {
        "ids": data.ids,
        "names": data.names,
        "id_column": index.names[-1],
        "observed_column": provenance_of(data).observed_column,
        "has_neighbours": data.has_neighbours,
        "remarks": provenance_of(data).remarks,
        "strata": provenance_of(data).strata,
        "columns": [(_label(name), cells(column)) for name, column in data.table.items()],
        "levels": [
            cells(column.cat.categories.to_series()) if column.dtype == "category" else None
            for _, column in data.table.items()
        ],
        "shapes": None if shapes is None else shapes.to_wkb(hex=True).tolist(),
        "crs": None if shapes is None or shapes.crs is None else shapes.crs.to_wkt(),
    }
    if data.periods is not None:
        record["periods"], record["time_column"] = data.periods, _label(index.names[0])
    return record


def _label(name: object) -> str | int:
    return name if isinstance(name, int) else str(name)


def read(path: FilePath) -> Posterior:
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {file}. Check the name and the working folder.")
    try:
        with zipfile.ZipFile(file) as archive:
            return _read(archive, file.name)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file.name} is not a whole saved fit: it is cut short, damaged, or a file of another "
            "kind. Copy it again, or save the fit again."
        ) from error


def _read(archive: zipfile.ZipFile, name: str) -> Posterior:
    needed = sum(member.file_size for member in archive.infolist())
    if needed > room_for(needed).spare:
        raise InputError(f"{name} needs {needed / 1e9:,.1f} GB of memory. Use a larger computer.")
    manifest: Manifest = json.loads(archive.read("manifest.json"))
    if manifest["format"] != FORMAT:
        raise ValueError(manifest["format"])
    if manifest["version"] > VERSION:
        raise InputError(
            f"{name} was saved by dmtoolkit {manifest.get('written_by')} in format "
            f"{manifest['version']}, and this dmtoolkit reads up to {VERSION}. Upgrade it."
        )
    groups: dict[str, dict[str, np.ndarray]] = {
        "draws": {},
        "diagnostics": {},
        "cpo": {},
        "data": {},
    }
    for entry in manifest["arrays"]:
        group, key = entry.split("/")
        with archive.open(f"{entry}.npy") as member:
            groups[group][key] = np.lib.format.read_array(member, allow_pickle=False)
    record: DataRecord = json.loads(archive.read("data.json"))
    prior = from_record(manifest["prior"], migration.names_a_bundled_prior(manifest))
    if manifest["version"] == 1:
        migration.from_format_1(manifest, record, groups)
    data = cells_of(_rebuild(record, groups["data"]))
    run = manifest["run"].copy()
    run |= {key: tuple(it) for key, it in run.items() if isinstance(it, list)}
    if manifest["version"] == 1:
        risk = groups["draws"]["risk"]
        run["cautions"] = migration.cautions_of_format_1(manifest, data, prior, risk)
    checks = {key: Diagnostics(*values) for key, values in groups["diagnostics"].items()}
    covariates = tuple(manifest["covariates"])
    return Posterior(data, prior, covariates, groups["draws"], Run(**run), checks, groups["cpo"])


def _rebuild(record: DataRecord, arrays: dict[str, np.ndarray]) -> AreaData:
    ids, edges = tuple(record["ids"]), arrays["edges"]
    upper = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(len(ids),) * 2)
    index = pd.Index(ids, name=record["id_column"])
    periods, rows = None, index
    if "periods" in record:
        periods = tuple(record["periods"])
        rows = pd.MultiIndex.from_product(
            [periods, index], names=[record["time_column"], index.name]
        )
    columns = [
        pd.Series(cells if levels is None else pd.Categorical(cells, levels), rows, name=name)
        for (name, cells), levels in zip(record["columns"], record["levels"], strict=True)
    ]
    provenance = Provenance(
        observed_column=record["observed_column"],
        weights=TotalWeights(*(arrays[f"weights_{name}"] for name in TotalWeights._fields)),
        remarks=tuple(record["remarks"]),
        strata=tuple(record["strata"]),
    )
    return restore(
        provenance,
        partial(_shapes, record["shapes"], index, record["crs"]) if record["shapes"] else None,
        table=pd.concat(columns, axis="columns"),
        ids=ids,
        names=tuple(record["names"]),
        graph=Graph(upper + upper.T, ids, arrays.get("coords")),
        has_neighbours=record["has_neighbours"],
        periods=periods,
        **{name: arrays.get(name) for name in PER_COUNT},
    )


def _shapes(hexadecimal: list[str], index: pd.Index, crs: str | None) -> "GeoSeries":
    import geopandas

    return geopandas.GeoSeries.from_wkb(hexadecimal, crs=crs).set_axis(index)
