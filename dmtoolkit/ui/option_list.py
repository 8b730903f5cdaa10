"""The further arguments of `dm.read`: the control, the label and the help of each."""

from typing import NamedTuple

from dmtoolkit.ui import option_controls as controls
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.option_controls import Control
from dmtoolkit.ui.preview import HEADING
from dmtoolkit.ui.widgets import checkbox, or_none

_TABLE, _MAP, _BOTH = ("table",), ("map",), ("table", "map")


class Option(NamedTuple):
    """`about` names the files that it describes. It is cleared when one of them is changed."""

    control: Control
    about: tuple[str, ...]
    help: str


def new_options() -> dict[str, Option]:
    """By argument. Each visitor needs widgets of their own."""
    return _about_counts() | _about_areas() | _about_neighbours() | _about_formats()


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
        "time": Option(
            controls.Columns("Column of periods (time=)"),
            _TABLE,
            "Choose a column such as the year, to keep its periods apart and follow the risks "
            "through them. Later periods whose counts are blank are forecast.",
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
            Control(checkbox("Join islands (join_islands=)", **WIDE)),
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
            "If the preview starts with a title, type the true heading of the ids here.",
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
