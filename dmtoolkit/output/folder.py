"""The folder of results that `dmtoolkit fit` writes."""

from collections.abc import Sequence
from pathlib import Path

from dmtoolkit.atomic import write_bytes
from dmtoolkit.errors import InputError
from dmtoolkit.output.export import tables_of
from dmtoolkit.output.tables import as_csv, as_xlsx
from dmtoolkit.priors import Prior
from dmtoolkit.results.fit import Fit

_MAPS = ("risks.gpkg", "risks.geojson")
_TABLES = (
    "risks",
    "summary",
    "criteria",
    "rates",
    "effects",
    "adjusted_risks",
    "clusters",
    "borders",
    "sources",
    "trend",
    "area_trends",
    "variance_split",
    "forecast",
)
_NAMES = (
    *(f"{table}.csv" for table in (*_TABLES, "comparison")),
    *("results.xlsx", "report.html", "fit.dmfit", *_MAPS),
)


def plan_folders(out: Path, priors: Sequence[Prior], inputs: Sequence[Path]) -> dict[str, Path]:
    """Name each prior and make its folder, before the wait, and never over an input."""
    kinds = [type(prior).__name__ for prior in priors]
    names = [
        kind if kinds.count(kind) == 1 else f"{kind}-{kinds[: k + 1].count(kind)}"
        for k, kind in enumerate(kinds)
    ]
    folders = {name: out if len(names) == 1 else out / name for name in names}
    planned = [folder / name for folder in (out, *folders.values()) for name in _NAMES]
    for path in map(Path.expanduser, inputs):
        # Not by name: on many disks Rates.csv is rates.csv.
        if path.exists() and any(it.exists() and it.samefile(path) for it in planned):
            raise InputError(f"The results would overwrite {path}. Choose another --out folder.")
    for folder in folders.values():
        folder.mkdir(parents=True, exist_ok=True)
    return folders


def write_folder(fit: Fit, folder: Path) -> None:
    fit.save(folder / "fit.dmfit")
    tables = tables_of(fit)
    for name in filter(tables.__contains__, _TABLES):
        write_bytes(folder / f"{name}.csv", as_csv(tables[name]))
    write_bytes(folder / "results.xlsx", as_xlsx(tables))
    for name in _MAPS if fit.data.geometry is not None else ():
        fit.export(folder / name)
