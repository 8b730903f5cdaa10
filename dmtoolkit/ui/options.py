"""The further arguments of `dm.read`, each shown once a message asks for it or it is in use."""

from collections.abc import Callable, Collection, Sequence

import panel as pn

from dmtoolkit.reading.arguments import mentioned_in
from dmtoolkit.ui.notices import aside
from dmtoolkit.ui.option_list import Option, new_options
from dmtoolkit.ui.parts.sheet import Sheet

_CARD = {"border": "1px solid #c9d4dd", "background": "white", "border-radius": "6px"}
_ASKED_FOR = _CARD | {"border": "1px solid #E69F00", "background": "#fffaf0"}
_CARDS = '<div class="options" data-part="cards"></div>'


class Options:
    """A card for each option. `changed` is called with the name of one that has changed.

    The cards that were asked for or are in use go in `raised`. The button `more` shows the rest,
    in `others`.
    """

    def __init__(self, changed: Callable[[str], None]) -> None:
        self._options = new_options()
        self.controls = {name: option.control for name, option in self._options.items()}
        self._cards = {name: _card(option) for name, option in self._options.items()}
        self._asked: list[str] = []
        self._raised: list[str] = []
        for name, control in self.controls.items():
            control.changed = lambda name=name: changed(name)  # type: ignore[misc]
        self.more = pn.widgets.Toggle(label="More options", width=130, visible=False)
        self.more.param.watch(lambda _: self._arrange(), "value")
        self.raised, self.others = Sheet(_CARDS, margin=(0, 6)), Sheet(_CARDS, margin=(0, 6))

    @property
    def shown(self) -> list[str]:
        on_page = [*self.raised.parts, *self.others.parts]
        return [name for name, card in self._cards.items() if card in on_page]

    def arguments(self, names: Collection[str] | None = None) -> dict[str, object]:
        """The arguments that are given, of all the options or of these."""
        wanted = [name for name in self.controls if names is None or name in names]
        values = {name: self.controls[name].argument() for name in wanted}
        return {name: value for name, value in values.items() if value is not None}

    def named_in(self, messages: Sequence[str]) -> list[str]:
        named = dict.fromkeys(name for message in messages for name in mentioned_in(message))
        return [name for name in named if name in self.controls]

    def answer(self, messages: Sequence[str], also: Sequence[str] = ()) -> None:
        """Bring up the controls that these messages name, in the order in which they do."""
        self._asked = [*self.named_in(messages), *also]
        for name in self._asked:
            self.controls[name].suggest("\n".join(messages))
        # Those that were up already stay, asked for or not, since someone may be typing in one.
        self._raised = list(dict.fromkeys([*self._raised, *self._asked]))
        self._arrange()

    def clear(self, files: Collection[str]) -> list[str]:
        """Clear the options about these files ("table", "map"); return those that were in use."""
        about = [name for name, it in self._options.items() if set(it.about) & set(files)]
        used = [name for name in about if self.controls[name].in_use]
        for name in about:
            self.controls[name].clear()
        self._raised = [name for name in self._raised if self.controls[name].in_use]
        return used

    def _arrange(self) -> None:
        if not self.more.value:
            used = [name for name, control in self.controls.items() if control.in_use]
            self._raised = list(dict.fromkeys([*self._raised, *used]))
        # A card in the open list stays there, asked for or not, since it may have the focus.
        staying = self.others.parts if self.more.value else []
        raised = [self._cards[name] for name in self._raised if self._cards[name] not in staying]
        others = [card for card in self._cards.values() if self.more.value and card not in raised]
        for name, card in self._cards.items():
            card.styles = _ASKED_FOR if name in self._asked else _CARD
        self.others.put(cards=others)
        self.raised.put(cards=raised)


def _card(option: Option) -> pn.Column:
    return pn.Column(option.control.layout, aside(option.help), margin=4)
