"""Line plots that follow a slider. Each is built once, and then only given new numbers."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    Glyph,
    GlyphRenderer,
    Legend,
    LegendItem,
    Line,
    Plot,
    Range1d,
    Scatter,
    Span,
)

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.plots.scales import round_up
from dmtoolkit.plots.series import DASHES
from dmtoolkit.plots.style import COLOURS, GREY, new_figure, plain, with_plain_log_labels
from dmtoolkit.ui.parts.figures import FigureCard, copy_of

Numbers = Floats | Integers | Sequence[float]

_NOTHING = np.zeros(0)
_NEAR = 0.35  # of a slider's length


class LinePlot(FigureCard):
    """A plot whose lines are added when they are first needed."""

    def __init__(self, title: str, x: str, y: str, caption: str, **options: object) -> None:
        across = DataRange1d(range_padding=0.04, syncable=False)
        settings = {"height": 220, "tools": "", "min_border_left": 56}
        settings |= {"y_range": Range1d(0, 1), "x_range": across}
        super().__init__(new_figure(title, x, y, **settings | options), caption)
        self._renderers: dict[str, GlyphRenderer] = {}
        self._has_room = False
        self.key: dict[str, str] = {}  # the labels of the lines, for a file's legend
        for axis in ("x", "y"):
            if options.get(f"{axis}_axis_type") == "log":
                with_plain_log_labels(getattr(self.plot, f"{axis}axis")[0], [1])

    def drawn(self, name: str) -> dict[str, Floats]:
        """The x and y of a line, or of a set of dots."""
        if name not in self._renderers:
            return {"x": _NOTHING, "y": _NOTHING}
        return dict(self._renderers[name].data_source.data)

    def draw(
        self, name: str, x: Numbers, y: Numbers, kind: type[Glyph] = Line, **style: object
    ) -> None:
        data = {"x": np.array(x, float), "y": np.array(y, float)}
        before = self.drawn(name)
        if name not in self._renderers and len(x):
            glyph = kind(x="x", y="y", **style)
            self._renderers[name] = self.plot.add_glyph(ColumnDataSource(data), glyph)
        elif not all(np.array_equal(before[axis], data[axis]) for axis in "xy"):
            self._renderers[name].data_source.data = data
        if len(x):
            self._renderers[name].glyph.update(**style)

    def erase(self, *names: str) -> None:
        for name in names:
            self.draw(name, _NOTHING, _NOTHING)

    def forget_range(self) -> None:
        """Let `make_room` fit the y axis closely next time, since the lines are of a new thing."""
        self._has_room = False

    def make_room(self, is_signed: bool = False) -> None:
        """Fit the y axis to the lines, but seldom: an axis that follows a curve hides its moves."""
        heights = np.concatenate([_NOTHING, *(self.drawn(name)["y"] for name in self._renderers)])
        self._fit_axis(heights, is_signed)

    def _fit_axis(self, heights: Floats, is_signed: bool = False) -> None:
        needed, axis = np.abs(heights[np.isfinite(heights)]).max(initial=0), self.plot.y_range
        if not (self._has_room and axis.end / 4 < needed <= axis.end):
            self._has_room = True
            end = 1.05 * round_up(needed)
            axis.update(start=-end if is_signed else 0, end=end)

    def on_paper(self) -> Plot:
        named = {name: label for name, label in self.key.items() if len(self.drawn(name)["x"])}
        items = [
            LegendItem(label=plain(label), renderers=[self._renderers[name]])
            for name, label in named.items()
        ]
        legend = [Legend(items=items, border_line_color=None, location="top_left")] if items else []
        return copy_of(self.plot, below=[*self.plot.below, *legend], height=300)


class Curves(LinePlot):
    """A line for each of up to three priors, in that prior's colour."""

    def show(self, k: int, x: Floats | Integers, y: Floats) -> None:
        """Values at the same x are drawn as dots, with the line through their mean."""
        present, index = np.unique(x, return_inverse=True)
        means = np.bincount(index, y) / np.bincount(index)
        # Dots that all lie on the line would add nothing, unless there is only one.
        has_dots = len(present) == 1 or not np.allclose(means[index], y)
        dots_x, dots_y = (x, y) if has_dots else (_NOTHING, _NOTHING)
        dot_style = {"fill_color": COLOURS[k], "fill_alpha": 0.45, "line_color": None, "size": 5}
        self.draw(f"dots{k}", dots_x, dots_y, kind=Scatter, **dot_style)
        style = {"line_color": COLOURS[k], "line_width": 3, "line_dash": DASHES[k]}
        self.draw(f"line{k}", present.astype(float), means, kind=Line, **style)

    def hide(self, k: int) -> None:
        self.erase(f"dots{k}", f"line{k}")

    def show_reference(self, x: Numbers, y: Numbers, label: str) -> None:
        """A broad grey line, to compare the others with."""
        self.draw("reference", x, y, line_color=GREY, line_width=8, line_alpha=0.4)
        self.key["reference"] = label


class CorrelationCurves(Curves):
    def __init__(self, title: str, caption: str, **options: object) -> None:
        options |= {"y_range": Range1d(-0.4, 1.05)}
        super().__init__(title, "steps apart", "correlation", caption, **options)
        self.plot.add_layout(Span(location=0, dimension="width", line_color=GREY))
        self.plot.xaxis.ticker.min_interval = 1

    def show_from(self, k: int, steps: Integers, correlation: Floats) -> None:
        """Areas that can't be reached, which are −1 steps away, are left out."""
        self.show(k, steps[steps >= 0], correlation[steps >= 0])

    def make_room(self, is_signed: bool = True) -> None:
        lowest = min((self.drawn(name)["y"].min(initial=0) for name in self._renderers), default=0)
        self.plot.y_range.start = next(it for it in (-0.1, -0.4, -1.05) if it < lowest)


class SweepPlot(LinePlot):
    """A quantity over a slider's whole range: bold as far as the slider stands, and pale beyond."""

    def __init__(self, title: str, y: str, caption: str, **options: object) -> None:
        super().__init__(title, " ", y, caption, **options)
        # Bokeh complains of a plot with nothing in it, as this is until its numbers are ready.
        self.draw("dot", [np.nan], [np.nan], Scatter)
        self.heights_in_view = _NOTHING
        self._along, self._here, self._colour = _NOTHING, (0.0, 0.0, 0.0), COLOURS[0]

    def show(self, along: Floats, x: Floats, y: Floats, label: str) -> None:
        """`along` has each point's position on the slider."""
        self._along = along
        self.draw("whole", x, y, line_color=self._colour, line_width=3, line_alpha=0.35)
        self.plot.xaxis[0].axis_label = label
        self._draw_to_here()

    def mark(self, along: float, x: float, y: float, k: int = 0) -> None:
        self._here, self._colour = (along, x, y), COLOURS[k]
        self.draw("dot", [x], [y], Scatter, size=13, fill_color=self._colour, line_color="white")
        self._draw_to_here()

    def _draw_to_here(self) -> None:
        (along, x, y), whole = self._here, self.drawn("whole")
        passed = self._along < along
        points = np.append(whole["x"][passed], x), np.append(whole["y"][passed], y)
        self.draw("passed", *points, line_color=self._colour, line_width=3)

    def make_room(self, is_signed: bool = False, near_dot: bool = False) -> None:
        """With `near_dot`, the far parts of the curve may run off the top."""
        along, _, height = self._here
        is_kept = np.abs(self._along - along) < (_NEAR if near_dot else np.inf)
        self.heights_in_view = self.drawn("whole")["y"][is_kept]
        self._fit_axis(np.append(self.heights_in_view, height))

    def label_positions(self, labels: dict[float, str]) -> None:
        """Label an x axis that runs along the slider with the slider's own values."""
        axis = self.plot.xaxis[0]
        if not isinstance(axis.ticker, FixedTicker):
            axis.ticker = FixedTicker()
        axis.ticker.ticks, axis.major_label_overrides = list(labels), labels
