"""What the benchmarks share."""

import os
import platform
import statistics
import timeit
from pathlib import Path

import dmtoolkit as dm


def load(source, **columns):
    """A bundled data set, or a folder with counts.csv, a map called areas, and perhaps a GAL."""
    if source in dm.datasets.names():
        return dm.datasets.load(source)
    folder = Path(source)
    return dm.read(
        folder / "counts.csv",
        next(folder.glob("areas.*")),
        neighbours=next(folder.glob("*.gal"), None),
        **{"id": "id", "observed": "observed", "expected": "expected"} | columns,
    )


def hardware():
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


def median_seconds(function, *arguments, repeats=5):
    return statistics.median(timeit.repeat(lambda: function(*arguments), number=1, repeat=repeats))
