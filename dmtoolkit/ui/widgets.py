"""Menus of users' own words, and telling a user's changes to a widget from the program's."""

from collections.abc import Callable, Sequence
from html import escape

import panel as pn
from param.parameterized import Event, Parameterized

from dmtoolkit.ui.sending import in_one_message

NONE, _BLANK = "(none)", "<i>(blank)</i>"
_LABELLED = "dmtoolkit-labelled"  # see parts/static/adjustments.js
# For a number box. Its arrows are two stops for the Tab key that have no name.
WITHOUT_ARROWS = ".bk-spin-btn { display: none !important; }"


class Watcher:
    """Calls a widget's action when the user changes it, but not when `set` does."""

    def __init__(self) -> None:
        self._quiet = False

    def watch(self, widget: Parameterized, action: Callable[[], None], name: str = "value") -> None:
        def on_change(_event: Event) -> None:
            if not self._quiet:
                with in_one_message():
                    action()

        widget.param.watch(on_change, name)

    def set(self, widget: Parameterized, **values: object) -> None:
        before, self._quiet = self._quiet, True
        try:
            widget.param.update(**values)
        finally:
            self._quiet = before


def checkbox(label: str, **options: object) -> pn.widgets.Checkbox:
    return pn.widgets.Checkbox(label=label, css_classes=[_LABELLED], **options)


class MultiChoice(pn.widgets.MultiChoice):
    """Bokeh's MultiChoice renders its labels as HTML, so they are escaped. Values are unchanged."""

    def __init__(self, **options: object) -> None:
        super().__init__(
            option_limit=200, search_option_limit=20, css_classes=[_LABELLED], **options
        )

    @property
    def labels(self) -> list[str]:
        return [escape(label) or _BLANK for label in super().labels]

    def offer(self, options: Sequence[object]) -> None:
        """List these, and keep what was chosen among them."""
        self.param.update(options=list(options), value=[it for it in self.value if it in options])


def or_none(names: Sequence[str], blank: str = NONE) -> dict[str, str]:
    """Options for a Select, whose value is "" while none of these is chosen."""
    while blank in names:
        blank = f"({blank})"
    return {blank: ""} | {name: name for name in names if name}
