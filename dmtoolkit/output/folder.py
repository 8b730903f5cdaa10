"""The folder of results that `dmtoolkit fit` writes."""

from collections.abc import Sequence
from pathlib import Path

from dmtoolkit.errors import InputError
from dmtoolkit.output.atomic import write_bytes
from dmtoolkit.output.export import tables_of
from dmtoolkit.output.tables import as_csv
from dmtoolkit.priors import Prior
from dmtoolkit.results.fit import Fit

_MAPS = ("risks.gpkg", "risks.geojson")
_NAMES = ("risks.csv", "summary.csv", "criteria.csv", "comparison.csv", "results.xlsx", *_MAPS)


def plan_folders(out: Path, priors: Sequence[Prior], inputs: Sequence[Path]) -> dict[str, Path]:
    """Name each prior and make its folder, before the wait, and never over an input."""
    kinds = [type(prior).__name__ for prior in priors]
    names = [
        kind if kinds.count(kind) == 1 else f"{kind}-{kinds[: k + 1].count(kind)}"
        for k, kind in enumerate(kinds)
    ]
    folders = {name: out if len(names) == 1 else out / name for name in names}
    written = {(folder / name).resolve() for folder in (out, *folders.values()) for name in _NAMES}
    for path in inputs:
        if path.resolve() in written:
            raise InputError(f"The results would overwrite {path}. Choose another --out folder.")
    for folder in folders.values():
        folder.mkdir(parents=True, exist_ok=True)
    return folders


def write_folder(fit: Fit, folder: Path) -> None:
    fit.save(folder / "fit.dmfit")
    for name, table in tables_of(fit).items():
        write_bytes(folder / f"{name}.csv", as_csv(table))
    for name in ("results.xlsx", *(_MAPS if fit.data.geometry is not None else ())):
        fit.export(folder / name)
