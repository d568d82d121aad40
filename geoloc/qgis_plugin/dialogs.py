"""A dialog for each analysis, derived from its options. The plugin reads them as `dialogs.json`."""

from collections.abc import Iterator
from dataclasses import replace

from geoloc.commands import COMMANDS, function_of
from geoloc.options.command import command_of
from geoloc.options.declaration import REQUIRED, Column, InputFile, Option
from geoloc.options.output import FolderOptions
from geoloc.outputs.wording import sentence_case
from geoloc.qgis_plugin.provider.dialog import LAYER_KINDS, Dialog, Parameter

_ORDER = ("Roads", "Places", "Model", "Travel", "Limits")  # Of the headings. Any other comes after these.
_NOT_OFFERED = ("progress", "out")  # Processing has its own.


def dialogs() -> list[Dialog]:
    """One for every command that writes an analysis to a folder."""
    found = []
    for name, listing in COMMANDS.items():
        command = command_of(function_of(name))
        if issubclass(command.group, FolderOptions):
            options = sorted(
                (option for option in command.options if option.name not in _NOT_OFFERED), key=_place
            )
            layers = {option.name for option in options if _kind(option) in LAYER_KINDS}
            parameters = [parameter for option in options for parameter in _parameters(option, layers)]
            found.append(Dialog(name, listing.title, listing.heading, command.summary, parameters))
    return found


def _place(option: Option) -> tuple[bool, int]:
    return not option.is_positional, _ORDER.index(option.heading) if option.heading in _ORDER else len(_ORDER)


def _kind(option: Option) -> str:
    if file := option.mark(InputFile):
        if file.or_text and file.holds != "folder":
            return "text"
        return "file" if file.holds == "table" else file.holds
    if option.choices:
        return "choice"
    return {(bool,): "flag", (int,): "count"}.get(option.kinds, "text")


def _parameters(option: Option, layers: set[str]) -> Iterator[Parameter]:
    common, is_required = option.common, option.default is REQUIRED
    default = common.prefill if common else None
    if default is None and isinstance(option.default, str):
        default = option.default
    parameter = Parameter(
        name=option.name.upper(),
        flag=option.flag,
        label=common.label if common else f"{sentence_case(option.name)} ({option.flag})",
        help=option.help,
        kind=_kind(option),
        default=default,
        required=is_required,
        advanced=not (common or is_required),
        choices=list(option.choices),
    )
    if (column := option.mark(Column)) and column.of in layers:
        parameter = replace(parameter, kind="field", parent=column.of.upper())
    yield parameter
    if parameter.kind == "lines":  # As a layer, an OSM extract would lose its turn restrictions and barriers.
        label = f"Or {sentence_case(option.name).lower()} from a file (OpenStreetMap, GraphML)"
        yield replace(parameter, name=f"{parameter.name}_FILE", label=label, kind="file")
