"""A visitor's own files, and the call of `dm.read` that the controls about them add up to."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.reading.arguments import mentioned_in
from dmtoolkit.reading.pipeline import read
from dmtoolkit.ui import guesses
from dmtoolkit.ui.dropper import Dropper
from dmtoolkit.ui.leaving_out import LeavingOut, omission
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.options import Options
from dmtoolkit.ui.period_guess import about_the_guess, likely_periods
from dmtoolkit.ui.pickers import ColumnPickers, FilePickers
from dmtoolkit.ui.preview import FORMATS, HEADING, Preview, look_into
from dmtoolkit.ui.storage import FileStore, Upload
from dmtoolkit.ui.wording import MENUS

_FURTHER_FILES = ("neighbours", "reference_rates")
_NO_NEIGHBOURS = (
    "These areas have no neighbours yet, so no spatial prior can be fitted. Drop their map, or a "
    "file of neighbours."
)
_FROM_CENTRES = (
    "Or choose the columns of their centres, starting with coords=, and link the areas with "
    "nearest= or within=."
)


class Uploads(pn.viewable.Viewer):
    """The dropper and the pickers. `changed` is called when the files must be read again.

    Attributes:
        options: the further arguments, which the app shows beside its messages.
        preview: what the chosen files hold, or None until they have been looked into.
    """

    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__()
        self._changed, self._quiet = changed, False
        self._store = FileStore()
        self._described: dict[str, Upload] = {}
        self._options_read: dict[str, object] = {}
        self.preview: Preview | None = None
        self.dropper = Dropper(self._store, self._on_upload)
        self.options = Options(self._on_option)
        self._periods, self._periods_by_hand = self.options.controls["time"].widgets[0], False
        self.leaving_out = LeavingOut(changed)
        self.cleared, self.pointer = Notice(), Notice()
        further = {role: self.options.controls[role].widgets[0] for role in _FURTHER_FILES}
        self.files, self.columns = FilePickers(further), ColumnPickers()
        files, columns = self.files.menus, self.columns.menus
        for role in ("table", "map"):
            files[role].param.watch(partial(self._on_file, role), "value")
        for key, menu in columns.items():
            menu.param.watch(partial(self._on_column, key), "value")
        self._pickers = pn.Column(
            pn.Row(files["table"], files["map"]),
            pn.Row(columns["id"], columns["map_id"]),
            pn.Row(columns["observed"], columns["name"]),
            pn.Row(columns["exposure"], columns["kind"]),
            visible=False,
            sizing_mode="stretch_width",
        )

    def discard(self) -> None:
        self._store.discard()

    def previewer(self) -> Callable[[], Preview]:
        """Reads the widgets now. What it returns looks into the files, which can be slow."""
        paths = {role: file.path for role, file in self.files.chosen().items()}
        if "table" not in paths:
            raise InputError(
                "Drop a table of counts in the box, as it was downloaded, together with its map. "
                "A shapefile needs its .shp, .shx, .dbf and .prj files, or a zip file of them."
            )
        formats = {name: str(it) for name, it in self.options.arguments(FORMATS).items()}
        return partial(look_into, paths["table"], paths.get("map"), formats)

    def offer(self, preview: Preview) -> None:
        """Fill the menus. A table that was refused leaves them as they were, to be tried again."""
        self.preview = preview
        if len(preview.table.columns):
            self._fill_menus(preview)

    def _fill_menus(self, preview: Preview) -> None:
        with self._quietly():
            self.columns.offer(preview)
            for control in self.options.controls.values():
                control.offer(preview)

    def reader(self) -> tuple[Callable[[], AreaData], str]:
        """Reads the widgets now. Returns the call of `dm.read`, and its code with bare names."""
        self._guess_periods()
        files = self.files.chosen()
        options: dict[str, object] = {**self.columns.arguments(), **self.options.arguments()}
        options.pop(HEADING, None)
        options = self.leaving_out.applied_to(options)
        names = {role: file.name for role, file in files.items()}
        arguments: dict[str, Any] = options | {role: file.path for role, file in files.items()}
        lines = (f"    {key}={value!r},\n" for key, value in (names | options).items())
        return partial(read, **arguments), f"dm.read(\n{''.join(lines)})"

    def _guess_periods(self) -> None:
        """Until the user sets that menu, it follows from the table and the other options."""
        if self.preview is not None and not self._periods_by_hand:
            table, id = self.preview.table, self.columns.menus["id"].value
            with self._quietly():
                self._periods.value = likely_periods(table, id, self.options.arguments())

    def offer_to_leave_out(self, data: AreaData, covariates: Sequence[str]) -> None:
        """Show the button if some areas have no value of these covariates."""
        if self.preview is not None:
            written_ids = self.preview.table[self.columns.menus["id"].value]
            self.leaving_out.offer(omission(data, covariates, written_ids))

    def advice(self, data: AreaData | None) -> list[str]:
        """What `dm.read` has no cause to say, but someone at this page may need to hear."""
        table = pd.DataFrame() if self.preview is None else self.preview.table
        doubts = self.columns.doubts()
        if self._periods.value in table and not self._periods_by_hand:
            doubts.append(about_the_guess(table, self._periods.value))
        if data is None or data.has_neighbours:
            return doubts
        sentences = [_NO_NEIGHBOURS]
        if len(self._store.files) > len(self.files.chosen()):
            sentences.append("If one of your files lists them, choose it under neighbours=.")
        if guesses.has_coordinates(table) or data.graph.coords is not None:
            sentences.append(_FROM_CENTRES)
        return [*doubts, " ".join(sentences)]

    def answer(self, messages: Sequence[str]) -> None:
        """Bring up the options that these messages name, and point to the menus that they do."""
        has_table = self.preview is not None and len(self.preview.table.columns) > 0
        is_only_a_map = not self.files.menus["table"].value  # whose headings can't be misplaced
        is_lost = has_table and not is_only_a_map and not self.columns.menus["observed"].value
        with self._quietly():
            self.options.answer(messages, also=[HEADING] if is_lost else [])
        named = dict.fromkeys(name for message in messages for name in mentioned_in(message))
        menus = dict.fromkeys(MENUS[name] for name in named if name in MENUS)
        self.pointer.say(
            f"Under “Choose the data”, check {' and '.join(menus)}." if menus else None
        )

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Changes made here are not the user's."""
        before, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = before
            self._options_read = self.options.arguments()

    def _on_upload(self) -> None:
        with self._quietly():
            self.files.offer(self._store.files)
        self._pickers.visible = self.options.more.visible = bool(self._store.files)
        self._on_other_files()

    def _on_file(self, role: str, _event: object = None) -> None:
        if not self._quiet:
            self.files.by_hand.add(role)
            self._on_other_files()

    def _on_other_files(self) -> None:
        self._forget_replaced_files()
        self.preview = None
        self._read_afresh()

    def _forget_replaced_files(self) -> None:
        """What a dash meant in one file, or which year was kept, says nothing of the next."""
        chosen = self.files.chosen()
        now = {"table": chosen.get("table"), "map": chosen.get("map", chosen.get("table"))}
        replaced = {role: file for role, file in self._described.items() if file != now[role]}
        self._described = {role: file for role, file in now.items() if file is not None}
        if not replaced:
            return
        with self._quietly():
            if "table" in replaced:
                if not self._periods_by_hand:  # a guess is none of the user's options
                    self._periods.value = ""
                self._periods_by_hand = False
            used = self.options.clear(replaced)
            if "table" in replaced:
                self.columns.by_hand.clear()
                self._fill_menus(Preview(pd.DataFrame(), pd.DataFrame(), [], []))
            self.columns.by_hand.discard("map_id")
        if used:
            names = " and ".join(dict.fromkeys(file.name for file in replaced.values()))
            options = ", ".join(it if it == HEADING else f"{it}=" for it in used)
            self.cleared.say(f"The options that you chose for {names} were cleared: {options}.")

    def _on_column(self, key: str, _event: object) -> None:
        if self._quiet:
            return
        self.columns.by_hand.add(key)
        if key == "exposure":
            self.columns.by_hand.discard("kind")
        if self.preview is not None and not self.preview.refusals:
            with self._quietly():
                self.columns.offer(self.preview)  # the other guesses follow from this choice
        self._read_afresh()

    def _on_option(self, name: str) -> None:
        if self._quiet:
            return
        if self.options.arguments() == self._options_read:  # such as one end of a range
            return
        self._options_read = self.options.arguments()
        self.cleared.say(None)
        self._periods_by_hand |= name == "time"
        if name in _FURTHER_FILES:
            self.files.by_hand.add(name)
        if name in FORMATS:
            self.preview = None
        self._read_afresh()

    def _read_afresh(self) -> None:
        """With other files, columns or options, it may be other areas that lack a covariate."""
        self.leaving_out.forget()
        self._changed()

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.dropper, self.dropper.notice.pane, self._pickers, sizing_mode="stretch_width"
        )
