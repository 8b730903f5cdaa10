"""Panel components whose scripts and styles are plain files of this package."""

from functools import cache
from pathlib import Path

from bokeh.document import Document
from bokeh.events import ModelEvent
from panel.custom import JSComponent
from panel.io.state import set_curdoc

from dmtoolkit.ui.sending import in_one_message

_STATIC = Path(__file__).parent / "static"


@cache
def static(file_name: str) -> str:
    return (_STATIC / file_name).read_text("utf-8")


def script(*names: str) -> str:
    """A component's script. Each name is a file in static/, and the function that it defines."""
    calls = "; ".join(f"{name}(context)" for name in names)
    sources = "\n".join(static(f"{name}.js") for name in ("adjustments", *names))
    return f"{sources}\nexport function render(context) {{ {calls} }}"


class Scripted(JSComponent):
    """A component that fills the width it is given, and whose script is ready to run as it is."""

    _set_by_browser: tuple[str, ...] = ()  # all other parameters only ever go to it

    def __init__(self, **params: object) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)

    @property
    def _linked_properties(self) -> tuple[str, ...]:
        return self._set_by_browser

    def _server_event(self, doc: Document, event: ModelEvent) -> None:
        """Deal with a click or a move, after any change of a menu that came before it.

        Panel does this without the document's lock, and its messages can then overtake each other.
        """

        async def with_the_lock() -> None:
            with set_curdoc(doc), in_one_message(doc):
                await self._event_coroutine(doc, event)

        doc.add_next_tick_callback(with_the_lock)

    def _comm_event(self, doc: Document, event: ModelEvent) -> None:
        """The same in a notebook, where a menu's change that came in the same message is on hold.

        Panel would send it back to the browser with our answer, and never act on it.
        """
        if policy := doc.callbacks.hold_value:
            doc.unhold()
            doc.hold(policy)
        super()._comm_event(doc, event)

    @classmethod
    def _patch_datamodel_ref(cls, props: dict[str, object], ref: str) -> None:
        """After each change, Panel searches every figure within for a kind of data that we lack."""

    def _get_properties(self, doc: Document | None) -> dict[str, object]:
        # Without a bundle's name, the browser would compile the script again for each component.
        bundle = f"dmtoolkit-{hash(self._esm)}"
        own_styles = [*self._stylesheets, *self.stylesheets]  # and none of Panel's to wait for
        return super()._get_properties(doc) | {"bundle": bundle, "stylesheets": own_styles}
