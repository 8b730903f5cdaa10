"""The progress bar."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from dmtoolkit.numerics.machine_code import notices
from dmtoolkit.sampling.driver import Progress

if TYPE_CHECKING:
    from tqdm.auto import tqdm

_QUIET_SECONDS = 0.5  # a fit that is over sooner shows no bar


def new_bar(total: int, done: int, unit: str, shown: bool = True) -> "tqdm":
    from tqdm.auto import tqdm

    # tqdm honours this variable itself, except in notebooks.
    hidden = not shown or bool(os.environ.get("TQDM_DISABLE"))
    return tqdm(total=total, initial=done, unit=f" {unit}", leave=False, disable=hidden)


class _Bar:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._bar: tqdm | None = None

    def __call__(self, progress: Progress) -> None:
        if progress.stage == "compiling":
            notices.print_notice()
            return
        if self._bar is None:
            if time.perf_counter() - self._began < _QUIET_SECONDS:
                return
            self._bar = new_bar(progress.total, progress.done, "steps")
        self._bar.total = progress.total
        self._bar.set_description(progress.stage.capitalize(), refresh=False)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def reporter(
    progress: bool | Callable[[Progress], None] | None,
) -> Iterator[Callable[[Progress], None]]:
    """None shows no bar, and leaves it to the caller whether compiling is mentioned."""
    if progress is None:
        yield lambda _: None
        return
    bar = _Bar()
    report = progress if callable(progress) else bar if progress else lambda _: None
    with closing(bar), notices.telling(lambda: report(Progress("compiling", 0, 0))):
        yield report
