"""A visitor's own files, and the pickers that say what is in them."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn

from dmtoolkit.errors import InputError
from dmtoolkit.reading.pipeline import peek
from dmtoolkit.ui.controls import WIDE

NONE = "(none)"
MOST_MEGABYTES, _MOST_FILES = 200, 12
_SUFFIXES = {
    "table": (".csv", ".tsv", ".xlsx", ".parquet", ".txt"),
    "map": (".gpkg", ".geojson", ".json", ".zip", ".shp"),
    "neighbours": (".gal", ".gwt", ".graph", ".adj", ".adjacency"),
}
# What each picker guesses from, best first.
_GUESSES = {
    "id": ("id", "code", "fips", "geoid"),
    "observed": ("obs", "case", "death", "count"),
    "exposure": ("exp", "pop", "birth", "trial"),
}


class Uploads(pn.viewable.Viewer):
    """Files arrive in chunks, and live in a folder of this visitor's own until they leave."""

    def __init__(
        self, files_changed: Callable[[], None], options_changed: Callable[[], None]
    ) -> None:
        super().__init__()
        self._folder = tempfile.TemporaryDirectory(prefix="dmtoolkit-")
        self._files_changed, self._quiet = files_changed, False
        self._stored: dict[str, Any] = {}
        limit = f"{MOST_MEGABYTES}MB"
        self.dropper = pn.widgets.FileDropper(
            multiple=True,
            chunk_size=2_000_000,
            max_total_file_size=limit,
            max_files=_MOST_FILES,
            previews=[],
            **WIDE,
        )
        labels = {"table": "Counts", "map": "Map", "neighbours": "Neighbours file"}
        self.files = {
            key: pn.widgets.Select(label=label, options=[NONE], **WIDE)
            for key, label in labels.items()
        }
        labels = {
            "id": "Area id",
            "map_id": "Area id in the map",
            "observed": "Observed",
            "exposure": "Exposure",
        }
        self.columns = {
            key: pn.widgets.Select(label=label, **WIDE) for key, label in labels.items()
        }
        self.kind = pn.widgets.Select(
            label="which is", options=["expected", "population", "trials"], **WIDE
        )
        self.more = {
            "strata": pn.widgets.MultiChoice(label="Strata, such as age and sex", **WIDE),
            "censored": pn.widgets.Checkbox(label="Fit <5 as a censored count", **WIDE),
            "join_islands": pn.widgets.Checkbox(label="Join islands to their nearest area", **WIDE),
            "snap": pn.widgets.FloatInput(
                label="Close gaps up to (metres)", value=0, start=0, **WIDE
            ),
            "nearest": pn.widgets.IntInput(
                label="Nearest neighbours, for points", value=0, start=0, end=30, **WIDE
            ),
            "decimal": pn.widgets.Select(
                label="Decimal mark", options={"detect": None, "point": ".", "comma": ","}, **WIDE
            ),
            "encoding": pn.widgets.TextInput(label="Code page", placeholder="detect", **WIDE),
            "sheet": pn.widgets.TextInput(label="Sheet", placeholder="the only one", **WIDE),
            "layer": pn.widgets.TextInput(label="Map layer", placeholder="the only one", **WIDE),
        }
        self.dropper.param.watch(self._store, "value")
        formats = [self.more[key] for key in ("decimal", "encoding", "sheet", "layer")]
        for widget in (
            *self.files.values(),
            *self.columns.values(),
            self.kind,
            *self.more.values(),
        ):
            action = (
                files_changed if widget in (*self.files.values(), *formats) else options_changed
            )
            widget.param.watch(lambda _, action=action: None if self._quiet else action(), "value")
        files, columns = self.files, self.columns
        self._pickers = pn.Column(
            *(pn.Row(files["table"], files["map"]), pn.Row(columns["id"], columns["map_id"])),
            *(columns["observed"], pn.Row(columns["exposure"], self.kind)),
            pn.Accordion(
                ("More options", pn.Column(files["neighbours"], *self.more.values())), **WIDE
            ),
            visible=False,
            sizing_mode="stretch_width",
        )

    def discard(self) -> None:
        self._folder.cleanup()

    def _store(self, _event: Any) -> None:
        # Only the last part of a name is used, so no file can land outside the folder.
        arrived = {
            re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", name)[-1]).strip(" .")[-120:]
            or "file": it
            for name, it in self.dropper.value.items()
        }
        for name in self._stored.keys() - arrived.keys():
            self._path(name).unlink(missing_ok=True)
        for name, content in arrived.items():
            if self._stored.get(name) is not content:
                self._path(name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        self._stored, self._quiet = arrived, True
        try:
            for role, picker in self.files.items():
                fitting = (name for name in arrived if Path(name).suffix.lower() in _SUFFIXES[role])
                value = picker.value if picker.value in arrived else next(fitting, NONE)
                picker.param.update(options=[NONE, *arrived], value=value)
        finally:
            self._quiet = False
        self._pickers.visible = bool(arrived)
        self._files_changed()

    def _path(self, name: str) -> Path:
        return Path(self._folder.name) / name

    def _chosen_files(self) -> dict[str, str]:
        chosen = {role: it.value for role, it in self.files.items() if it.value != NONE}
        if "table" not in chosen and "map" in chosen:
            chosen["table"] = chosen.pop("map")  # the map's own attributes
        if "table" not in chosen:
            raise InputError("Drop a table of counts here, with a map or a file of neighbours.")
        return chosen

    def peeker(self) -> Callable[[], tuple[pd.DataFrame, list[str]]]:
        """Reads the widgets now. What it returns reads the table, and the map's columns."""
        files = {role: self._path(name) for role, name in self._chosen_files().items()}
        formats = {
            key: self.more[key].value
            for key in ("decimal", "encoding", "sheet", "layer")
            if self.more[key].value
        }
        layer = {"layer": formats.pop("layer")} if "layer" in formats and "map" in files else {}
        return lambda: (
            peek(files["table"], **formats),
            list(peek(files["map"], **layer)) if "map" in files else [],
        )

    def offer_columns(self, table: list[str], in_map: list[str]) -> None:
        self._quiet = True
        try:
            for key, picker in self.columns.items():
                options = in_map if key == "map_id" else table
                hints = (
                    (str(self.columns["id"].value).lower(), *_GUESSES["id"])
                    if key == "map_id"
                    else _GUESSES[key]
                )
                likely = (it for hint in hints for it in options if hint in str(it).lower())
                value = (
                    picker.value
                    if picker.value in options
                    else next(likely, next(iter(options), None))
                )
                if key == "exposure" and value != picker.value:
                    self.kind.value = "expected" if "exp" in str(value).lower() else "population"
                picker.param.update(options=options, value=value, visible=bool(options))
            self.more["strata"].param.update(
                options=table, value=[it for it in self.more["strata"].value if it in table]
            )
        finally:
            self._quiet = False

    def arguments(self) -> tuple[dict[str, Any], str]:
        """What to give `dm.read`, and the same call as code, with bare file names."""
        files = self._chosen_files()
        columns = {key: it.value for key, it in self.columns.items() if it.value is not None}
        columns[self.kind.value] = columns.pop("exposure", None)
        options = columns | {key: it.value for key, it in self.more.items() if it.value}
        code = ", ".join(f"{key}={value!r}" for key, value in (files | options).items())
        return {
            role: self._path(name) for role, name in files.items()
        } | options, f"dm.read({code})"

    def __panel__(self) -> pn.Column:
        return pn.Column(self.dropper, self._pickers, sizing_mode="stretch_width")
