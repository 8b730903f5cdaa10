"""Sliders with a box for typing a value, and bars that can be dragged."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from html import escape

import param
from param.parameterized import Event

from dmtoolkit.errors import InputError
from dmtoolkit.ui.dials import Dial
from dmtoolkit.ui.parts.formulas import with_subscripts
from dmtoolkit.ui.parts.scripted import script, static
from dmtoolkit.ui.parts.sheet import Sheet

_LARGEST = 1_000_000
_TEMPLATE = '<div class="dials"></div><p class="refusal" role="alert" data-text="refusal"></p>'


class Slider(param.Parameterized):
    """One slider or bar, as Python sees it. Setting its `value` is the same as moving it."""

    label = param.String()
    start = param.Number()
    end = param.Number()
    value = param.Number()


class Sliders(Sheet):
    """A control for each dial. `turn(key, value)` hears of moves, and can refuse one by raising."""

    controls = param.List(default=[], doc="What the browser needs to draw each dial.")
    settings = param.Dict(default={"values": {}, "reset": 0, "rough": []})

    _esm = script("sheet", "sliders")
    _stylesheets = (*Sheet._stylesheets, static("sliders.css"))

    def __init__(self, turn: Callable[[str, float], None], **params: object) -> None:
        super().__init__(_TEMPLATE, **params)
        self.by_key: dict[str, Slider] = {}
        self._turn, self._by_hand, self._showing = turn, False, False
        self.dials: Sequence[Dial] = ()
        self.on("turn", self._hear)

    def show(self, dials: Sequence[Dial]) -> None:
        self.dials = dials
        self.by_key = {it.key: self.by_key.get(it.key) or self._slider(it.key) for it in dials}
        self._showing = True
        for dial in dials:
            own = {"label": dial.label, "start": dial.low, "end": dial.high, "value": dial.value}
            self.by_key[dial.key].param.update(**own)
        self._showing = False
        # A hand that is dragging has gone on since this value, so the browser lets the handle be.
        # Only a new `reset` moves it.
        reset = self.settings["reset"] + (not self._by_hand)
        rough = [dial.key for dial in dials if dial.is_rough]
        if (controls := [_drawn(dial) for dial in dials]) != self.controls:
            self.controls = controls
        self.settings = {
            "values": {dial.key: dial.value for dial in dials},
            "reset": reset,
            "rough": rough,
        }
        self.write(refusal="")

    def _slider(self, key: str) -> Slider:
        slider = Slider()
        slider.param.watch(partial(self._on_value, key), "value")
        return slider

    def _on_value(self, key: str, event: Event) -> None:
        if not self._showing and key in self.by_key:
            self._try(key, event.new, by_hand=False)

    def _hear(self, key: str, value: object) -> None:
        if key in self.by_key:  # or it went while this message was on its way
            self._try(key, value, by_hand=True)

    def _try(self, key: str, value: object, by_hand: bool) -> None:
        self._by_hand = by_hand
        try:
            self._turn(key, _as_number(value))
        except InputError as refusal:
            self._by_hand = False
            self.show(self.dials)
            self.write(refusal=escape(str(refusal)))
        finally:
            self._by_hand = False


def _as_number(typed: object) -> float:
    try:
        number = float(str(typed).replace(",", ".").replace("−", "-"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InputError("Type a number, such as 0.95.")
    if abs(number) > _LARGEST:
        raise InputError(f"That is too large to draw. Type a number below {_LARGEST:,}.")
    return number


def _drawn(dial: Dial) -> dict[str, object]:
    track = dial.track
    return {
        "key": dial.key,
        "label": dial.label,
        "help": with_subscripts(dial.help),
        "notches": list(track.notches),
        "ticks": [list(pair) for pair in track.labels().items()] if dial.opens_near else [],
        "bar": dial.bar_name,
    }
