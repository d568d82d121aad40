"""Runs under QGIS's own Python. Takes a JSON list of jobs, and prints a JSON list of what each one saw."""

import json
import os
import sys
import zipfile
from collections import Counter
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QImage, QPainter


def render(layers, picture=None, extent=None):
    """Draw layers, the first on top, and return how many colours the picture has."""
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(*((1200, 900) if picture else (160, 160))))
    settings.setExtent(extent or settings.fullExtent().buffered(1))
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    image = QImage(settings.outputSize(), QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    painter = QPainter(image)
    core.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.end()
    if picture:
        image.save(picture)
    return len({image.pixel(x, y) for x in range(160) for y in range(160)})


def describe(layer):
    renderer = layer.renderer()
    seen = {
        "count": sum(1 for _ in layer.getFeatures()),
        "fields": layer.fields().names(),
        "name": layer.name(),
    }
    if renderer is None:
        return seen
    seen |= {"renderer": renderer.type(), "crs": layer.crs().authid(), "colours": render([layer])}
    if renderer.type() == "RuleRenderer":
        context = core.QgsRenderContext()
        renderer.startRender(context, layer.fields())
        seen["rules"] = Counter()
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            rules = renderer.rootRule().rulesForFeature(feature, context)
            seen["rules"].update(rule.label() for rule in rules if rule.symbol())
        renderer.stopRender(context)
    return seen | {"styles": layer.listStylesInDatabase()[0], "labelled": layer.labelsEnabled()}


def open_package(path):
    """As when the file is dragged into QGIS."""
    sublayers = core.QgsProviderRegistry.instance().querySublayers(path)
    return {
        found.name(): describe(core.QgsVectorLayer(found.uri(), found.name(), "ogr")) for found in sublayers
    }


def install(archive, folder):
    sys.path += [folder, str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins")]
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
    import geoloc_provider

    global plugin  # QGIS keeps its plugins alive, and so must we.
    plugin = geoloc_provider.classFactory(None)
    plugin.initGui()
    return {
        algorithm.id(): [parameter.name() for parameter in algorithm.parameterDefinitions()]
        for algorithm in plugin.provider.algorithms()
    }


def live_inputs(parameters):
    """The roads from a database, and the demand as five selected features of a scratch layer."""
    database = str(Path(parameters["OUT"]).with_suffix(".sqlite"))
    roads = core.QgsVectorLayer(parameters["ROADS"], "roads", "ogr")
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.datasourceOptions = "SQLite", "roads", ["SPATIALITE=YES"]
    core.QgsVectorFileWriter.writeAsVectorFormatV3(
        roads, database, core.QgsCoordinateTransformContext(), options
    )
    uri = core.QgsDataSourceUri()
    uri.setDatabase(database)
    uri.setDataSource("", "roads", "geometry")
    scratch = core.QgsVectorLayer(parameters["DEMAND"], "blocks", "ogr").materialize(core.QgsFeatureRequest())
    core.QgsProject.instance().addMapLayer(scratch)
    scratch.selectByIds(sorted(scratch.allFeatureIds())[:5])
    return {
        "ROADS": core.QgsVectorLayer(uri.uri(), "roads", "spatialite"),
        "DEMAND": core.QgsProcessingFeatureSourceDefinition(scratch.id(), selectedFeaturesOnly=True),
    }


def run(algorithm, parameters, program=None, cancel=False, live=False):
    import processing
    from processing.core.ProcessingConfig import ProcessingConfig

    setting = ProcessingConfig.settings["GEOLOC_EXECUTABLE"]
    setting.value = program or setting.default
    if live:
        parameters |= live_inputs(parameters)
    feedback, context, progress = core.QgsProcessingFeedback(), core.QgsProcessingContext(), []
    context.setProject(core.QgsProject.instance())
    feedback.progressChanged.connect(progress.append, Qt.ConnectionType.DirectConnection)
    if cancel:
        feedback.progressChanged.connect(feedback.cancel, Qt.ConnectionType.DirectConnection)
    try:
        outputs = processing.run(algorithm, parameters, feedback=feedback, context=context)
    except core.QgsProcessingException as error:
        return {
            "error": str(error),
            "help": core.QgsApplication.processingRegistry().algorithmById(algorithm).shortHelpString(),
        }
    layers = [describe(context.getMapLayer(layer)) for layer in context.layersToLoadOnCompletion()]
    return {"outputs": outputs, "progress": progress, "layers": layers, "log": feedback.textLog()}


if __name__ == "__main__":
    application = core.QgsApplication([], False, sys.argv[1])
    application.initQgis()
    print(json.dumps([globals()[name](**arguments) for name, arguments in json.load(sys.stdin)]), flush=True)
    os._exit(0)  # QGIS can crash while it tears itself down.
