"""The menus that say which file and which column is which. They guess until the user chooses."""

from collections.abc import Mapping

import panel as pn

from dmtoolkit.areas.ids import listing
from dmtoolkit.errors import InputError
from dmtoolkit.ui import guesses
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.preview import Preview
from dmtoolkit.ui.storage import Upload
from dmtoolkit.ui.widgets import NONE, or_none

_CHOOSE = "(choose)"
_NEEDED = {
    "id": "Under Area id, choose the column that identifies each area.",
    "map_id": "Under Area id in the map, choose the map's column of the same ids.",
    "observed": "Under Observed, choose the column with the number of cases.",
    "exposure": "Under Denominator, choose the column with the population, the "
    "expected counts or the trials, and say which it is.",
}


class FilePickers:
    """A menu of the uploaded files for each role. `by_hand` has the roles that the user set."""

    def __init__(self, others: Mapping[str, pn.widgets.Select]) -> None:
        self.menus = {"table": _menu("Counts"), "map": _menu("Map"), **others}
        self.by_hand: set[str] = set()
        self._files: dict[str, Upload] = {}

    def offer(self, files: Mapping[str, Upload]) -> None:
        self._files = dict(files)
        self.by_hand = {it for it in self.by_hand if self.menus[it].value in ("", *files)}
        taken = [self.menus[role].value for role in self.by_hand]
        free = {file.path: name for name, file in files.items() if name not in taken}
        guessed = {role: free[path] for role, path in guesses.file_roles(list(free)).items()}
        for role, menu in self.menus.items():
            value = menu.value if role in self.by_hand else guessed.get(role, "")
            menu.param.update(options=or_none(list(files)), value=value)

    def chosen(self) -> dict[str, Upload]:
        """By the argument of `dm.read`. A map without a table has the counts in its attributes."""
        files = {role: self._files[menu.value] for role, menu in self.menus.items() if menu.value}
        if "map" in files and files.get("table", files["map"]) == files["map"]:
            shapes = files.pop("map")
            return {"table": shapes} | files
        return files


class ColumnPickers:
    """The columns that every table needs. `by_hand` has those that the user set."""

    def __init__(self) -> None:
        self.menus = {
            "id": _menu("Area id"),
            "map_id": _menu("Area id in the map"),
            "name": _menu("Area names"),
            "observed": _menu("Observed"),
            "exposure": _menu("Denominator"),
            "kind": pn.widgets.Select(
                label="which is", options=["expected", "population", "trials"], **WIDE
            ),
        }
        self.by_hand: set[str] = set()
        self._likely_counts: list[str] = []

    def doubts(self) -> list[str]:
        if len(self._likely_counts) < 2 or "observed" in self.by_hand:
            return []
        chosen, *others = self._likely_counts
        return [
            f"The counts are taken from {chosen!r}, but {listing(others, limit=4)} could be counts "
            "too. Check the menus Observed and Denominator."
        ]

    def offer(self, preview: Preview) -> None:
        table, areas, menus = preview.table, preview.areas, self.menus
        self._likely_counts = guesses.observed_columns(table)
        observed = self._set("observed", list(table), next(iter(self._likely_counts), None))
        in_table = guesses.exposure_column(table, observed)
        in_map = guesses.exposure_column(areas, observed)
        exposure = self._set("exposure", preview.columns, in_table or in_map)
        if "kind" not in self.by_hand:
            menus["kind"].value = guesses.exposure_kind(exposure)

        taken = [observed, exposure]
        given = menus["id"].value if "id" in self.by_hand and menus["id"].value in table else None
        pair = guesses.matching_ids(table, areas, taken, given)
        id, map_id = pair or (guesses.id_column(table, taken), guesses.id_column(areas, []))
        id = self._set("id", list(table), id)
        map_id = self._set("map_id", list(areas), map_id)
        on_map = areas[[it for it in areas if it not in table or it == map_id]]
        name = guesses.name_column(table, id) or guesses.name_column(on_map, map_id)
        self._set("name", preview.columns, name)
        menus["map_id"].visible = len(areas.columns) > 0

    def _set(self, key: str, columns: list[str], guess: str | None) -> str:
        menu = self.menus[key]
        if menu.value not in columns:
            self.by_hand.discard(key)
        value = menu.value if key in self.by_hand else guess or ""
        menu.param.update(
            options=or_none(columns, _CHOOSE if key in _NEEDED else NONE), value=value
        )
        return value

    def arguments(self) -> dict[str, str]:
        chosen = {key: self.menus[key].value for key in _NEEDED if self.menus[key].visible}
        if lacking := [_NEEDED[key] for key, column in chosen.items() if not column]:
            raise InputError("\n".join(lacking))
        chosen[self.menus["kind"].value] = chosen.pop("exposure")
        if name := self.menus["name"].value:
            chosen["name"] = name
        return chosen


def _menu(label: str) -> pn.widgets.Select:
    return pn.widgets.Select(label=label, options=or_none([]), **WIDE)
