"""A fit's results as files that can be handed on."""

from pathlib import Path

import pandas as pd

from dmtoolkit.errors import InputError
from dmtoolkit.output.atomic import FilePath, replacing, write_bytes
from dmtoolkit.output.tables import as_csv, as_xlsx
from dmtoolkit.results import display
from dmtoolkit.results.fit import Fit

MAP_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}


def tables_of(fit: Fit) -> dict[str, pd.DataFrame]:
    tables = {"risks": fit.risks(), "summary": fit.summary()}
    if not fit._run.prior_only:
        measures = pd.concat([fit.criteria(), fit.smoothing()])
        tables["criteria"] = measures.rename_axis("measure").to_frame("value")
    return tables


def export(fit: Fit, path: FilePath) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_bytes(path, as_csv(fit.risks()))
    elif suffix == ".xlsx":
        about = pd.DataFrame({"about": [*display.heading(fit), display.verdict(fit)]})
        write_bytes(path, as_xlsx(tables_of(fit) | {"about": about.set_index("about")}))
    elif suffix in MAP_DRIVERS:
        _write_map(fit, path, MAP_DRIVERS[suffix])
    elif suffix == ".html":
        from dmtoolkit.output.report import report

        report(fit, path)
    else:
        raise InputError(
            f"The name must end in .csv, .xlsx, .gpkg, .geojson or .html; got {Path(path).name!r}. "
            "To keep the whole fit, use save()."
        )


def _write_map(fit: Fit, path: FilePath, driver: str) -> None:
    import warnings

    import geopandas

    from dmtoolkit.areas.shapes import on_a_plane

    shapes = fit.data.geometry
    if shapes is None:
        raise InputError("These data have no map. Give dm.read a map=, or export a table instead.")
    frame = geopandas.GeoDataFrame(fit.risks().reset_index(), geometry=shapes.array)
    with warnings.catch_warnings(), replacing(path) as scratch:
        warnings.filterwarnings("ignore", ".*CRS|.*'crs' was not provided")
        if driver == "GeoJSON" and on_a_plane(shapes).crs is not None:
            frame = frame.to_crs(4326)  # all that the standard allows
        try:
            frame.to_file(scratch, driver=driver, layer="risks")
        except RuntimeError as error:  # GDAL's
            raise OSError(str(error)) from error
