"""Maps whose shapes are sent once, and whose colours can then change."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
)

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.outlines import outlines
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.style import GREY, PALE_GREY, new_figure, plain
from dmtoolkit.priors.base import Areas
from dmtoolkit.results.links import usual_risk

_THREE_FIGURES = "return Number.isFinite(value) ? String(+value.toPrecision(3)) : 'none'"
_PER_AREA = {
    "lam": ("Mean λ: low where an area is unlike its neighbours", scales.SHARE),
    "p_outlier": ("P(ψ < 1): high at outliers", scales.PROBABILITY),
    "psi": ("Mean ψ: low at outliers", None),
    "p": ("Mean p: low where the part that jumps prevails", scales.SHARE),
}


class AreaMap:
    """A choropleth in true proportions. Areas with no value are grey."""

    def __init__(self, areas: Areas, **options: Any) -> None:
        self.outlines = shapes = outlines(areas)
        names = areas.names if isinstance(areas, AreaData) else [f"area {id}" for id in areas.ids]
        columns = {"xs": shapes.xs, "ys": shapes.ys, "name": list(names), "id": list(areas.ids)}
        blank = np.full(areas.n, np.nan, np.float32)
        self.source = ColumnDataSource({**columns, "value": blank, "shade": blank})
        height = int(np.clip(700 / shapes.aspect + 50, 160, 520))
        settings: dict[str, Any] = {
            "height": height,
            "match_aspect": True,
            "tools": "pan,wheel_zoom,reset,save",
        }
        self.figure = new_figure(x_axis_type=None, y_axis_type=None, **settings | options)
        self.figure.x_range.range_padding = self.figure.y_range.range_padding = 0.03
        self._mapper = LinearColorMapper(palette=scales.SHARE.palette, nan_color=PALE_GREY)
        self.shapes = self.figure.multi_polygons(
            "xs",
            "ys",
            source=self.source,
            fill_color={"field": "shade", "transform": self._mapper},
            line_color=GREY,
            line_width=0.5 if areas.n < 1000 else 0.2,
            line_alpha=0.6,
        )
        self.shapes.nonselection_glyph = None
        self.shapes.selection_glyph = self.shapes.glyph.clone(line_color="black", line_width=2.5)
        self.figure.add_tools(
            HoverTool(
                tooltips="<b>@name</b><br>@value{custom}",
                formatters={"@value": CustomJSHover(code=_THREE_FIGURES)},
                renderers=[self.shapes],
                point_policy="follow_mouse",
                visible=False,
            )
        )
        self._bar = ColorBar(color_mapper=self._mapper, ticker=FixedTicker(), width=12, padding=4)
        self._bar.major_label_text_font_size = "12px"
        self.figure.add_layout(self._bar, "right")

    def show(self, values: Floats, scale: Scale, title: str | None = None) -> "AreaMap":
        ticks = scale.position(scale.ticks).tolist()
        low, high = scale.position([scale.low, scale.high])
        self._mapper.update(palette=scale.palette, low=low, high=high)
        self._bar.ticker.ticks = ticks
        labels = (
            f"{float(f'{tick:.2g}' if scale.logarithmic else tick):g}" for tick in scale.ticks
        )
        self._bar.major_label_overrides = dict(zip(ticks, labels, strict=True))
        with np.errstate(over="ignore"):
            shade = scale.position(values).astype(np.float32)
            self.source.data.update(value=np.asarray(values, np.float32), shade=shade)
        if title is not None:
            self.figure.title.text = plain(title)
        return self


def column_style(data: AreaData, column: str, *maps: Floats) -> tuple[Scale, str]:
    """The scale that these maps of one column of risks share, and a title."""
    usual = usual_risk(data) if data.informative.any() else 0.5
    risk = "relative risk" if data.family == "poisson" else "probability"
    on_risk_scale = {
        "risk": f"Smoothed {risk}",
        "median": f"Median {risk}",
        "lower": f"Lower bound of the {risk}",
        "upper": f"Upper bound of the {risk}",
    }
    if column in on_risk_scale:
        return scales.ratio_scale(*maps, centre=usual), on_risk_scale[column]
    if column == "smr":
        return scales.ratio_scale(*maps), "Raw SMR (observed ÷ expected)"
    if column == "p_above":
        return scales.PROBABILITY, f"Chance that the {risk} is above {usual:.3g}"
    if column in _PER_AREA:
        title, scale = _PER_AREA[column]
        return scale or scales.amount_scale(*maps), title
    title = f"Uncertainty: posterior sd of the {risk}" if column == "sd" else column
    return scales.amount_scale(*maps), title


def plot_estimate(
    data: AreaData, risks: pd.DataFrame, column: str, approximate: bool = False, **options: Any
) -> Any:
    """A map of one column of a table of risks."""
    numeric = risks.select_dtypes("number")
    if column not in numeric:
        raise InputError(f"No column {column!r} can be mapped. Choose {', '.join(numeric)}.")
    values = numeric[column].to_numpy(float)
    scale, title = column_style(data, column, values)
    title = options.pop("title", title + " (approximation)" * approximate)
    return AreaMap(data, **options).show(values, scale, title).figure
