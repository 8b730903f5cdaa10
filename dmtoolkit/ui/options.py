"""The further arguments of `dm.read`, each shown when a message asks for it or it is in use."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import panel as pn

from dmtoolkit.reading.arguments import mentioned_in
from dmtoolkit.ui import option_controls as controls
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.notices import aside
from dmtoolkit.ui.option_controls import Control
from dmtoolkit.ui.preview import HEADING
from dmtoolkit.ui.widgets import or_none

_TABLE, _MAP, _BOTH = ("table",), ("map",), ("table", "map")
_CARD = {"border": "1px solid #c9d4dd", "background": "white", "border-radius": "6px"}
_ASKED_FOR = _CARD | {"border": "1px solid #E69F00", "background": "#fffaf0"}


class Option(NamedTuple):
    """`about` names the files that it describes. It is cleared when one of them is changed."""

    control: Control
    about: tuple[str, ...]
    help: str


def _with_values(options: dict[str, str]) -> dict[str, str]:
    """Messages quote the values, so the menu shows them too."""
    return {f'{label} ("{value}")': value for label, value in options.items()}


def _about_counts() -> dict[str, Option]:
    return {
        "where": Option(
            controls.Where("Keep only some rows (where=)"),
            _TABLE,
            "Choose a column, such as the year or the sex, and then the values to keep.",
        ),
        "strata": Option(
            controls.SeveralColumns("Strata, such as age and sex (strata=)"),
            _TABLE,
            "Each area's rows are added up, and its expected count allows for these columns.",
        ),
        "reference_rates": Option(
            controls.choice("File of reference rates (reference_rates=)", or_none([])),
            _TABLE,
            "Drop a table with a rate for each stratum, to standardise at those rates in place of "
            "your table's own.",
        ),
        "censored": Option(
            controls.Censored("Use the hidden counts (censored=)"),
            _TABLE,
            "A mark such as <5 states its own range. For a word or a blank, give the range from "
            "the file's notes, such as 1 to 9.",
        ),
        "total": Option(
            controls.whole_number("All cases, hidden ones included (total=)"),
            _TABLE,
            "The published total for the rows that you keep. It sets the overall rate.",
        ),
        "zero": Option(
            controls.Marks("Marks that mean no cases (zero=)", "-"),
            _TABLE,
            "Cells with these marks are read as 0. Separate several marks with commas.",
        ),
        "missing": Option(
            controls.Marks("Marks that mean not known (missing=)", "-999, .."),
            _TABLE,
            "Cells with these marks or codes are read as missing. Separate several with commas.",
        ),
        "fractional": Option(
            controls.choice(
                "Counts that are not whole (fractional=)",
                _with_values({"Refuse them": "refuse", "Round them": "round"}),
            ),
            _TABLE,
            "Round only if they are counts that were shared between areas, and not rates.",
        ),
    }


def _about_areas() -> dict[str, Option]:
    absent = {
        "Count not known": "missing",
        "They had no cases": "zero",
        "Leave them out": "drop",
    }
    return {
        "absent": Option(
            controls.choice("Areas on the map without a row (absent=)", _with_values(absent)),
            _BOTH,
            "Leave them out if the map is wider than your study. Some agencies omit areas that had "
            "no cases.",
        ),
        "unmapped": Option(
            controls.choice(
                "Rows that are not on the map (unmapped=)",
                _with_values({"Refuse them": "refuse", "Leave them out": "drop"}),
            ),
            _BOTH,
            "Leave them out if the table is wider than your study. Check the two ids first.",
        ),
        "name": Option(
            controls.Columns("Area names (name=)"),
            _TABLE,
            "The column whose names appear in tables, and when you point at an area.",
        ),
    }


def _about_neighbours() -> dict[str, Option]:
    rules = {"A border or a corner (queen)": "queen", "A border only (rook)": "rook"}
    return {
        "neighbours": Option(
            controls.choice("Neighbours file (neighbours=)", or_none([])),
            (),
            "Drop a GAL, INLA or GeoBUGS file, a matrix or a list of pairs, to use in place of the "
            "map's borders.",
        ),
        "rule": Option(
            controls.choice("What neighbours share (rule=)", rules),
            _MAP,
            "Whether areas that meet only at a point are neighbours.",
        ),
        "snap": Option(
            controls.distance("Close gaps up to, in metres (snap=)"),
            _MAP,
            "Areas whose outlines come this close are neighbours, although they don't touch.",
        ),
        "join_islands": Option(
            Control(pn.widgets.Checkbox(label="Join islands (join_islands=)", **WIDE)),
            _MAP,
            "Each area without neighbours is linked to its nearest area.",
        ),
        "coords": Option(
            controls.Columns("Column of x or longitude (coords=)", "Column of y or latitude"),
            _TABLE,
            "The centres of the areas, from which neighbours can be found without a map.",
        ),
        "nearest": Option(
            controls.whole_number("Nearest neighbours, for points (nearest=)", least=1),
            _BOTH,
            "Each area is linked to this many of the areas whose centres are nearest.",
        ),
        "within": Option(
            controls.distance("Neighbours within a distance (within=)"),
            _BOTH,
            "Centres this close are linked: in metres on a map, or else in the coordinates' units.",
        ),
    }


def _about_formats() -> dict[str, Option]:
    return {
        "sheet": Option(
            controls.words("Sheet (sheet=)", "the only one"),
            _TABLE,
            "Type the name of the workbook's sheet, or of the archive's file, that has the counts.",
        ),
        "layer": Option(
            controls.words("Map layer (layer=)", "the only one"),
            _MAP,
            "Type the name of the layer that has your areas.",
        ),
        HEADING: Option(
            controls.words("Heading of the column of ids", "only if titles were misread"),
            _TABLE,
            "If a title was taken for the table's headings, type this one, and its row is used.",
        ),
        "delimiter": Option(
            controls.words("Between columns (delimiter=)", "detect"),
            _TABLE,
            "Type the character that separates the cells of a line, such as ; or the word tab.",
        ),
        "decimal": Option(
            controls.choice(
                "Decimal mark (decimal=)",
                {"Detect": "", "Point: 1,234.5": ".", "Comma: 1.234,5": ","},
            ),
            _TABLE,
            "This settles whether 1,234 is a little over one or over a thousand.",
        ),
        "encoding": Option(
            controls.words("Code page (encoding=)", "detect"),
            _TABLE,
            "If letters look wrong, type how the file stores them, such as cp1250 or shift_jis.",
        ),
    }


class Options(pn.viewable.Viewer):
    """A card for each option. `changed` is called with the name of one that has changed."""

    def __init__(self, changed: Callable[[str], None]) -> None:
        super().__init__()
        self._options = _about_counts() | _about_areas() | _about_neighbours() | _about_formats()
        self.controls = {name: option.control for name, option in self._options.items()}
        self._cards = {name: _card(option) for name, option in self._options.items()}
        self._asked: list[str] = []
        self._raised: list[str] = []
        for name, control in self.controls.items():
            control.changed = lambda name=name: changed(name)  # type: ignore[misc]
        self.more = pn.widgets.Toggle(label="More options", width=130, margin=4)
        self.more.param.watch(lambda _: self._arrange(), "value")
        # The button has a line of its own, after the cards that are up and before the others.
        self._divide = pn.Row(self.more, styles={"flex": "0 0 100%", "order": "0"})
        self.layout = pn.FlexBox(
            self._divide, visible=False, sizing_mode="stretch_width", margin=(0, 6)
        )

    @property
    def shown(self) -> list[str]:
        return [name for name, card in self._cards.items() if card.visible]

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
        # Those that were up already keep their places, so that none moves under the pointer.
        kept = [it for it in self._raised if it in self._asked or self.controls[it].in_use]
        self._raised = list(dict.fromkeys([*kept, *self._asked]))
        self._arrange()

    def clear(self, files: Collection[str]) -> list[str]:
        """Clear the options about these files ("table", "map"); return those that were in use."""
        about = [name for name, it in self._options.items() if set(it.about) & set(files)]
        used = [name for name in about if self.controls[name].in_use]
        for name in about:
            self.controls[name].clear()
        return used

    def _arrange(self) -> None:
        if not self.more.value:
            used = [name for name, control in self.controls.items() if control.in_use]
            self._raised = list(dict.fromkeys([*self._raised, *used]))
        for name, card in self._cards.items():
            place = self._raised.index(name) - len(self._cards) if name in self._raised else 1
            card.styles = (_ASKED_FOR if name in self._asked else _CARD) | {"order": str(place)}
            card.visible = name in self._raised or self.more.value
        # Cards are sent to the browser when first shown, because all of them take it a while.
        sent = [it for it in self._cards.values() if it.visible or it in self.layout.objects]
        if [self._divide, *sent] != self.layout.objects:
            self.layout.objects = [self._divide, *sent]

    def __panel__(self) -> pn.FlexBox:
        return self.layout


def _card(option: Option) -> pn.Column:
    return pn.Column(option.control.layout, aside(option.help), width=292, margin=4, visible=False)
