"""Imports follow the flow of data, and the command line starts without the heavy libraries."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "geoloc"
FLOW = ["inputs", "roads", "solvers", "outputs", "options", "study", "solving", "reports", "commands"]
FLOW += ["qgis_plugin", "cli"]
MAY_IMPORT = {folder: set(FLOW[:row]) for row, folder in enumerate(FLOW)} | {
    "solvers": set(),
    "outputs": set(),
}
MOST_FILES = 22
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


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(path):
    """The dotted name of everything that a file imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = [module_name(path.parents[node.level - 1])] if node.level else []
            yield from (
                ".".join([*package, *filter(None, [node.module]), alias.name]) for alias in node.names
            )


def breaches(paths, forbidden):
    starts = tuple(f"{name}." for name in forbidden)
    return [
        f"{path.name}: {name}" for path in paths for name in imports(path) if f"{name}.".startswith(starts)
    ]


def test_every_folder_has_its_place_in_the_flow():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(FLOW)


@pytest.mark.parametrize("folder", FLOW)
def test_a_folder_imports_only_those_before_it(folder):
    others = set(FLOW) - MAY_IMPORT[folder] - {folder}
    assert breaches((PACKAGE / folder).rglob("*.py"), {f"geoloc.{other}" for other in others}) == []


def test_the_shared_modules_import_no_folder():
    shared = [path for path in PACKAGE.glob("*.py") if path.stem not in ("__init__", "__main__", "quality")]
    assert breaches(shared, {f"geoloc.{folder}" for folder in FLOW}) == []


def test_there_is_no_circle_of_imports():
    files = {module_name(path): path for path in PACKAGE.rglob("*.py")}
    needs = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports(path)} & files.keys()
        for module, path in files.items()
    }
    assert "geoloc.outputs.write" in needs["geoloc.outputs.result"], "Imports inside functions must count."
    graphlib.TopologicalSorter(needs).prepare()  # Its error lists the circle.


def test_no_folder_is_crowded():
    folders = {path.parent for top in ("geoloc", "tests") for path in (ROOT / top).rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > MOST_FILES] == []


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {folder for folder in folders if not (PACKAGE / folder).is_dir()} == {Path("releases")}


def test_solvers_use_no_gis_library():
    assert breaches((PACKAGE / "solvers").rglob("*.py"), GIS_LIBRARIES) == []


@pytest.mark.parametrize("arguments", [["--help"], ["COMMAND", "--help-all"], ["COMMAND", "--mistyped"]])
def test_help_and_a_mistyped_flag_import_no_heavy_library(arguments):
    program = f"""
import sys
import typer
needed = set(sys.modules)  # An old typer imports rich.
from geoloc.cli.app import run
from geoloc.commands import COMMANDS
for name in COMMANDS:
    run([word.replace("COMMAND", name) for word in {arguments}])
print(*set(sys.modules) - needed)
"""
    shown = subprocess.run([sys.executable, "-c", program], capture_output=True, encoding="utf-8", check=True)
    loaded = set(shown.stdout.splitlines()[-1].split())
    assert "Usage" in shown.stdout or "--mistyped" in shown.stderr
    assert "geoloc.cli.app" in loaded
    assert not loaded & (HEAVY_LIBRARIES | {"rich"})
