"""The data sets that come with dmtoolkit. None needs a network."""

import tomllib
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

from dmtoolkit.areas.bundled import folder
from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.ids import join, suggestion
from dmtoolkit.areas.parts import by_area
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

__all__ = ["Description", "describe", "load", "names"]


@dataclass(frozen=True, repr=False)
class Description:
    """What a data set holds and whose it is. `covariates` gives each column's meaning."""

    title: str
    notes: str
    source: str
    citation: str
    licence: str
    covariates: dict[str, str]

    def __repr__(self) -> str:
        covariates = [f"- `{name}`: {meaning}" for name, meaning in self.covariates.items()]
        return "\n\n".join(
            [
                self.title,
                self.notes,
                f"Source: {self.source}",
                f"Citation: {self.citation}",
                f"Licence: {self.licence}",
                "\n".join(["Covariates:", *covariates]) if covariates else "Covariates: none.",
            ]
        )


def names() -> list[str]:
    """The names that `load` and `describe` take."""
    return list(_catalogue())


def describe(name: str) -> Description:
    """A data set's title, source, citation, licence and covariates."""
    entry = _entry(name)
    return Description(**{field.name: entry[field.name] for field in fields(Description)})


def load(name: str) -> AreaData:
    """A data set with its neighbours, centres and map."""
    from dmtoolkit.reading.pipeline import read

    exposure = _entry(name)["exposure"]
    files = folder("data") / name
    data = read(
        files / "counts.csv",
        neighbours=files / "graph.gal",
        id="id",
        observed="observed",
        coords=("x", "y"),
        **{exposure: exposure},
    )
    # Importing geopandas takes longer than a small fit, so the map waits until it is asked for.
    data._geometry = partial(_shapes, name, data.ids)
    return data


def _shapes(name: str, ids: tuple[str, ...]) -> "GeoSeries":
    from dmtoolkit.reading.maps import read_map

    file = folder("data") / name / "map.gpkg"
    shapes = by_area(read_map(file), "id", file.name).geometry
    return shapes.iloc[join(ids, tuple(shapes.index), "the map")].rename_axis("id")


def _catalogue() -> dict[str, Any]:
    return tomllib.loads((folder("data") / "catalogue.toml").read_text(encoding="utf-8"))


def _entry(name: str) -> dict[str, Any]:
    catalogue = _catalogue()
    if not isinstance(name, str) or name not in catalogue:
        raise InputError(f"No data set is called {name!r}. {suggestion(name, catalogue)}")
    return catalogue[name]
