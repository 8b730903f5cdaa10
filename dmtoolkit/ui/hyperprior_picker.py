"""Choosing how a fit treats one parameter: under which hyperprior, or fixed at what number."""

from collections.abc import Callable
from html import escape

import panel as pn

from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.hyperpriors import Hyperprior, as_hyperprior, describe
from dmtoolkit.priors.common.parameters import Parameter, Simplex
from dmtoolkit.priors.common.spelling import is_dirichlet
from dmtoolkit.priors.storing.parsing import parse_value
from dmtoolkit.ui import hyperprior_choices
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div data-part="controls"></div>
<div class="hyperprior inset" data-text="drawing"></div>
<p class="refusal inset" role="alert" data-text="refusal"></p>
"""
_FIX, _TYPE = "Fix it at a number…", "Type a distribution…"
_LONGEST = 200


class HyperpriorPicker:
    """A menu of hyperpriors, with the chosen one's density. `box` has its code, or is blank."""

    def __init__(self, app: App, changed: Callable[[], None]) -> None:
        self._changed = changed
        self.menu, self.box = pn.widgets.Select(**WIDE), pn.widgets.TextInput(**WIDE)
        self.layout = Sheet(_TEMPLATE)
        self._watcher, self._worker = Watcher(), Worker(app, Notice())
        self._watcher.watch(self.menu, self._on_menu)
        self._watcher.watch(self.box, self._on_box)

    def set(self, prior: Prior, name: str, parameter: Parameter) -> None:
        """Stand for this parameter of this prior, at its default."""
        self._prior, self._name, self._parameter = prior, name, parameter
        default = getattr(prior, name) or parameter.default
        self._default = default
        options = {f"Default: {_named(default)}": ""}
        if published := prior.published_hyperpriors().get(name):
            options["As in its paper"] = describe(published)
        offered = hyperprior_choices.offered(parameter).items()
        options |= {label: code for label, code in offered if code not in options.values()}
        options[_FIX] = _FIX
        if not isinstance(parameter, Simplex) or parameter.takes_dirichlet:
            options[_TYPE] = _TYPE
        self._watcher.set(self.menu, label=_label(parameter), options=options, value="")
        self._watcher.set(self.box, value="")
        self._show()

    def restore(self, entry: str, typed: str) -> None:
        if entry in self.menu.values:
            self._watcher.set(self.menu, value=entry)
            self._watcher.set(self.box, value=typed)
            self._show()

    def reader(self) -> Callable[[], object] | None:
        """Reads the box now, and returns the parsing, which can be slow. None is the default."""
        typed = (self.box.value or "").strip()
        if len(typed) > _LONGEST:
            raise InputError(f"A box takes up to {_LONGEST} characters.")
        if not typed and self.menu.value in (_FIX, _TYPE):
            raise InputError(
                f"The box for {self._parameter.symbol} is empty. Fill it in, or choose a "
                "hyperprior from its menu."
            )
        return (lambda: _parsed(typed)) if typed else None

    def _on_menu(self) -> None:
        code = self.menu.value
        self._watcher.set(self.box, value="" if code in (_FIX, _TYPE) else code)
        self._show()
        self._changed()

    def _on_box(self) -> None:
        if self.menu.value not in (_FIX, _TYPE):  # it was set from Python
            self._watcher.set(self.menu, value=self.menu.values[-1])
        self._show()
        self._changed()

    def _show(self) -> None:
        choice, symbol = self.menu.value, self._parameter.symbol
        if choice == _FIX:
            example = describe(self._parameter.start)
            self.box.param.update(label=f"The value of {symbol}", placeholder=f"e.g. {example}")
        elif choice == _TYPE:
            offered = hyperprior_choices.offered(self._parameter).values()
            example = next(iter(offered), "stats.dirichlet([2, 2])")
            label = f"A distribution for {symbol}, from scipy.stats"
            self.box.param.update(label=label, placeholder=f"e.g. {example}")
        is_typed = choice in (_FIX, _TYPE)
        self.layout.put(controls=[self.menu, self.box] if is_typed else self.menu)
        if self.box.value.strip():
            self._draw_in_background()
        else:
            drawn = "" if is_typed else _drawn(self._default, self._parameter)
            self.layout.write(drawing=drawn, refusal="")

    def _draw_in_background(self) -> None:
        prior, name, parameter, typed = self._prior, self._name, self._parameter, self.box.value

        def compute() -> dict[str, str]:
            try:
                checked = prior.replace(**{name: _parsed(typed[:_LONGEST])})
                return {"drawing": _drawn(getattr(checked, name), parameter), "refusal": ""}
            except InputError as refusal:
                return {"drawing": "", "refusal": escape(str(refusal))}

        def show(texts: dict[str, str]) -> None:
            if (prior, name, typed) == (self._prior, self._name, self.box.value):
                self.layout.write(**texts)

        self._worker.submit(compute, show)


def _parsed(typed: str) -> object:
    try:
        return parse_value(typed)
    except InputError as error:  # whose examples are of whole priors
        raise InputError(
            f"Can't read {typed!r}. Type a number, or a distribution by its name in SciPy, such as "
            "halfnorm(scale=0.5), expon(scale=0.3), gamma(2, scale=0.25), norm(0, 1) or beta(2, 2)."
        ) from error


def _label(parameter: Parameter) -> str:
    meaning = "weights" if isinstance(parameter, Simplex) else parameter.meaning
    return f"{parameter.symbol}, {meaning.replace(' | ', ', and ')}"


def _named(setting: Hyperprior | float | None) -> str:
    if isinstance(setting, Hyperprior):
        return hyperprior_choices.in_words(setting)
    return "uniform" if setting is None else f"fixed at {setting:g}"


def _drawn(setting: object, parameter: Parameter) -> str:
    symbol = escape(parameter.symbol)
    if isinstance(setting, float | tuple):
        return f'<p class="help">{symbol} is held there, and the counts can\'t change it.</p>'
    if setting is None:
        return '<p class="help">All lists of weights that sum to 1 are equally likely.</p>'
    if is_dirichlet(setting):
        means = ", ".join(f"{mean:.2g}" for mean in setting.mean())
        return f'<p class="help">Before the counts are seen, the weights average {means}.</p>'
    return hyperprior_choices.drawing(as_hyperprior(setting), parameter)
