"""The progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dmtoolkit.sampling.chains import Progress

COMPILING = "Compiling the sampler. This happens once, and takes up to half a minute."
_QUIET_SECONDS = 0.5  # a fit that is over sooner shows no bar


class _Bar:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._bar: Any = None

    def __call__(self, progress: Progress) -> None:
        if progress.stage == "compiling":
            print(COMPILING, file=sys.stderr, flush=True)
            return
        if self._bar is None:
            if time.perf_counter() - self._began < _QUIET_SECONDS:
                return
            from tqdm.auto import tqdm

            self._bar = tqdm(
                total=progress.total, initial=progress.done, leave=False, unit=" steps"
            )
        self._bar.total = progress.total
        self._bar.set_description(progress.stage.capitalize(), refresh=False)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def reporter(progress: bool | Callable[[Progress], None]) -> Iterator[Callable[[Progress], None]]:
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _: None
    else:
        bar = _Bar()
        try:
            yield bar
        finally:
            bar.close()
