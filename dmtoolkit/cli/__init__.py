"""The `dmtoolkit` command."""

from dmtoolkit.cli.commands import main

__all__ = ["main"]
