"""One function per command: read, route, solve, recheck, and return a `Result`.

Each folder lists its commands. The package's public names, the command line, the reference and the QGIS
dialogs all follow from those lists. A command's module is imported only when the command is asked for.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from geoloc.commands import location, routing, tools
from geoloc.commands.listing import HEADINGS, Listing

if TYPE_CHECKING:
    from geoloc.options.declaration import Options

_FOLDERS = {listing: folder.__name__ for folder in (tools, location, routing) for listing in folder.LISTINGS}

COMMANDS: dict[str, Listing] = {
    listing.name: listing for heading in HEADINGS for listing in _FOLDERS if listing.heading == heading
}


def module_of(listing: Listing) -> str:
    return f"{_FOLDERS[listing]}.{listing.function_name}"


def function_of(name: str) -> Callable[..., Any]:
    """The public function of the command with this name."""
    listing = COMMANDS[name]
    return getattr(importlib.import_module(module_of(listing)), listing.function_name)


def options_class(name: str) -> "type[Options]":
    """A command's options, without importing the command: the last class in its module under `options`."""
    module = importlib.import_module(module_of(COMMANDS[name]).replace(".commands.", ".options."))
    return [value for value in vars(module).values() if isinstance(value, type)][-1]
