"""Two chains side by side: their maps, their traces, and what their draws are worth."""

from html import escape

import numpy as np
from bokeh.models import ColumnDataSource, Line, Range1d, Scatter, Segment

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats
from dmtoolkit.inference.watching import RISK
from dmtoolkit.plots import scales
from dmtoolkit.plots.maps import set_areas
from dmtoolkit.plots.outlines import outlines
from dmtoolkit.plots.overlays import Pieces, border_pieces
from dmtoolkit.plots.style import COLOURS
from dmtoolkit.results.links import raw_risk, usual_risk
from dmtoolkit.ui.move_words import latest_moves, moves_table
from dmtoolkit.ui.parts.curves import LinePlot
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.race import Lane, Standing
from dmtoolkit.ui.readings import bold, name_of

NAMES = "Textbook sampler", "dmtoolkit's sampler"
_COLOURS, _DASHES = (COLOURS[1], COLOURS[0]), ("solid", "dashed")
_TEMPLATE = """
<div class="figures" data-part="kernel"></div>
<div class="figures" data-part="maps"></div>
<div class="figures" data-part="traces"></div>
<div class="figures" data-part="ess"></div>
<h2 class="inset">Proposals accepted</h2>
<p class="inset">A rejected proposal leaves the chain where it was. A draw straight from a
  conditional distribution is never rejected, and is not listed.</p>
<div class="figures">
  <div class="table" data-text="moves_0"></div>
  <div class="table" data-text="moves_1"></div>
</div>
"""
_MAP = (
    "One draw of the relative risks. Red is above 1, and blue below. The posterior mean is the "
    "average of very many such maps."
)
_CLUSTERS = " The black lines divide the clusters, and each dot is a cluster's centre."
_TRACE = (
    "The value after each step. A chain that mixes well crosses its whole range every few steps. "
    "One that mixes badly wanders, or stands still."
)
_ESS = (
    "The effective sample size (ESS) is the number of independent draws that would be worth as "
    "much as the chain so far. It is itself an estimate, and a rough one while it is small. A "
    "chain that has covered far less ground than the other is marked down for it."
)
_KERNEL = (
    "How strongly a source is felt at each distance, in the present draw. A split adds a step to "
    "the kernel's reach, and a merge takes one away."
)
_SIMILAR_COST = 1.5
_TRUSTED_ESS = 30  # below it, a chain that has hardly moved would be flattered
_SHRINK_FOR_SCALE = 2.0  # cases added to each area, so that raw zeros don't stretch the colours


class ChainMap:
    """A chain's present risks. If it has clusters, their borders and centres are drawn too."""

    def __init__(self, source: ColumnDataSource, column: str) -> None:
        self.card = MapCard(source, column, _MAP, tallest=300)
        self._borders = ColumnDataSource({name: [] for name in ("x0", "y0", "x1", "y1")})
        self._centres = ColumnDataSource({"x": [], "y": []})
        line = Segment(x0="x0", y0="y0", x1="x1", y1="y1", line_width=1.8, line_cap="round")
        self.card.plot.add_glyph(self._borders, line)
        dot = Scatter(x="x", y="y", size=6, fill_color="black", line_color="white")
        self.card.plot.add_glyph(self._centres, dot)

    def show_clusters(self, pieces: Pieces, centres: Floats) -> None:
        if len(centres) or len(self._centres.data["x"]):
            self._borders.data = pieces.columns()
            self._centres.data = {"x": centres[:, 0], "y": centres[:, 1]}
        self.card.write(caption=escape(_MAP + _CLUSTERS * bool(len(centres))))


class SamplerView:
    def __init__(self, data: AreaData) -> None:
        self._source = ColumnDataSource()
        set_areas(self._source, data)
        self.maps = [ChainMap(self._source, column) for column in ("textbook", "default")]
        self.maps[1].card.follow(self.maps[0].card)
        shared = Range1d(0, 1)
        self.traces = [
            LinePlot(name, "step", " ", _TRACE, height=200, y_range=shared) for name in NAMES
        ]
        self.ess = LinePlot("Effective sample size", "steps so far", "ESS", _ESS, height=200)
        self.kernel = LinePlot("The kernel now", "steps apart", "kernel", _KERNEL, height=200)
        self.kernel.plot.y_range.end, self.kernel.plot.xaxis.ticker.min_interval = 1.05, 1
        for plot in (*self.traces, self.ess, self.kernel):  # Bokeh complains of an empty plot
            plot.draw("chain0", [np.nan], [np.nan])
        self.ess.key = self.kernel.key = {f"chain{k}": name for k, name in enumerate(NAMES)}
        self.layout = Sheet(_TEMPLATE)
        cards: list[FigureCard] = [it.card for it in self.maps]
        self.layout.put(maps=cards, traces=self.traces, ess=[self.ess])
        self._set_data(data)

    def _set_data(self, data: AreaData) -> None:
        self._data, self._pairs = data, edges_of(data.graph.adjacency)[0]
        self._pieces: Pieces | None = None
        cases = np.nan_to_num(data.observed)
        shrunk = (cases + _SHRINK_FOR_SCALE) / (np.nan_to_num(data.expected) + _SHRINK_FOR_SCALE)
        known = shrunk[np.isfinite(raw_risk(data))]
        self._scale = scales.ratio_scale(known).in_units("relative risk")

    def show(self, standing: Standing) -> None:
        data = standing.settings.data
        if data is not self._data:
            set_areas(self._source, data)
            self._set_data(data)
            for each in self.maps:
                each.card.fit_to_map()
        label = label_of(standing.settings.followed, standing)
        for k, lane in enumerate(standing.lanes):
            self._show_map(k, lane, standing)
            self._show_trace(k, lane, standing, label)
            self.layout.write(
                **{f"moves_{k}": moves_table(NAMES[k], lane, standing.settings.prior)}
            )
        self._fit_traces(standing)
        self._show_ess(standing, label)
        self._show_kernels(standing)

    def _show_map(self, k: int, lane: Lane, standing: Standing) -> None:
        drawn, risks = self.maps[k], lane.present[RISK] / usual_risk(self._data)
        drawn.card.show(risks, self._scale, f"{NAMES[k]}: step {standing.steps:,}")
        latest = (
            latest_moves(lane, standing.settings.prior)
            if standing.last_steps == 1 and not k
            else ""
        )
        drawn.card.read_as(escape(f"A step {lane.step_in_words}. {latest}".strip()))
        if "cluster" not in lane.present:
            drawn.show_clusters(Pieces(np.zeros((0, 2, 2)), np.zeros(0, int)), np.zeros((0, 2)))
            return
        self._pieces = self._pieces or border_pieces(self._data, self._pairs)
        cluster = lane.present["cluster"].astype(int)
        divides = (cluster[self._pairs[0]] != cluster[self._pairs[1]])[self._pieces.border]
        pieces = Pieces(self._pieces.ends[divides], self._pieces.border[divides])
        drawn.show_clusters(pieces, outlines(self._data).centres[np.unique(cluster)])

    def _show_trace(self, k: int, lane: Lane, standing: Standing, label: str) -> None:
        plot, symbol = self.traces[k], label.partition(",")[0]
        steps = np.arange(standing.steps - len(lane.trace), standing.steps) + 1
        plot.draw("chain0", steps, lane.trace, line_color=_COLOURS[k], line_width=1.2)
        plot.plot.yaxis[0].axis_label = symbol
        plot.retitle(f"{NAMES[k]}: trace of {symbol}")
        plot.read_as(_worth_in_words(lane, standing.steps))

    def _fit_traces(self, standing: Standing) -> None:
        """Both have one scale. It changes seldom, or it would hide how far the chains move."""
        values = np.concatenate([lane.trace for lane in standing.lanes])
        is_whole = bool(np.all(values == values.round()))
        for plot in self.traces:
            plot.plot.yaxis.ticker.min_interval = float(is_whole)
        low, high, axis = values.min(), values.max(), self.traces[0].plot.y_range
        span = (high - low) or 1.0
        if low < axis.start or high > axis.end or span < (axis.end - axis.start) / 2:
            axis.update(start=float(low - 0.15 * span), end=float(high + 0.15 * span))

    def _show_ess(self, standing: Standing, label: str) -> None:
        for k, lane in enumerate(standing.lanes):
            style = {"line_color": _COLOURS[k], "line_width": 3, "line_dash": _DASHES[k]}
            self.ess.draw(f"chain{k}", standing.checkpoints, lane.ess, Line, **style)
        self.ess.make_room()
        self.ess.retitle(f"Effective sample size of {label}")
        textbook, default = (_steps_for_a_draw(lane, standing.steps) for lane in standing.lanes)
        self.ess.read_as(
            f"For one independent draw, the textbook sampler (solid orange) needs {textbook} "
            f"steps, and dmtoolkit's (dashed blue) {default}. {_cost_of_a_step(*standing.lanes)} "
            "A fit needs an ESS of 400."
        )

    def _show_kernels(self, standing: Standing) -> None:
        has_kernel = "kernel" in standing.lanes[0].present
        self.layout.put(kernel=[self.kernel] if has_kernel else [])
        if has_kernel:
            reaches = []
            for k, lane in enumerate(standing.lanes):
                kernel = lane.present["kernel"]
                style = {"line_color": _COLOURS[k], "line_width": 3, "line_dash": _DASHES[k]}
                self.kernel.draw(f"chain{k}", np.arange(len(kernel)), kernel, Line, **style)
                reaches.append(plural(int(np.count_nonzero(kernel)) - 1, "step"))
            self.kernel.read_as(
                f"The textbook sampler's kernel (solid orange) reaches <b>{reaches[0]}</b>, and "
                f"dmtoolkit's (dashed blue) <b>{reaches[1]}</b>."
            )


def label_of(name: str, standing: Standing) -> str:
    """What a trace is of, in words."""
    data, prior = standing.settings.data, standing.settings.prior
    if name == RISK:
        return f"risk, in {name_of(data, standing.area)}"
    if parameter := prior.parameters().get(name):
        return f"{parameter.symbol}, {parameter.meaning}"
    return prior.own_quantities()[name].label


def _worth_in_words(lane: Lane, steps: int) -> str:
    ess = lane.ess[-1]
    if ess < _TRUSTED_ESS:
        draws = "draw" if round(ess) == 1 else "draws"
        return (
            f"Its {steps:,} steps seem to be worth {bold(ess, '.0f')} independent {draws}, but so "
            "short a chain may not have seen how far it has to go. Play on, to learn its speed."
        )
    per_second = float(f"{ess / max(lane.seconds, 1e-6):.2g}")
    return (
        f"Its {steps:,} steps are worth about {bold(ess, ',.0f')} independent draws. "
        f"That is {bold(per_second, ',.0f')} for each second of computing."
    )


def _steps_for_a_draw(lane: Lane, steps: int) -> str:
    ess = lane.ess[-1]
    return f"{'at least' if ess < _TRUSTED_ESS else 'about'} {bold(steps / ess, ',.0f')}"


def _cost_of_a_step(textbook: Lane, default: Lane) -> str:
    """Counting steps alone would flatter the sampler that does more in each."""
    ratio = default.seconds / max(textbook.seconds, 1e-9)
    if ratio < _SIMILAR_COST:
        return ""
    return f"But each of dmtoolkit's steps takes {bold(ratio, ',.0f')} times as long."
