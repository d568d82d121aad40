"""The provider in the Processing toolbox, and its one setting."""

from __future__ import annotations

from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithm import EXECUTABLE, Algorithm
from .dialog import read_dialogs


class Provider(QgsProcessingProvider):  # type: ignore[misc]
    def id(self) -> str:
        return "geoloc"

    def name(self) -> str:
        return "geoloc"

    def load(self) -> bool:
        default = Path(__file__).with_name("executable.txt").read_text(encoding="utf-8")
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), EXECUTABLE, "The geoloc program", default))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(EXECUTABLE)

    def loadAlgorithms(self) -> None:
        for dialog in read_dialogs():
            self.addAlgorithm(Algorithm(dialog))


class Plugin:
    def initProcessing(self) -> None:
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
