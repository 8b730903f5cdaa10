"""A piece of a page: fixed HTML, with places for changing words and for other components."""

import re
from collections.abc import Callable, Iterator, Sequence

import panel as pn
import param
from panel.custom import Children
from panel.viewable import Viewable, Viewer

from dmtoolkit.ui.parts.scripted import Scripted, script, static

_PLACE = re.compile(r'data-part="(\w+)"')


class Sheet(Scripted):
    """HTML in which three attributes mark what Python can reach.

    - `data-part="name"`: `put` sets the components that are shown within this element.
    - `data-text="name"`: `write` sets its HTML. It takes no room while it is empty.
    - `data-action="name"`: a click on it calls the function that was given to `on`.

    The template and the texts are HTML, so users' words must be escaped. The classes that they
    can use are in static/sheet.css.
    """

    template = param.String()
    texts = param.Dict(default={})
    places = param.List(default=[], doc="For each of the parts, the name of its place.")
    parts = Children()
    # Not `visible`, on which Bokeh paints at once, before it has taken in data that came with it.
    hidden = param.Boolean()

    _esm = script("sheet")
    _stylesheets: tuple[str, ...] = (static("sheet.css"),)
    _render_policy = "manual"  # or Panel would draw all the parts afresh when one is added

    def __init__(self, template: str, **params: object) -> None:
        super().__init__(template=template, **params)
        self._actions: dict[str, Callable[..., None]] = {}

    def put(self, **parts: Viewable | Viewer | list[Viewable | Viewer]) -> None:
        """For each place, a component or a list of them. Those that stay keep the focus."""
        by_place = {name: self.parts_at(name) for name in _PLACE.findall(self.template)}
        for name, given in parts.items():
            if name not in by_place:
                raise KeyError(f"The template has no place called {name!r}.")
            by_place[name] = [pn.panel(it) for it in (given if type(given) is list else [given])]
        placed = [part for here in by_place.values() for part in here]
        if placed != self.parts:
            places = [name for name, here in by_place.items() for _ in here]
            self.param.update(places=places, parts=placed)

    def parts_at(self, place: str) -> list[Viewable]:
        return [part for at, part in zip(self.places, self.parts, strict=True) if at == place]

    def write(self, **texts: str) -> None:
        if self.texts | texts != self.texts:
            self.texts = self.texts | texts

    def scroll_to(self, place: str) -> None:
        """Bring a place into view, when what was asked for appears beyond the window."""
        self._send_msg({"scroll_to": place})

    def dim(self, is_out_of_date: bool) -> None:
        """Mark the figures and tables within as out of date, or end that."""
        self.restyle(freshness="0.35" if is_out_of_date else "inherit")

    def restyle(self, **variables: str) -> None:
        """Set some of the variables that the style sheets read, such as `--freshness`."""
        named = {f"--{name}": value for name, value in variables.items()}
        self.param.update(styles=self.styles | named)

    def on(self, action: str, function: Callable[..., None]) -> None:
        self._actions[action] = function

    def act(self, action: str, *arguments: object) -> None:
        """Do what a click on this action's element does."""
        self._actions[action](*arguments)

    def _handle_msg(self, data: Sequence[object]) -> None:
        if data and data[0] in self._actions:
            self.act(str(data[0]), *data[1:])

    def shown_parts(self) -> list[Viewable]:
        return [part for part in self.parts if part.visible and not getattr(part, "hidden", False)]


def all_shown_in(part: Viewable) -> Iterator[Viewable]:
    """This component and all that can be seen within it, in the order of the page."""
    yield part
    within = part.shown_parts() if isinstance(part, Sheet) else getattr(part, "objects", ())
    for inner in within:
        if inner.visible:
            yield from all_shown_in(inner)
