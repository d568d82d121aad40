"""Outside programs that some tests drive: a browser and QGIS."""

import os
import shutil
import subprocess
from functools import cache

import pytest


def lacking(reason):
    """Skip the test, or fail it where every tool must be present."""
    if os.environ.get("GEOLOC_REQUIRE_TOOLS") == "1":
        pytest.fail(f"{reason}, and GEOLOC_REQUIRE_TOOLS=1 forbids skipping")
    pytest.skip(reason)


def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return found or lacking("Chromium is not installed (Debian: chromium)")


@cache
def _python_with_qgis():
    probe = "import importlib.util, sys; sys.exit(importlib.util.find_spec('qgis') is None)"
    for python in filter(None, map(shutil.which, ("/usr/bin/python3", "python3"))):
        if subprocess.run([python, "-c", probe], capture_output=True, check=False).returncode == 0:
            return python
    return None


def qgis_python():
    """A Python that can import QGIS, and what its environment needs. GEOLOC_QGIS names a conda-forge install."""
    if prefix := os.environ.get("GEOLOC_QGIS"):
        share = f"{prefix}/share"
        paths = {"PYTHONPATH": f"{share}/qgis/python:{share}/qgis/python/plugins", "QGIS_PREFIX_PATH": prefix}
        return f"{prefix}/bin/python", paths | {"PROJ_DATA": f"{share}/proj", "GDAL_DATA": f"{share}/gdal"}
    return _python_with_qgis() or lacking(
        "QGIS is not installed (Debian: python3-qgis and qgis-providers)"
    ), {}
