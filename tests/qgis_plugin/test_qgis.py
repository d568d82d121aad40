"""The GeoPackage and the plugin in a real QGIS. It starts slowly, so one session does all the jobs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from geoloc.cli.flags import flags_of
from geoloc.commands import COMMANDS
from geoloc.errors import InputError
from geoloc.outputs.style.scene import scene_of
from geoloc.qgis_plugin import write_plugin
from tests import tools
from tests.outputs import made_up

SLOW_PROGRAM = f"""#!{sys.executable}
import sys, time
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from geoloc.cli.cancelling import listen_to_caller
listen_to_caller()
try:
    print("progress 37% 4 solutions, 2 left to prove", file=sys.stderr, flush=True)
    for _ in range(600):
        time.sleep(0.1)
except KeyboardInterrupt:
    print("Stopped with", *sys.argv[1:], sep="|")
"""


def town(folder):
    """Inputs for a real run, with names that a shell would trip on."""
    folder.mkdir()
    plan = made_up.stations(side=4).chosen
    made_up.layer({}, made_up.roads(4).union_all().geoms).to_file(folder / "roads.gpkg")
    demand = plan.assignments[["id", "geometry"]].assign(**{"-people & pets": 2})
    demand.to_file(folder / "demand.gpkg", layer="blocks")
    return {
        "ROADS": str(folder / "roads.gpkg"),
        "DEMAND": f"{folder / 'demand.gpkg'}|layername=blocks|subset=id != 'b0'",
        "WEIGHT": "-people & pets",
        "CANDIDATES": 5,
        "OUT": str(folder / "out"),
    }


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    (python, environment), folder = tools.qgis_python(), tmp_path_factory.mktemp("qgis")
    jobs = {}
    for kind, make in made_up.KINDS.items():
        make().write(folder / kind)
        jobs[kind] = ("open_package", {"path": str(folder / kind / "result.gpkg")})
    slow = folder / "slow"
    slow.write_text(SLOW_PROGRAM)
    slow.chmod(0o755)
    inputs = town(folder / "my town; $HOME")

    def run(parameters, **options):
        return "run", {"algorithm": "geoloc:firestations", "parameters": inputs | parameters, **options}

    jobs |= {
        "install": ("install", {"archive": str(write_plugin(folder)), "folder": str(folder / "plugins")}),
        "solved": run({"P": 2}),
        "live": run({"P": 1, "SEED": 0, "PROFILE": 1, "OUT": str(folder / "live")}, live=True),
        "refused": run({"P": 6}),
        "cancelled": run({"FURTHER": r'--avoid "C:\my data\x.shp"'}, program=str(slow), cancel=True),
        "missing": run({}, program=str(folder / "nowhere")),
    }
    done = subprocess.run(
        [python, "-B", Path(__file__).with_name("inside_qgis.py"), folder / "profile"],
        input=json.dumps(list(jobs.values())),
        env={**os.environ, **environment, "TMPDIR": str(folder), "XDG_RUNTIME_DIR": str(folder)},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(jobs, json.loads(done.stdout.splitlines()[-1]), strict=True))


@pytest.mark.parametrize("kind", made_up.KINDS)
def test_each_layer_opens_styled_with_the_classes_of_the_web_map(seen, kind):
    for name, layer in scene_of(made_up.KINDS[kind]()).layers.items():
        theme, found = layer.themes[0], seen[kind][name]
        labels = [theme.symbols[number].label for number in theme.classify(layer.stack.table(layer.chosen))]
        assert found["rules"] == {label: labels.count(label) for label in labels}
        assert found["colours"] > 1
        assert found["styles"] == len(layer.themes)


def test_every_solution_is_there_and_only_the_chosen_one_is_ticked(seen):
    layers = seen["stations"]
    plain = {"assignments", "rings", "sites", "roads", "candidates", "front", "districts"}
    assert set(layers) == plain | {"all_assignments", "all_rings", "all_sites"}
    assert (layers["all_assignments"]["count"], layers["all_assignments"]["rules"]) == (
        400,
        {"Solution 1": 100},
    )
    assert layers["all_assignments"]["colours"] == layers["assignments"]["colours"]
    assert layers["sites"]["labelled"]


def test_the_provider_solves_a_filtered_layer_and_loads_styled_results(seen):
    assert "geoloc:postman" in seen["install"]
    solved = seen["solved"]
    layers = {layer["name"]: layer for layer in solved["layers"]}
    assert list(layers) == ["Assignments", "Rings", "Sites"]
    assert (layers["Assignments"]["count"], layers["Sites"]["rules"]) == (15, {"Chosen site": 2})
    assert Path(solved["outputs"]["MAP"]).exists()


def test_geolocs_own_sentence_reaches_the_dialog(seen):
    assert "-p" in seen["refused"]["error"]
    assert "Settings, Options, Processing" in seen["missing"]["error"]
    assert "2. Run: python -m venv" in seen["missing"]["help"]
    assert "python -m venv" not in seen["refused"]["help"]


def test_progress_shows_and_cancelling_asks_for_the_best_so_far(seen):
    assert 37 in seen["cancelled"]["progress"]
    assert "Stopped with|fire-stations|" in seen["cancelled"]["log"]
    assert r"|--avoid|C:\my data\x.shp|" in seen["cancelled"]["log"]


def test_a_selection_of_a_scratch_layer_and_a_database_layer_are_inputs(seen):
    layers = {layer["name"]: layer for layer in seen["live"]["layers"]}
    assert layers["Assignments"]["count"] == 5
    assert "--profile=emergency" in seen["live"]["log"]
    assert "--seed=0" in seen["live"]["log"]
    assert "--seed" not in seen["solved"]["log"]


def test_every_analysis_has_a_dialog_with_every_option(seen):
    for name in COMMANDS.keys() - {"demo", "export"}:
        offered = seen["install"][f"geoloc:{name.replace('-', '')}"]
        assert {option.name.upper() for option in flags_of(name)} | {"ROADS_FILE", "FURTHER"} <= set(offered)


def test_the_zip_replaces_only_an_earlier_plugin(tmp_path):
    assert write_plugin(tmp_path) == write_plugin(tmp_path / "geoloc-qgis.zip")
    (tmp_path / "mine.zip").write_text("mine")
    with pytest.raises(InputError, match="not geoloc's plugin"):
        write_plugin(tmp_path / "mine.zip")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["geoloc-qgis.zip", "mine.zip"]
