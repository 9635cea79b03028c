"""The `fuzzyseg` command. Each subcommand imports what it needs only when it runs."""

from ._app import main

__all__ = ["main"]
