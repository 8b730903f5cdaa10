"""A prior's sliders, derived from its parameters. The pages and `dm.interact` both draw these."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common import weights
from dmtoolkit.priors.common.controls import Control
from dmtoolkit.priors.common.parameters import Parameter, Simplex
from dmtoolkit.priors.space_time.nesting import map_of
from dmtoolkit.priors.time_portraits import over_time
from dmtoolkit.ui.tracks import Track, track

_DECAY = ":decay"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_SLIDERS, _MOST_BARS = 24, 11
_STEEPEST_RISE = 2.0
_DECAY_HELP = "Sets the weights from {first} on all at once. At 0.5, each is half the one before."


class Dial(NamedTuple):
    """One number of a prior, or one that sets several.

    Its `key` is "rho" for a parameter, "omega[2]" for an entry of a list, "weights[10:]" for the
    sum of the entries from there on, and "omega:decay" for the ratio of each entry to the last.
    """

    key: str
    label: str
    low: float
    high: float
    step: float
    value: float
    help: str = ""
    opens_near: str | None = None
    is_scale: bool = False
    bar_name: str = ""  # what is written under it, such as "2" or "10+", if it is a bar
    is_rough: bool = False  # a decay that the weights follow only on average
    is_whole: bool = False

    @property
    def symbol(self) -> str:
        return self.label.partition(",")[0]

    @property
    def track(self) -> Track:
        return track(self.low, self.high, self.opens_near, is_whole=self.is_whole)


class Dials:
    """A prior with every parameter fixed, and the ways of turning it.

    With `as_bars`, weights get a dial for their decay, and the last of many share one dial.

    Attributes:
        key: the dial that was turned last.
        base: the prior before that dial was first touched. Turns start from it, so weights keep
            their proportions even through a drag to an end and back.
    """

    def __init__(self, prior: Prior, areas: Areas | None, as_bars: bool = False) -> None:
        self.areas, self._as_bars = areas, as_bars
        self._map = None if areas is None else map_of(areas)  # found once, as every turn needs it
        self.prior = self.base = prior.fixed(self._map)
        dials = self.dials()
        if prior.is_over_time:
            dials = [dial for dial in dials if self.is_of_time(dial)]
        # The first sweep is of the prior's shape. That of a rough decay would miss its weights.
        shapes = (
            it for it in dials if not (it.key.startswith("sigma") or it.is_whole or it.is_rough)
        )
        self.key = next(shapes, dials[-1]).key

    def is_of_time(self, dial: Dial) -> bool:
        """Whether it belongs to a space-time prior itself, and not to a spatial prior within it."""
        own = (field.name for field in dataclasses.fields(self.prior))
        return self.prior.is_over_time and dial.key in own

    def dials(self) -> list[Dial]:
        found = []
        for name, parameter in self.prior.parameters(self._map).items():
            value = getattr(self.prior, name)
            found += [_own_dial(it) for it in self.prior.own_controls() if it.before == name]
            if isinstance(value, float):
                label = f"{parameter.symbol}, {_part(parameter.meaning, 0)}"
                found.append(_dial(name, label, parameter, value))
            elif not isinstance(parameter, Simplex):
                found += self._entries(name, parameter, value[:_MOST_SLIDERS])
            elif len(value) > 1 and self._as_bars:
                found += self._bars(name, parameter, value)
            elif len(value) > 1:
                found += self._entries(name, parameter, value[:_MOST_SLIDERS])
        return found

    def _entries(self, name: str, parameter: Parameter, values: tuple[float, ...]) -> list[Dial]:
        named = self.prior.entries(name, self._map)
        dials = []
        for k, value in enumerate(values):
            meaning, bar_name = _part(parameter.meaning, k).format(k=k), str(k)
            if named:
                meaning = named[k].plain_meaning if self._as_bars else named[k].meaning
                bar_name = named[k].short_name
            dial = _dial(f"{name}[{k}]", f"{_symbol(parameter, k)}, {meaning}", parameter, value, k)
            is_bar = self._as_bars and isinstance(parameter, Simplex)
            dials.append(dial._replace(bar_name=bar_name) if is_bar else dial)
        return dials

    def _bars(self, name: str, parameter: Simplex, values: tuple[float, ...]) -> Iterator[Dial]:
        falling = values[parameter.decays_from :]
        if len(falling) > 1:
            decay = min(weights.decay_of(falling), _STEEPEST_RISE)
            help = _DECAY_HELP.format(first=_symbol(parameter, parameter.decays_from))
            label = "decay, each weight ÷ the last"
            steady = weights.with_decay(values, decay, parameter.decays_from)
            is_rough = not np.allclose(steady, values, atol=1e-3)
            yield Dial(
                name + _DECAY, label, 0, _STEEPEST_RISE, 0.01, decay, help, is_rough=is_rough
            )
        alone = len(values) if len(values) <= _MOST_BARS else _MOST_BARS - 1
        yield from self._entries(name, parameter, values[:alone])
        if rest := values[alone:]:
            label = f"{_symbol(parameter, alone)}₊, sum of the other {len(rest)} weights"
            bar = _dial(f"{name}[{alone}:]", label, parameter, min(round(sum(rest), 9), 1))
            yield bar._replace(bar_name=f"{alone}+")

    def dial(self, key: str) -> Dial:
        return next(dial for dial in self.dials() if dial.key == key)

    def turn(self, key: str, value: float) -> None:
        """A value that is refused changes nothing."""
        dial = self.dial(key)
        if dial.is_whole and not (dial.low <= value <= dial.high and value % 1 == 0):
            raise InputError(
                f"{key} must be a whole number from {dial.low} to {dial.high}; got {value:g}."
            )
        base = self.base if key == self.key else self.prior
        prior = turned(base, key, value)
        if self.areas is not None and not dial.low <= value <= dial.high:
            # A typed value may leave nothing to draw.
            prior.checked_field(over_time(self.areas) if prior.is_over_time else self.areas)
        self.key, self.base, self.prior = key, base, prior

    def sweep(self, points: int) -> "Sweep":
        """The last dial turned, at points from one end of its slider to the other."""
        dial = self.dial(self.key)
        notches = np.array(dial.track.notches)
        # Closer together near the ends, where priors change fastest.
        along = np.sin(np.linspace(0, np.pi / 2, points)) ** 2
        chosen = np.unique(np.round(along * (len(notches) - 1)).astype(int))
        values = notches if dial.is_whole else notches[chosen]
        return Sweep(self.base, self.key, dial.label, tuple(values.tolist()), dial.track)

    @property
    def value(self) -> float:
        return self.dial(self.key).value


class Sweep(NamedTuple):
    """One dial from end to end. It stays the same while that dial is dragged."""

    base: Prior
    key: str
    label: str
    values: tuple[float, ...]
    track: Track

    @property
    def symbol(self) -> str:
        return self.label.partition(",")[0]

    def priors(self) -> list[Prior]:
        return [turned(self.base, self.key, value) for value in self.values]


def _part(words: str, k: int) -> str:
    """Entry k's share of words that are parted by " | ", or all of them if they are not."""
    parts = words.split(" | ")
    return parts[min(k, len(parts) - 1)]


def _symbol(parameter: Parameter, k: int) -> str:
    return parameter.symbol + str(k).translate(_SUBSCRIPTS)


def _dial(key: str, label: str, parameter: Parameter, value: float, k: int = 0) -> Dial:
    low, high = min(parameter.slider[0], value), max(parameter.slider[1], value)
    step = 10.0 ** math.floor(math.log10((high - low) / 200))
    help = _part(parameter.help, k)
    return Dial(key, label, low, high, step, value, help, parameter.opens_near, parameter.is_scale)


def _own_dial(control: Control[Prior]) -> Dial:
    label = f"{control.symbol}, {control.meaning}"
    return Dial(
        control.symbol,
        label,
        control.least,
        control.most,
        1,
        control.value,
        control.help,
        is_whole=True,
    )


def turned(prior: Prior, key: str, value: float) -> Prior:
    for control in prior.own_controls():
        if control.symbol == key:
            return control.turn(round(value))
    name, _, index = key.removesuffix(_DECAY).removesuffix("]").partition("[")
    parameter, value = prior.parameters()[name], float(f"{value:.6g}")
    if isinstance(parameter, Simplex) and key.endswith(_DECAY):
        if not 0 <= value <= _STEEPEST_RISE:
            raise InputError(f"The decay must lie from 0 to {_STEEPEST_RISE:g}; got {value:g}.")
        changed = weights.with_decay(getattr(prior, name), value, parameter.decays_from)
    elif isinstance(parameter, Simplex):
        first = int(index.removesuffix(":"))
        chosen = slice(first, None if index.endswith(":") else first + 1)
        changed = weights.with_share(getattr(prior, name), chosen, value)
    elif index:
        changed = list(getattr(prior, name))
        changed[int(index)] = value
    else:
        return prior.replace(**{name: value})
    return prior.replace(**{name: changed})
