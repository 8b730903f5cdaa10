"""Where the data, apps and lessons that come with dmtoolkit are."""

from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).resolve().parents[1]


def folder(name: Literal["data", "apps", "lessons"]) -> Path:
    """The folder inside an installed package, or else beside the package in a checkout."""
    inside = PACKAGE / name
    return inside if inside.is_dir() else PACKAGE.parent / name
