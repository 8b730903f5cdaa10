"""Maps whose shapes are sent once, and whose colours can then change."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    DataRange1d,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
)

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.graph import outline
from dmtoolkit.areas.ids import plural
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.outlines import outlines
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.style import COLOURS, GREY, PALE_GREY, new_figure, plain, tidy_legend
from dmtoolkit.priors.base import Areas, graph_of
from dmtoolkit.priors.structure import edges_of
from dmtoolkit.results.display import significant
from dmtoolkit.results.links import usual_risk
from dmtoolkit.results.rates import PER, has_rates, is_standardised, rate_at_unit_risk, rate_table

_STRIP = 10  # width over height
_THREE_FIGURES = "return Number.isFinite(value) ? String(+value.toPrecision(3)) : 'none'"
_RATES = {
    "rate": "Smoothed",
    "raw_rate": "Raw",
    "crude_rate": "Smoothed crude",
    "raw_crude_rate": "Raw crude",
}
_RAW = ("observed", "expected", "smr", "raw_risk", "raw_rate", "raw_crude_rate")
_MEANS = ("risk", "relative_risk", "rate", "crude_rate")
_PER_AREA = {
    "lam": ("Mean λ: low where an area is unlike its neighbours", scales.SHARE),
    "p_outlier": ("P(ψ < 1): high at outliers", scales.PROBABILITY),
    "psi": ("Mean ψ: low at outliers", None),
    "p": ("Mean p: low where the part that jumps prevails", scales.SHARE),
}


def area_source(areas: Areas) -> ColumnDataSource:
    """Shapes and names. Figures that share a source send them once, and select together."""
    shapes = outlines(areas)
    names = areas.names if isinstance(areas, AreaData) else areas.ids
    names = tuple(f"area {name}" for name in names) if names == areas.ids else names
    source = ColumnDataSource({"xs": shapes.xs, "ys": shapes.ys, "name": list(names)})
    source.tags = [shapes.aspect]
    return source


def hover_on(renderer: Any, column: str) -> HoverTool:
    return HoverTool(
        tooltips=f"<b>@name</b><br>@{column}{{custom}}",
        formatters={f"@{column}": CustomJSHover(code=_THREE_FIGURES)},
        renderers=[renderer],
        point_policy="follow_mouse",
        visible=False,
    )


class AreaMap:
    """A choropleth in true proportions; a line of areas is a strip. Grey means no value."""

    def __init__(self, source: ColumnDataSource, column: str = "value", **options: Any) -> None:
        self.source, self._column, self._shade = source, column, f"{column}_shade"
        n, (aspect,) = len(source.data["name"]), source.tags
        source.data.update(dict.fromkeys((column, self._shade), np.full(n, np.nan, np.float32)))
        settings: dict[str, Any] = {
            "height": int(np.clip(700 / aspect + 50, 130, 520)),
            "match_aspect": aspect < _STRIP,
            "tools": "pan,wheel_zoom,tap,reset,save",
            "x_range": DataRange1d(range_padding=0.03),
            "y_range": DataRange1d(range_padding=0.03),
        }
        self.figure = new_figure(x_axis_type=None, y_axis_type=None, **settings | options)
        self._mapper = LinearColorMapper(palette=scales.SHARE.palette, nan_color=PALE_GREY)
        shapes = self.figure.multi_polygons(
            "xs",
            "ys",
            source=source,
            fill_color={"field": self._shade, "transform": self._mapper},
            line_color=GREY,
            line_width=0.5,
            line_alpha=0.6 if n < 1000 and aspect < 100 else 0,
        )
        shapes.nonselection_glyph = None
        shapes.selection_glyph = shapes.glyph.clone(
            line_color="black", line_width=2.5, line_alpha=1
        )
        self.figure.add_tools(hover_on(shapes, column))
        self._bar = ColorBar(color_mapper=self._mapper, ticker=FixedTicker(), width=12, padding=4)
        self._bar.major_label_text_font_size = "12px"
        self.figure.add_layout(self._bar, "right")
        self._scale: Scale | None = None

    def show(self, values: Floats, scale: Scale, title: str | None = None) -> "AreaMap":
        if scale != self._scale:
            self._scale, ticks = scale, scale.position(scale.ticks).tolist()
            low, high = scale.position([scale.low, scale.high])
            self._mapper.update(palette=scale.palette, low=low, high=high)
            labels = dict(zip(ticks, scale.labels(), strict=True))
            self._bar.ticker.ticks, self._bar.major_label_overrides = ticks, labels
        with np.errstate(over="ignore"):
            columns = {self._column: values, self._shade: scale.position(values)}
            columns = {key: np.asarray(it, np.float32) for key, it in columns.items()}
        if not all(np.array_equal(self.source.data.get(key), it) for key, it in columns.items()):
            self.source.data.update(columns)
        if title is not None:
            self.figure.title.text = plain(title)
        return self

    def follow(self, other: "AreaMap") -> None:
        """Pan and zoom with another map."""
        self.figure.update(x_range=other.figure.x_range, y_range=other.figure.y_range)


def column_style(data: AreaData, column: str, *maps: Floats, per: float = PER) -> tuple[Scale, str]:
    """The scale that these maps of one column of risks or of rates share, and a title."""
    usual = usual_risk(data)
    if column in _RATES:
        kind = "standardised rate" if is_standardised(data) and "crude" not in column else "rate"
        title = f"{_RATES[column]} {kind} per {per:,.10g}"
        return scales.ratio_scale(*maps, centre=usual * rate_at_unit_risk(data, per)), title
    risk = "relative risk" if data.family == "poisson" else "probability"
    on_risk_scale = {
        "risk": f"Smoothed {risk}",
        "raw_risk": "Raw proportion (cases ÷ trials)",
        "median": f"Median {risk}",
        "lower": f"Lower bound of the {risk}",
        "upper": f"Upper bound of the {risk}",
    }
    ratios = {"smr": "Raw SMR (observed ÷ expected)", "relative_risk": "Smoothed relative risk"}
    amounts = {"sd": f"Uncertainty: posterior sd of the {risk}", "mcse": "Monte Carlo error"}
    if column in on_risk_scale:
        return scales.ratio_scale(*maps, centre=usual), on_risk_scale[column]
    if column in ratios:
        return scales.ratio_scale(*maps), ratios[column]
    if column == "p_above":
        shown = "1" if usual == 1 else significant(usual)
        return scales.PROBABILITY, f"Chance that the {risk} is above {shown}"
    if column in _PER_AREA:
        title, scale = _PER_AREA[column]
        return scale or scales.amount_scale(*maps), title
    return scales.amount_scale(*maps), amounts.get(column, column)


def plot_estimate(
    data: AreaData,
    risks: pd.DataFrame,
    column: str,
    approximate: bool = False,
    adjusted: bool = False,
    per: float = PER,
    **options: Any,
) -> Any:
    """A map of one column of a table of risks, or of the rates that follow from it.

    Its colour scale is that of the values in `like`, if they are given.
    """
    table = rate_table(data, risks, per) if column in _RATES else risks
    if column not in table.select_dtypes("number"):
        choices = [*risks.select_dtypes("number"), *(["rate", "raw_rate"] * has_rates(data))]
        raise InputError(f"No column {column!r} can be mapped. Choose {', '.join(choices)}.")
    values = table[column].to_numpy(float)
    like = options.pop("like", table[["raw_rate", "rate"]] if column in _RATES else values)
    scale, title = column_style(data, column, np.asarray(like, float).ravel(), per=per)
    if column not in _RAW:
        title += ", after the covariates" * adjusted + " (approximation)" * approximate
    if column in _MEANS and "is_median" in table:
        title += f" (median in {plural(table.is_median.sum(), 'area')})"
    title = options.pop("title", title)
    return AreaMap(area_source(data), **options).show(values, scale, title).figure


def area_map(
    areas: Areas,
    values: Any,
    title: str = "",
    scale: str = "auto",
    *,
    like: Any = None,
    **options: Any,
) -> Any:
    """A map of any values, one for each area.

    `scale` is "ratio" (diverging about 1 on a log scale), "signed" (diverging about 0), "amount",
    or "auto", which is "signed" where any value is negative and otherwise "amount". Maps that are
    to be compared share a scale if each is given the same values in `like`.
    """
    values = np.asarray(values, float)
    like = values if like is None else np.asarray(like, float).ravel()
    makers = {
        "ratio": scales.ratio_scale,
        "signed": scales.signed_scale,
        "amount": scales.amount_scale,
    }
    if scale == "auto":
        scale = "signed" if np.any(like < 0) else "amount"
    if values.shape != (areas.n,) or scale not in makers:
        raise InputError(
            f"A map needs {areas.n} values and one of the scales {', '.join(makers)}; "
            f"got the shape {values.shape} and {scale!r}."
        )
    return AreaMap(area_source(areas), **options).show(values, makers[scale](like), title).figure


def neighbours(areas: Areas, **options: Any) -> Any:
    """A map with a line between each pair of neighbours, and a ring round each island."""
    graph, shapes = graph_of(areas), outlines(areas)
    drawn = AreaMap(area_source(areas), **options)
    title = f"Neighbours: {outline(graph)}"
    drawn.show(
        graph.degrees.astype(float),
        scales.Scale(["#f0f0f0"], 0, max(graph.degrees.max(), 1)),
        title,
    )
    drawn._bar.visible = False
    (x0, x1), (y0, y1) = np.moveaxis(shapes.centres[edges_of(graph.adjacency)[0]], -1, 0)
    drawn.figure.segment(x0, y0, x1, y1, color=COLOURS[0], line_width=1 if graph.n < 1000 else 0.4)
    if len(islands := shapes.centres[graph.degrees == 0]):
        ring = {"size": 16, "fill_color": None, "line_color": COLOURS[1], "line_width": 3}
        drawn.figure.scatter(*islands.T, **ring, legend_label="island")
        tidy_legend(drawn.figure)
    return drawn.figure
