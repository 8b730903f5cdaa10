"""A fit's results as files that can be handed on."""

from pathlib import Path

import numpy as np
import pandas as pd

from dmtoolkit.atomic import FilePath, replacing, write_bytes
from dmtoolkit.errors import InputError
from dmtoolkit.output import explaining
from dmtoolkit.output.change import AREA_TRENDS, FORECAST, change_of
from dmtoolkit.output.tables import as_csv, as_xlsx
from dmtoolkit.results import display
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.over_time import can_forecast, cells_to_forecast
from dmtoolkit.results.own_results import charts_of
from dmtoolkit.results.rates import PER, has_rates, rate_table

MAP_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}
_YEARS = (1700, 2100)
_RATE_COLUMNS = {
    **{name: name for name in ("population", "raw_rate", "rate", "raw_crude_rate", "crude_rate")},
    **{name: f"rate_{name}" for name in ("lower", "upper")},
}
_ADJUSTED_COLUMNS = {
    name: f"adjusted_{name}" for name in ("risk", "lower", "upper", "p_above", "is_median")
}


def tables_of(fit: Fit) -> dict[str, pd.DataFrame]:
    """Every table that this fit has, by the name of its sheet or file."""
    tables = {"risks": fit.risks(), "summary": fit.summary()}
    if not posterior_of(fit).run.prior_only:
        measures = pd.concat([fit.criteria(), fit.smoothing()])
        tables["criteria"] = measures.rename_axis("measure").to_frame("value")
    tables["about"] = pd.DataFrame(index=pd.Index(_about(fit), name="about"))
    if has_rates(fit.data):
        tables["rates"] = rate_table(posterior_of(fit).data, tables["risks"])
    if fit.data.periods is not None:
        tables |= change_of(fit).tables()
    if fit.covariates:
        tables |= {"effects": fit.effects(), "adjusted_risks": fit.risks(adjusted=True)}
    return tables | _own_tables(fit)


def _own_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    charts, tables = charts_of(posterior_of(fit)), {}
    if "borders" in charts:
        tables["clusters"] = fit.clusters().to_frame()
        tables["borders"] = fit.borders().reset_index("other_id")
    if "sources" in charts:
        tables["sources"] = fit.sources()
    return tables


def _about(fit: Fit) -> list[str]:
    lines = [*display.heading(posterior_of(fit)), display.verdict(posterior_of(fit))]
    lines += [f"Caution: {caution}" for caution in fit.cautions]
    lines += explaining.assumptions(fit.data)
    if has_rates(fit.data):
        lines.append(explaining.rates(fit.data))
    if fit.data.periods is not None:
        lines += [AREA_TRENDS, *[FORECAST] * can_forecast(fit.data)]
    if fit.covariates:
        lines += [explaining.effects(fit.data), explaining.ADJUSTED]
    return lines


def by_area(fit: Fit) -> pd.DataFrame:
    """One table for a format that holds only one: the risks, then any rates and adjusted risks."""
    data = posterior_of(fit).data
    parts = [risks := fit.risks()]
    if has_rates(fit.data):
        parts.append(_renamed(rate_table(data, risks), _RATE_COLUMNS).assign(rate_per=PER))
    if fit.covariates:
        parts.append(_renamed(fit.risks(adjusted=True), _ADJUSTED_COLUMNS))
    table, censored = pd.concat(parts, axis="columns"), data.below > 0
    if censored.any():
        table["observed_at_least"] = np.where(censored, data.at_least, np.nan)
        table["observed_at_most"] = np.where(censored, data.below - 1, np.nan)
    if can_forecast(fit.data):
        table["is_forecast"] = cells_to_forecast(fit.data).ravel()
    return table


def _renamed(table: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    return table[[name for name in table if name in names]].rename(columns=names)


def export(fit: Fit, path: FilePath) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_bytes(path, as_csv(by_area(fit)))
    elif suffix == ".xlsx":
        write_bytes(path, as_xlsx(tables_of(fit)))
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
    import shapely

    from dmtoolkit.areas.shapes import on_a_plane

    shapes = fit.data.geometry
    if shapes is None:
        raise InputError("These data have no map. Give dm.read a map=, or export a table instead.")
    layers = {"risks": _with_dates(by_area(fit).reset_index())}
    if fit.data.periods is not None and driver == "GPKG":  # GeoJSON has only one layer
        layers["area_trends"] = fit.area_trends().reset_index()
    with warnings.catch_warnings(), replacing(path) as scratch:
        warnings.filterwarnings("ignore", ".*CRS|.*'crs' was not provided")
        options = {}
        if driver == "GeoJSON" and on_a_plane(shapes).crs is not None:
            # GDAL then writes longitude and latitude, cut at the date line and wound as below.
            options = {"RFC7946": "YES", "COORDINATE_PRECISION": "12"}
        elif driver == "GeoJSON":
            # Outer rings run anticlockwise and holes clockwise. A reader that works on the sphere
            # takes a ring that runs the other way for all the rest of the world.
            shapes = geopandas.GeoSeries(shapely.orient_polygons(shapes.to_numpy()), crs=shapes.crs)
        try:
            for name, table in layers.items():
                repeated = shapes.array[np.arange(len(table)) % len(shapes)]  # for each period
                frame = geopandas.GeoDataFrame(table, geometry=repeated)
                frame.to_file(scratch, driver=driver, layer=name, **options)
        except RuntimeError as error:  # GDAL's
            raise OSError(str(error)) from error


def _with_dates(table: pd.DataFrame) -> pd.DataFrame:
    """Where the periods are years, their first and last moments, by which QGIS can play them."""
    years = table.get("period")
    if years is None or years.dtype.kind != "i" or not years.between(*_YEARS).all():
        return table
    step = np.diff(years.unique()).min()
    start, following = (pd.to_datetime(it.astype(str), format="%Y") for it in (years, years + step))
    return table.assign(period_start=start, period_end=following - pd.Timedelta(seconds=1))
