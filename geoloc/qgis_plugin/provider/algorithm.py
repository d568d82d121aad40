"""One command as a Processing algorithm: the dialog's values become options, and the result layers."""

from __future__ import annotations

import shlex
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core

from .commands import Command, Option
from .process import run

EXECUTABLE = "GEOLOC_EXECUTABLE"
_LAYER_TYPES = {
    "lines": [core.QgsProcessing.TypeVectorLine],
    "areas": [core.QgsProcessing.TypeVectorPolygon],
    "places": [core.QgsProcessing.TypeVectorPoint, core.QgsProcessing.TypeVectorPolygon],
}
_FURTHER = Option("--further", "Further options, as on the command line", advanced=True)
_NOT_LOADED = ("roads", "candidates")  # The project has these already.


class Algorithm(core.QgsProcessingAlgorithm):  # type: ignore[misc]
    def __init__(self, command: Command) -> None:
        super().__init__()
        self.command = command
        self.package: Path | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self.command)

    def name(self) -> str:
        return self.command.name.replace("-", "")

    def displayName(self) -> str:
        return self.command.title

    def group(self) -> str:
        return self.command.group

    def groupId(self) -> str:
        return self.command.group.split()[0].lower()

    def shortHelpString(self) -> str:
        return (
            f"{self.command.help}\nTimes and distances need a unit, as in 4min, 240s, 800m or 1.5mi.\n"
            f'Any option of "geoloc {self.command.name} --help" can be typed under the advanced parameters.'
        )

    def initAlgorithm(self, config: object = None) -> None:
        for option in (*self.command.options, _FURTHER):
            parameter = _parameter(option)
            if option.advanced:
                parameter.setFlags(parameter.flags() | core.QgsProcessingParameterDefinition.FlagAdvanced)
            self.addParameter(parameter)
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUT", "Output folder"))
        self.addOutput(core.QgsProcessingOutputHtml("MAP", "Map"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, str]:
        out = Path(self.parameterAsString(parameters, "OUT", context))
        given = [word for option in self.command.options for word in self._words(option, parameters, context)]
        if sum(word.startswith("--roads=") for word in given) > 1:
            raise core.QgsProcessingException("Give the roads as a layer or as a file, not both.")
        given += _split(self.parameterAsString(parameters, _FURTHER.name, context))
        arguments = [ProcessingConfig.getSetting(EXECUTABLE), self.command.name, *given, f"--out={out}"]
        feedback.pushCommandInfo(shlex.join(arguments))
        try:
            code, last_words = run(arguments, feedback)
        except OSError as error:
            raise core.QgsProcessingException(
                f"Cannot start {arguments[0]} ({error.strerror}). Give the path of the geoloc program "
                "under Settings, Options, Processing, Providers, geoloc."
            ) from error
        if code and feedback.isCanceled():
            return {}
        if code:
            raise core.QgsProcessingException(last_words or f"geoloc ended with code {code}.")
        if feedback.isCanceled():
            feedback.pushInfo(f"Stopped early. The best answer so far is in {out}.")
        self.package = out / "result.gpkg"
        return {"OUT": str(out), "MAP": str(out / "map.html")}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        """Open the layers here, since those that Processing opens itself come without their stored styles."""
        for height, name in enumerate(_styled_layers(self.package)):
            # Older QGIS adds layers in order of id, which begins with the name given here.
            layer = core.QgsVectorLayer(f"{self.package}|layername={name}", f"geoloc{height:02}", "ogr")
            title = name.replace("_", " ").capitalize()
            layer.setName(title)
            context.temporaryLayerStore().addMapLayer(layer)
            details = core.QgsProcessingContext.LayerDetails(title, context.project(), name)
            details.forceName, details.layerSortKey = True, height
            context.addLayerToLoadOnCompletion(layer.id(), details)
        return {}

    def _words(self, option: Option, parameters: dict[str, Any], context: Any) -> list[str]:
        if option.kind == "flag":
            return [option.flag] if self.parameterAsBoolean(parameters, option.name, context) else []
        if option.kind in _LAYER_TYPES:
            source = self.parameterAsSource(parameters, option.name, context)
            value = "" if source is None else _saved(source, option.name.lower(), context)
        elif option.choices:
            value = option.choices[self.parameterAsEnum(parameters, option.name, context)]
        elif option.kind == "count":
            value = str(self.parameterAsInt(parameters, option.name, context) or "")
        else:
            value = self.parameterAsString(parameters, option.name, context)
        if not value:
            return []
        return [f"{option.flag}={value}"] if option.flag.startswith("--") else [option.flag, value]


def _parameter(option: Option) -> Any:
    words, optional = (option.name, option.label), not option.required
    if option.kind in _LAYER_TYPES:
        return core.QgsProcessingParameterFeatureSource(*words, _LAYER_TYPES[option.kind], optional=optional)
    if option.kind == "file":
        return core.QgsProcessingParameterFile(*words, optional=optional)
    if option.kind == "count":
        return core.QgsProcessingParameterNumber(*words, optional=optional, minValue=1)
    if option.kind == "flag":
        return core.QgsProcessingParameterBoolean(*words, defaultValue=False)
    if option.parent is not None:
        return core.QgsProcessingParameterField(*words, None, option.parent.name, optional=optional)
    if option.choices:
        return core.QgsProcessingParameterEnum(*words, list(option.choices), defaultValue=0)
    return core.QgsProcessingParameterString(*words, defaultValue=option.default, optional=optional)


def _saved(source: Any, role: str, context: Any) -> str:
    """Save a layer as QGIS sees it, so that selections, filters, unsaved edits and databases all work."""
    path = core.QgsProcessingUtils.generateTempFilename(f"{role}.gpkg")
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = ["FID=geoloc_fid", "SPATIAL_INDEX=NO"]  # A user's own "fid" need not be unique.
    layout = source.fields(), source.wkbType(), source.sourceCrs()
    writer = core.QgsVectorFileWriter.create(path, *layout, context.transformContext(), options)
    unchecked = core.QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks  # geoloc repairs and reports.
    if writer.hasError() or not writer.addFeatures(source.getFeatures(core.QgsFeatureRequest(), unchecked)):
        raise core.QgsProcessingException(f"Cannot save the {role} for geoloc: {writer.errorMessage()}")
    del writer  # Closes the file.
    return str(path)


def _split(text: str) -> list[str]:
    """Words as a shell would part them, but with backslashes kept for Windows paths."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError:
        raise core.QgsProcessingException("The further options have a quote that is not closed.") from None


def _styled_layers(package: Path | None) -> list[str]:
    """The chosen solution's layers, from the bottom up, which is the order of their styles."""
    if package is None or not package.exists():
        return []
    with closing(sqlite3.connect(package)) as database:
        rows = database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault ORDER BY id")
        return [name for (name,) in rows if name not in _NOT_LOADED and not name.startswith("all_")]
