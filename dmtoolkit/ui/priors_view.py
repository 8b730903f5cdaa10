"""The figures of the Priors app."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from bokeh.models import Range1d

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.plots.style import COLOURS, GREY
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.common.charts import Curve
from dmtoolkit.priors.portraits import Portrait, forms_part
from dmtoolkit.results.display import significant
from dmtoolkit.ui import readings
from dmtoolkit.ui.choices import SLOTS, is_line
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.parts.curves import CorrelationCurves, Curves, SweepPlot
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.prior_maps import PriorMaps
from dmtoolkit.ui.sending import adding_lines

_TEMPLATE = (
    '<p class="legend inset" data-text="key"></p><div class="figures" data-part="all"></div>'
)
_STROKES = ("solid", "dashed", "dotted")
_CORRELATION = (
    "How alike the prior expects two areas' effects to be, before it has seen any counts. A step "
    "goes from an area to one of its neighbours. Any dots are single areas, "
    "and the line is their mean."
)
_TCV = (
    "The total conditional variance (TCV) adds up how uncertain each area would be if all the "
    "others were known. The smaller it is, the more the prior smooths. The dot is where your "
    "slider stands."
)
_FREE_LEVEL = " The dashed line is TCV if the map's average effect is not known."
_VARIANCE = (
    "How far each area's effect may stray from zero when nothing is known of the others. "
    "This can be large even where each area is tied closely to its neighbours."
)
_DRAWS = (
    "One set of effects, made up at random by the prior. The random numbers stay the same while "
    "you slide, so you see only what the slider does."
)

Shown = Sequence[tuple[Prior, Portrait] | None]


class _Tcv(NamedTuple):
    slot: int
    total: float
    areas: int


class PriorsView:
    """Figures that are built when first needed, and then kept for every later map and prior.

    `picked` is given the position of an area that was clicked.
    """

    def __init__(self, picked: Callable[[int], None]) -> None:
        self.layout = Sheet(_TEMPLATE)
        self.correlation = CorrelationCurves("Correlation with the chosen area", _CORRELATION)
        self.tcv = SweepPlot("Total conditional variance", "TCV", _TCV)
        self.variance = Curves("Marginal variance", "area", "variance", _VARIANCE)
        self.draws = Curves("A draw from the prior", "area", "effect", _DRAWS)
        self.own: dict[str, Curves] = {}
        self.maps = PriorMaps(picked)
        self.source = self.maps.source
        self.key: dict[int, str] = {}
        self._subject: object = None  # the map and the kinds of prior
        # The dot and the curve of TCV are worked out apart, and either may arrive first.
        self._tcv_now, self._swept_symbol = _Tcv(0, 0.0, 1), ""

    def show(self, areas: Areas, shown: Shown, active: int, origin: int, on_maps: str) -> None:
        """The sentences under the figures are about the `active` prior."""
        portraits = {k: it[1] for k, it in enumerate(shown) if it}
        if (subject := (areas, [it and type(it[0]) for it in shown])) != self._subject:
            self._subject = subject
            for curves in (self.tcv, self.variance, self.draws, *self.own.values()):
                curves.forget_range()
        self._show_key(shown)
        in_full = {k: self.key[k] + settings_of(it[0]) for k, it in enumerate(shown) if it}
        cards: list[FigureCard] = [self.correlation, self.tcv]
        with adding_lines():
            self._show_curves(areas, portraits, origin)
            cards += self.maps.show(areas, portraits, origin, on_maps)
            cards += self._show_own_curves(portraits, active)
        cards += [self.draws, self.variance] if is_line(areas) else [self.variance]
        for curves in (self.correlation, self.variance, self.draws, *self.own.values()):
            curves.key |= {f"line{k}": label for k, label in in_full.items()}
        self._arrange(cards)

        under, portrait = f"Under {SLOTS[active]}, ", portraits[active]
        steps = graph_of(areas).steps_from(origin)
        self.correlation.read_as(under + readings.correlation(steps, portrait.correlation))
        self.variance.read_as(under + readings.variance(areas, portrait.variance))
        self.draws.read_as(under + readings.draw(portrait.draw))
        warnings = {k: it.tcv_warning for k, it in portraits.items()}
        self.tcv.write(caution=escape(tcv_cautions(warnings)))
        self.tcv.key = {"passed": in_full[active], "free": "with a free level"}
        self._tcv_now = _Tcv(active, portrait.tcv, areas.n)

    def _arrange(self, wanted: list[FigureCard]) -> None:
        """Figures that are not wanted are hidden, since one that left is slow to bring back."""
        in_order = [self.correlation, self.tcv, *self.maps.cards, *self.own.values()]
        in_order += [self.draws, self.variance]
        cards = [card for card in in_order if card in wanted or card in self.layout.parts]
        for card in cards:
            card.hidden = card not in wanted
        self.layout.put(all=cards)

    def mark_tcv(self, position: float) -> None:
        """Put the dot where the slider stands."""
        active, tcv, _ = self._tcv_now
        self.tcv.mark(position, position, tcv, active)
        self._read_tcv()

    def show_sweep(self, sweep: Sweep, slot: int, published: Floats, free: Floats) -> None:
        along = sweep.track.position(sweep.values)
        self.tcv.label_positions(sweep.track.labels())
        self.tcv.show(along, along, published, f"{SLOTS[slot]}'s {sweep.label}")
        if has_two_forms := forms_part(published, free):
            self.tcv.draw("free", along, free, line_color=GREY, line_width=2, line_dash="dashed")
        else:
            self.tcv.erase("free")
        self.tcv.write(caption=_TCV + _FREE_LEVEL if has_two_forms else _TCV)
        self._swept_symbol = sweep.symbol
        self.tcv.forget_range()
        self._read_tcv()

    def _read_tcv(self) -> None:
        active, tcv, areas = self._tcv_now
        # The two forms part over a short stretch, which would be lost on the whole curve's scale.
        self.tcv.make_room(near_dot=len(self.tcv.drawn("free")["x"]) > 0)
        reading = readings.tcv(tcv, areas, self._swept_symbol, self.tcv.heights_in_view)
        self.tcv.read_as(f"Under {SLOTS[active]}, {reading}")

    def _show_key(self, shown: Shown) -> None:
        self.key = {k: _label(k, *it) for k, it in enumerate(shown) if it}
        self.layout.write(key=key_to_lines(self.key))

    def _show_curves(self, areas: Areas, portraits: dict[int, Portrait], origin: int) -> None:
        graph, on_a_line = graph_of(areas), is_line(areas)
        across = np.arange(graph.n) if on_a_line else graph.degrees
        for k in range(len(SLOTS)):
            if k not in portraits:
                for curves in (self.correlation, self.variance, self.draws):
                    curves.hide(k)
                continue
            self.correlation.show_from(k, graph.steps_from(origin), portraits[k].correlation)
            self.variance.show(k, across, portraits[k].variance)
            if on_a_line:
                self.draws.show(k, across, portraits[k].draw)
        self.correlation.retitle(f"Correlation with {readings.name_of(areas, origin)}")
        self.variance.plot.xaxis[0].axis_label = "area" if on_a_line else "number of neighbours"
        self.correlation.make_room()
        self.variance.make_room()
        self.draws.make_room(is_signed=True)

    def _show_own_curves(self, portraits: dict[int, Portrait], active: int) -> list[Curves]:
        by_title: dict[str, dict[int, Curve]] = {}
        for k, portrait in portraits.items():
            for curve in portrait.own_curves:
                by_title.setdefault(curve.title, {})[k] = curve
        for title, curves in by_title.items():
            slot = active if active in curves else min(curves)
            if title not in self.own:
                self.own[title] = _figure_for(curves[slot])
            figure = self.own[title]
            for k in range(len(SLOTS)):
                if k in curves:
                    figure.show(k, curves[k].x, curves[k].y)
                else:
                    figure.hide(k)
            if not curves[slot].is_logarithmic:
                figure.make_room()
            figure.read_as(escape(f"Under {SLOTS[slot]}, {curves[slot].reading}"))
        return [self.own[title] for title in by_title]


def key_to_lines(labels: Mapping[int, str]) -> str:
    """HTML, with a sample of each slot's line."""
    return " ".join(
        f'<span><i style="border-top:3px {_STROKES[k]} {COLOURS[k]}"></i>{escape(label)}</span>'
        for k, label in labels.items()
    )


def tcv_cautions(warnings: Mapping[int, str]) -> str:
    """Each warning about TCV once, with the priors that it concerns."""
    slots: dict[str, list[str]] = {}
    for k, warning in warnings.items():
        if warning:
            slots.setdefault(warning, []).append(SLOTS[k])
    return " ".join(f"Be wary of TCV under {' and '.join(it)}: {why}." for why, it in slots.items())


def _figure_for(curve: Curve) -> Curves:
    log_axis = {"y_axis_type": "log", "y_range": Range1d(1e-4, 1.2)} if curve.is_logarithmic else {}
    figure = Curves(curve.title, curve.x_label, curve.y_label, curve.caption, **log_axis)
    if curve.x.dtype.kind == "i":
        figure.plot.xaxis.ticker.min_interval = 1
    if curve.reference is not None:
        figure.show_reference(curve.x, curve.reference, "for comparison")
    return figure


def settings_of(prior: Prior) -> str:
    """For the legend of a downloaded figure, which has no sliders beside it."""
    values = {it.symbol: getattr(prior, name) for name, it in prior.parameters().items()}
    single = (f"{symbol} = {it:g}" for symbol, it in values.items() if isinstance(it, float))
    return f" ({', '.join(single)})"


def _label(k: int, prior: Prior, portrait: Portrait) -> str:
    note = " (approximate)" if prior.caveat() else ""
    return f"{SLOTS[k]}: {prior.variant_name()}{note}, TCV {significant(round(portrait.tcv, 9))}"
