"""The results that only some priors have. Each prior's own module says which, and what they are."""

from typing import TypeVar

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.common.charts import Band, Borders, Cells, Chances, Chart
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.tables import describe_draws

Kind = TypeVar("Kind", bound=Chart)


def area_columns(posterior: Posterior) -> dict[str, Floats]:
    """The posterior mean of all that the prior has for each area, and any further columns."""
    names = [name for name in posterior.per_area if name != "risk"]
    means = {name: posterior.draws[name].mean(axis=(0, 1)) for name in names}
    columns = means | posterior.prior.own_columns(posterior.draws)
    # With periods, an area has the same value in all of them.
    return {name: np.resize(values, posterior.data.n) for name, values in columns.items()}


def charts_of(posterior: Posterior) -> dict[str, Chart]:
    return posterior.prior.own_charts(posterior.draws, posterior.data)


def chart_of(posterior: Posterior, name: str, kind: type[Kind], owners: str) -> Kind:
    """One of a fit's own results. `owners` names the priors that have it, for the refusal."""
    chart = charts_of(posterior).get(name)
    if not isinstance(chart, kind):
        raise _lacking(posterior, owners)
    return chart


def chances(posterior: Posterior, name: str, owners: str) -> pd.Series:
    chart = chart_of(posterior, name, Chances, owners)
    values = pd.RangeIndex(chart.first, chart.first + len(chart.posterior), name=name)
    return pd.Series(chart.posterior, values, name="probability")


def borders(posterior: Posterior, owners: str) -> pd.DataFrame:
    chart, data = chart_of(posterior, "borders", Borders, owners), posterior.data
    (ids, other_ids), (names, other_names) = (
        np.array(it, object)[chart.pairs] for it in (data.ids, data.names)
    )
    index = pd.MultiIndex.from_arrays([ids, other_ids], names=["id", "other_id"])
    risk = np.median(posterior.draws["risk"], axis=(0, 1))[chart.pairs]
    columns = {"name": names, "other_name": other_names, "probability": chart.chances}
    table = pd.DataFrame(columns | {"ratio": risk[0] / risk[1]}, index)
    return table.sort_values("probability", ascending=False, kind="stable")


def cells(posterior: Posterior, name: str, owners: str, level: float, hpd: bool) -> pd.DataFrame:
    chart = chart_of(posterior, name, Cells, owners)
    columns = dict(zip("xy", chart.centres.T, strict=True))
    return pd.DataFrame(columns | describe_draws(chart.draws, level, hpd)).rename_axis("cell")


def band(posterior: Posterior, name: str, owners: str, level: float, hpd: bool) -> pd.DataFrame:
    chart = chart_of(posterior, name, Band, owners)
    axis = posterior.prior.own_quantities()[name].axis
    return pd.DataFrame(describe_draws(chart.draws, level, hpd)).rename_axis(axis)


def spatial_share(posterior: Posterior, level: float, hpd: bool) -> pd.Series:
    if "spatial_share" not in posterior.draws:
        raise _lacking(posterior, "a prior with two parts, such as BYM2,")
    columns = describe_draws(posterior.draws["spatial_share"][..., None], level, hpd)
    return pd.DataFrame(columns).iloc[0].rename("spatial share")


def _lacking(posterior: Posterior, owners: str) -> InputError:
    return InputError(f"Only a fit of {owners} has this; this one is of {posterior.prior!r}.")
