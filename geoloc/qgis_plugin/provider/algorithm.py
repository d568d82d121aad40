"""One command as a Processing algorithm: the dialog's values become options, and the result layers."""

from __future__ import annotations

import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core

from .dialog import Dialog, Parameter
from .process import run

EXECUTABLE = "GEOLOC_EXECUTABLE"
# Enums are named with their class throughout, which Qt 5 allows and Qt 6 demands.
_SOURCE = core.QgsProcessing.SourceType
_LAYER_TYPES = {
    "lines": [_SOURCE.TypeVectorLine],
    "areas": [_SOURCE.TypeVectorPolygon, _SOURCE.TypeVectorLine],
    "places": [_SOURCE.TypeVectorPoint, _SOURCE.TypeVectorPolygon],
}
_FURTHER = Parameter("FURTHER", "", "Further options, as on the command line", advanced=True)
_SET_UP = """This plugin calls the geoloc program, which is installed apart from QGIS. To set it up:
1. Install Python 3.11 or later, and open a terminal in your copy of the geoloc repository.
2. Run: python -m venv .venv (on a Mac or Linux, type python3)
3. On Windows, run: .venv\\Scripts\\pip install --prefer-binary .
    Elsewhere, run: .venv/bin/pip install --prefer-binary .
4. In QGIS, open Settings, Options, Processing, Providers, geoloc.
5. Set "The geoloc program" to the full path of .venv\\Scripts\\geoloc.exe or .venv/bin/geoloc."""
_NOT_LOADED = ("roads", "candidates")  # The project has these already.


class Algorithm(core.QgsProcessingAlgorithm):  # type: ignore[misc]
    def __init__(self, dialog: Dialog) -> None:
        super().__init__()
        self.dialog = dialog
        self.package: Path | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self.dialog)

    def name(self) -> str:
        return self.dialog.command.replace("-", "")

    def displayName(self) -> str:
        return self.dialog.title

    def group(self) -> str:
        return self.dialog.group

    def groupId(self) -> str:
        return self.dialog.group.lower().replace(" ", "")

    def shortHelpString(self) -> str:
        about = "\n".join(" ".join(paragraph.split()) for paragraph in self.dialog.help.split("\n\n"))
        lines = [about, "Times and distances need a unit, as in 4min, 240s, 800m or 1.5mi."]
        if shutil.which(ProcessingConfig.getSetting(EXECUTABLE) or "geoloc") is None:
            lines.insert(0, f"The geoloc program was not found. {_SET_UP}")
        return "\n".join(lines)

    def initAlgorithm(self, config: object = None) -> None:
        for option in (*self.dialog.parameters, _FURTHER):
            parameter = _parameter(option)
            parameter.setHelp(option.help)
            if option.advanced:
                parameter.setFlags(
                    parameter.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
                )
            self.addParameter(parameter)
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUT", "Output folder"))
        self.addOutput(core.QgsProcessingOutputHtml("MAP", "Map"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, str]:
        out = Path(self.parameterAsString(parameters, "OUT", context))
        given = [
            word for option in self.dialog.parameters for word in self._words(option, parameters, context)
        ]
        flags = [word.partition("=")[0] for word in given if word.startswith("--")]
        if twice := next((flag for flag in flags if flags.count(flag) > 1), None):
            raise core.QgsProcessingException(
                f"Give the {twice[2:].replace('-', ' ')} as a layer or as a file, not both."
            )
        given += _split(self.parameterAsString(parameters, _FURTHER.name, context))
        arguments = [ProcessingConfig.getSetting(EXECUTABLE), self.dialog.command, *given, f"--out={out}"]
        feedback.pushCommandInfo(shlex.join(arguments))
        try:
            code, last_words = run(arguments, feedback)
        except OSError as error:
            raise core.QgsProcessingException(
                f"Cannot start {arguments[0]} ({error.strerror}). {_SET_UP}"
            ) from error
        if code and feedback.isCanceled():
            return {}
        if code:
            raise core.QgsProcessingException(last_words or f"geoloc ended with code {code}.")
        if feedback.isCanceled():
            feedback.pushInfo(f"Stopped early. The best answer so far is in {out}.")
        self.package = out / "result.gpkg"
        page = out / "map.html"  # A matrix has none.
        return {"OUT": str(out), **({"MAP": str(page)} if page.exists() else {})}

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

    def _words(self, option: Parameter, parameters: dict[str, Any], context: Any) -> list[str]:
        if option.kind == "flag":
            return [option.flag] if self.parameterAsBoolean(parameters, option.name, context) else []
        if option.kind in _LAYER_TYPES:
            source = self.parameterAsSource(parameters, option.name, context)
            value = "" if source is None else _saved(source, option.name.lower(), context)
        elif option.kind in ("choice", "count") and _is_blank(parameters.get(option.name)):
            value = ""  # Processing would read it as 0.
        elif option.kind == "choice":
            value = option.choices[self.parameterAsEnum(parameters, option.name, context)]
        elif option.kind == "count":
            value = str(self.parameterAsInt(parameters, option.name, context))
        else:
            value = self.parameterAsString(parameters, option.name, context)
        if not value or (value == option.default and option.advanced):
            return []
        return [f"{option.flag}={value}"] if option.flag.startswith("--") else [option.flag, value]


def _is_blank(value: object) -> bool:
    return value is None or value in ("", core.NULL)


def _parameter(option: Parameter) -> Any:
    words, optional = (option.name, option.label), not option.required
    if option.kind in _LAYER_TYPES:
        return core.QgsProcessingParameterFeatureSource(*words, _LAYER_TYPES[option.kind], optional=optional)
    if option.kind == "file":
        return core.QgsProcessingParameterFile(*words, optional=optional)
    if option.kind == "folder":
        folder = core.QgsProcessingParameterFile.Behavior.Folder
        return core.QgsProcessingParameterFile(*words, behavior=folder, optional=optional)
    if option.kind == "count":
        return core.QgsProcessingParameterNumber(*words, optional=optional, minValue=0)
    if option.kind == "flag":
        return core.QgsProcessingParameterBoolean(*words, defaultValue=False)
    if option.kind == "field":
        return core.QgsProcessingParameterField(*words, None, option.parent, optional=optional)
    if option.kind == "choice":
        default = None if option.default is None else option.choices.index(option.default)
        return core.QgsProcessingParameterEnum(
            *words, option.choices, defaultValue=default, optional=optional
        )
    return core.QgsProcessingParameterString(*words, defaultValue=option.default, optional=optional)


def _saved(source: Any, role: str, context: Any) -> str:
    """Save a layer as QGIS sees it, so that selections, filters, unsaved edits and databases all work."""
    path = core.QgsProcessingUtils.generateTempFilename(f"{role}.gpkg")
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = ["FID=geoloc_fid", "SPATIAL_INDEX=NO"]  # A user's own "fid" need not be unique.
    layout = source.fields(), source.wkbType(), source.sourceCrs()
    writer = core.QgsVectorFileWriter.create(path, *layout, context.transformContext(), options)
    # geoloc repairs and reports.
    unchecked = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    has_failed = writer.hasError() != core.QgsVectorFileWriter.WriterError.NoError
    if has_failed or not writer.addFeatures(source.getFeatures(core.QgsFeatureRequest(), unchecked)):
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
