"""Leaving out the areas that have no value of a covariate, and putting them back."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import panel as pn

from dmtoolkit.areas import AreaData, numerals
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.arrays import Mask
from dmtoolkit.reading.spellings import match_official
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.option_controls import values_in


class Omission(NamedTuple):
    """The names of the areas to leave out, and the arguments of `dm.read` that do it."""

    names: list[str]
    where: dict[str, list[object]]
    drops_absent: bool


def omission(data: AreaData, covariates: Sequence[str], written_ids: pd.Series) -> Omission | None:
    """How to read only the areas that have all these covariates, if some do and some don't."""
    blanks = {name: blank for name in covariates if (blank := _blanks(data.table[name])).any()}
    # With periods, an area is left out whole if it lacks a value in any of them.
    lacking = np.r_[np.zeros(data.n, bool), *blanks.values()].reshape(-1, data.n).any(axis=0)
    if lacking.all() or not lacking.any():
        return None
    names = [data.names[area] for area in np.flatnonzero(lacking)]
    is_rowless = np.isin(cells_of(data).ids, provenance_of(data).rowless).reshape(-1, data.n)
    if (is_rowless.all(axis=0) & ~lacking).any():
        # These areas have their values from the map, and absent="drop" would lose them too.
        rows = np.tile(~lacking, len(is_rowless))
        known = {name: values_in(data.table[name][rows]) for name in blanks}
        return Omission(names, known, drops_absent=False)
    # where= needs the ids as the table spells them, and the data may have the map's spelling.
    written = values_in(written_ids.dropna())
    areas = match_official([as_id(it) for it in written], data.ids)
    kept = [it for it, area in zip(written, areas, strict=True) if area >= 0 and not lacking[area]]
    return Omission(names, {str(written_ids.name): kept}, drops_absent=True)


def _blanks(column: pd.Series) -> Mask:
    return np.array([as_id(value) in numerals.BLANKS for value in column.tolist()])


class LeavingOut:
    """The two buttons. `changed` is called when the files must be read again."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._offered: Omission | None = None
        self._made: list[Omission] = []
        self.notice = Notice()
        self.button = pn.widgets.Button(color="primary", visible=False, on_click=self._leave_out)
        self.undo = pn.widgets.Button(label="Put them back", visible=False, on_click=self._put_back)
        self.layout = pn.Column(
            self.button, self.notice.pane, self.undo, sizing_mode="stretch_width"
        )

    def offer(self, offered: Omission | None) -> None:
        self._offered, self.button.visible = offered, offered is not None
        if offered is not None:
            count = len(offered.names)
            self.button.label = f"Leave out {'this area' if count == 1 else f'these {count} areas'}"

    def applied_to(self, arguments: Mapping[str, object]) -> dict[str, object]:
        """The arguments of `dm.read`, with those added that leave the areas out."""
        applied = dict(arguments)
        for made in self._made:
            where = applied.get("where", {})
            assert isinstance(where, dict)
            applied["where"] = where | made.where
            applied.pop("total", None)  # it counts the cases of the areas that are left out too
            if made.drops_absent:
                applied["absent"] = "drop"
        return applied

    def forget(self) -> None:
        self._made, self.undo.visible = [], False
        self.notice.say(None)

    def _leave_out(self, _event: object) -> None:
        if self._offered is None:  # a second click, before the button has gone
            return
        self._made.append(self._offered)
        names = [name for made in self._made for name in made.names]
        self.notice.say(
            f"You left out {plural(len(names), 'area')} without a value of a covariate: "
            f"{listing(names)}. The fit, the maps and the script are of the other areas only, "
            "and any total of all cases that you gave is not used."
        )
        self.undo.visible = True
        self._changed()

    def _put_back(self, _event: object) -> None:
        self.forget()
        self._changed()
