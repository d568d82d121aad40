"""Imports follow the flow of data, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "geoloc"
MAY_IMPORT = {
    "inputs": set(),
    "roads": {"inputs"},
    "solvers": set(),
    "outputs": set(),
    "analyses": {"inputs", "roads", "solvers", "outputs"},
    "cli": {"analyses", "outputs"},  # For the commands, and for the types of their results.
}
GIS_LIBRARIES = {
    "folium",
    "geopandas",
    "networkx",
    "osmium",
    "osmnx",
    "pandas",
    "pyogrio",
    "pyproj",
    "shapely",
}
HEAVY_LIBRARIES = GIS_LIBRARIES | {"dask", "distributed", "highspy", "matplotlib", "numba", "numpy", "pulp"}
HEAVY_LIBRARIES |= {"pyarrow", "requests", "scipy"}


def imports(path):
    """The dotted name of everything that a file imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def breaches(paths, forbidden):
    starts = tuple(f"{name}." for name in forbidden)
    return [
        f"{path.name}: {name}" for path in paths for name in imports(path) if f"{name}.".startswith(starts)
    ]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_before_it(folder):
    paths = list((PACKAGE / folder).rglob("*.py"))
    others = MAY_IMPORT.keys() - MAY_IMPORT[folder] - {folder}
    assert paths
    assert breaches(paths, {f"geoloc.{other}" for other in others}) == []


def test_the_shared_modules_import_no_folder():
    shared = [PACKAGE / f"{name}.py" for name in ("arrays", "errors", "limits", "units")]
    assert breaches(shared, {f"geoloc.{folder}" for folder in MAY_IMPORT}) == []


def test_solvers_use_no_gis_library():
    assert breaches((PACKAGE / "solvers").rglob("*.py"), GIS_LIBRARIES) == []


def test_help_imports_no_heavy_library():
    start = [sys.executable, "-X", "importtime", "-c", "from geoloc.cli import main; main()"]
    shown = subprocess.run([*start, "--help"], capture_output=True, encoding="utf-8", check=True)
    loaded = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "Usage" in shown.stdout
    assert "typer" in loaded
    assert not loaded & HEAVY_LIBRARIES
