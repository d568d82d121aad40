"""The plugin's entry point. QGIS may run it on Python 3.9, and has nothing of geoloc's to import."""


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin()
