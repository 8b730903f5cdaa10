"""Tabs that a keyboard and a screen reader can use, and that wrap on a narrow screen."""

from html import escape

import param
from panel.viewable import Viewable, Viewer
from param.parameterized import Event

from dmtoolkit.ui.parts.scripted import script
from dmtoolkit.ui.parts.sheet import Sheet


class Tabs(Sheet):
    """Pairs of a label and a component. A component goes to the browser when it is first opened.

    `label` names the whole set for a screen reader. The text `note0`, `note1` and so on follows
    each tab's label.
    """

    active = param.Integer(default=0)

    _esm = script("sheet", "tabs")
    _set_by_browser = ("active",)

    def __init__(self, *pages: tuple[str, Viewable | Viewer], label: str, **params: object) -> None:
        tabs = "".join(
            f'<button role="tab" id="tab{k}" aria-controls="page{k}">'
            f'<span>{escape(name)}</span><span data-text="note{k}"></span></button>'
            for k, (name, _) in enumerate(pages)
        )
        panels = "".join(
            f'<div role="tabpanel" id="page{k}" aria-labelledby="tab{k}" data-part="page{k}"></div>'
            for k in range(len(pages))
        )
        template = f'<div role="tablist" aria-label="{escape(label)}">{tabs}</div>{panels}'
        super().__init__(template, **params)
        self._pages = [page for _, page in pages]
        self.param.watch(self._open, "active")
        self._open()

    def _open(self, _event: Event | None = None) -> None:
        if not self.parts_at(place := f"page{self.active}"):
            self.put(**{place: self._pages[self.active]})

    def shown_parts(self) -> list[Viewable]:
        return self.parts_at(f"page{self.active}")
