"""The `geoloc` command: options in, a summary out."""

from geoloc.cli.app import main

__all__ = ["main"]
