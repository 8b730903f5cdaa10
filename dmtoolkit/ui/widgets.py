"""Menus of users' own words: their columns, values and files."""

from collections.abc import Sequence
from html import escape

import panel as pn

NONE, _BLANK = "(none)", "<i>(blank)</i>"


class MultiChoice(pn.widgets.MultiChoice):
    """Bokeh's MultiChoice renders its labels as HTML, so they are escaped. Values are unchanged."""

    def __init__(self, **options: object) -> None:
        super().__init__(option_limit=200, search_option_limit=20, **options)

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
