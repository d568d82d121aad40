"""What each release promised is still there, and what it stored still opens."""

import json
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import geoloc
from geoloc.commands import COMMANDS
from scripts import pin_release
from scripts.pin_release import RELEASES, command_line_surface, folder_surface, python_surface, run_into

SURFACES = {path.parent.name: json.loads(path.read_text("utf-8")) for path in RELEASES.glob("*/surface.json")}
RUNS = [(commit, name) for commit, surface in SURFACES.items() for name in surface["runs"]]


@pytest.fixture
def stored(commit, tmp_path, monkeypatch):
    """Work in a copy of the release's inputs and folders."""
    with tarfile.open(RELEASES / commit / "folders.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def test_the_first_release_is_pinned():
    assert {"Result.write(tiles=)", "fire_stations(roads in place 0)"} <= set(SURFACES["a21e1ef"]["python"])
    assert {"postman --both-sides", "max-cover -p"} <= set(SURFACES["a21e1ef"]["command_line"])


def test_the_next_release_can_be_pinned_with_every_command(tmp_path, monkeypatch):
    shutil.copytree(RELEASES / "town", tmp_path / "town")
    shutil.copy(RELEASES / "runs.txt", tmp_path)
    monkeypatch.setattr(pin_release, "RELEASES", tmp_path)
    pin_release.pin("next")
    runs = json.loads((tmp_path / "next" / "surface.json").read_text("utf-8"))["runs"]
    assert set(COMMANDS) - {run["command"].split()[0] for run in runs.values()} == {
        "demo",
        "qgis-plugin",
    } & set(COMMANDS)
    assert "calibration.json: .constant_s" in runs["calibrate"]["writes"]


@pytest.mark.parametrize("commit", SURFACES)
def test_every_name_keyword_and_flag_is_still_there(commit):
    assert set(SURFACES[commit]["python"]) - set(python_surface()) == set()
    assert set(SURFACES[commit]["command_line"]) - set(command_line_surface()) == set()


@pytest.mark.parametrize(("commit", "name"), RUNS)
def test_a_run_still_writes_every_file_and_field_in_place_of_the_stored_ones(commit, name, stored):
    run = SURFACES[commit]["runs"][name]
    run_into(run["command"], name)
    assert set(run["writes"]) - set(folder_surface(Path(name))) == set()


def has(file):
    return [
        (commit, name) for commit, name in RUNS if set(file) & set(SURFACES[commit]["runs"][name]["writes"])
    ]


@pytest.mark.parametrize(("commit", "name"), has(["store.json"]))
def test_a_stored_result_opens_whole(commit, name, stored):
    summary = json.loads(Path(name, "summary.json").read_text("utf-8"))
    result = geoloc.read_result(name)
    assert (result.command, result.status) == (summary["command"], summary["status"])
    assert (result.chosen_index, list(result.warnings)) == (summary["chosen"], summary["warnings"])
    for solution, entry in zip(result.solutions, summary["solutions"], strict=True):
        assert dict(solution.objectives) == pytest.approx(entry["objectives"])
        assert (list(solution.site_ids), solution.headline) == (entry["sites"], entry["headline"])
    result.write("again")
    for table in Path(name).glob("*.csv"):
        before = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(Path("again", table.name))[before.columns], before)


@pytest.mark.parametrize(("commit", "name"), has(["matrix.csv", "matrix.parquet"]))
def test_a_stored_matrix_opens_whole(commit, name, stored):
    (path,) = Path(name).glob("matrix.*")
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    pd.testing.assert_frame_equal(geoloc.TravelMatrix.from_table(path).to_frame(), table, check_dtype=False)
    geoloc.matrix(matrix=path, cost="time", out="again")
    before, after = (
        json.loads(Path(file).read_text("utf-8")) for file in (f"{name}/summary.json", "again/summary.json")
    )
    assert (after["direction"], after["pair_count"]) == (before["direction"], before["pair_count"])
