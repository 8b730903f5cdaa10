"""The box on which files are dropped."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

import panel as pn

from dmtoolkit.errors import InputError
from dmtoolkit.ui import storage
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.notices import Notice

if TYPE_CHECKING:
    from panel.models.file_dropper import DeleteEvent, UploadEvent

_MOST_REFUSALS_SHOWN = 3
# The box's own white on pale green has too little contrast.
_LEGIBLE = """
[data-filepond-item-state] .filepond--item-panel { background-color: #14324a !important; }
[data-filepond-item-state*=error] .filepond--item-panel,
[data-filepond-item-state*=invalid] .filepond--item-panel { background-color: #a33a00 !important; }
.filepond--file-info-sub, .filepond--file-status-sub { opacity: 1 !important; }
"""


class Dropper(pn.widgets.FileDropper):
    """Writes each chunk to a `FileStore` as it arrives, and calls `changed` for each whole file.

    Panel's own FileDropper gathers files of any size in memory, and decodes those that look like
    text. Here `value` stays empty. Refusals are shown in `notice`.
    """

    def __init__(self, store: storage.FileStore, changed: Callable[[], None]) -> None:
        # The browser's check of size saves sending a file in vain. Its check of their number is
        # not used, because it ignores the whole drop without a word.
        super().__init__(
            multiple=True,
            chunk_size=storage.CHUNK_BYTES,
            max_total_file_size=f"{storage.MOST_BYTES // 1_000_000}MB",
            previews=[],
            stylesheets=[_LEGIBLE],
            **WIDE,
        )
        self.notice = Notice()
        self._store, self._files_changed = store, changed
        self._refusals: dict[str, str] = {}
        self._listed: Counter[str] = Counter()  # the browser lists a name once for each drop

    def _process_event(self, event: "DeleteEvent | UploadEvent") -> None:
        before = dict(self._store.files)
        name = storage.bare_name(str(event.data["name"]))
        if event.event_name == "delete_event":
            self._remove(name)
        else:
            self._receive(name, event.data["chunk"], event.data["total_chunks"], event.data["data"])
        self.notice.say_each(list(self._refusals.values()), "error")
        if self._store.files != before:
            self._files_changed()

    def _receive(self, name: str, chunk: int, chunks: int, content: bytes) -> None:
        try:
            if self._store.receive(name, chunk, chunks, content):
                self._refusals.pop(name, None)
                self._listed[name] += 1
        except InputError as refusal:
            self._listed.pop(name, None)
            self._refusals[name] = str(refusal)
            self._refusals = dict(list(self._refusals.items())[-_MOST_REFUSALS_SHOWN:])

    def _remove(self, name: str) -> None:
        """Removing the old entry of a file that was corrected and dropped again keeps the file."""
        self._refusals.pop(name, None)
        self._listed -= Counter([name])
        if name not in self._listed:
            self._store.remove(name)
