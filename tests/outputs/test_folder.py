import errno
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from geoloc.errors import InputError
from geoloc.outputs.folder import MANIFEST, check_folder, staged_folder
from tests.outputs import made_up

OLD = {"summary.json": "old", "sites.geojson": "old", "rings.geojson": "old"}
NEW = {"summary.json": "new", "sites.geojson": "new", "route.csv": "new"}
MINE = {"notes.txt": "mine"}


def publish(folder, files, **options):
    with staged_folder(folder, **options) as staged:
        for name, text in files.items():
            (staged / name).write_text(text)


def contents(folder):
    return {
        path.name: path.is_file() and path.read_text() for path in folder.iterdir() if path.name != MANIFEST
    }


@pytest.fixture
def used(tmp_path):
    publish(tmp_path / "out", OLD)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_a_second_run_removes_stale_layers_and_keeps_the_users_files(used):
    publish(used, NEW)
    assert contents(used) == NEW | MINE


def test_a_new_folder_appears_only_when_whole(tmp_path):
    with staged_folder(tmp_path / "a" / "out") as staged:
        (staged / "summary.json").write_text("new")
        assert not (tmp_path / "a" / "out").exists()
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["out"]


def test_the_working_folder_can_be_the_output(used, monkeypatch):
    monkeypatch.chdir(used)
    publish(".", NEW)
    assert contents(Path()) == NEW | MINE


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failed_write_changes_nothing(used, failure, raised):
    with pytest.raises(raised), staged_folder(used) as staged:
        (staged / "summary.json").write_text("half")
        raise failure
    assert contents(used) == OLD | MINE


def fail_at_move(patch, count, failure):
    moves = iter(range(1000))
    for method in ("rename", "replace"):

        def move(path, target, real=getattr(Path, method)):  # noqa: B008
            return failure() if next(moves) == count else real(path, target)

        patch.setattr(Path, method, move)


@pytest.mark.parametrize("move", range(7))
def test_a_file_that_is_open_elsewhere_undoes_the_change(used, monkeypatch, move):
    def locked():
        raise PermissionError(errno.EACCES, "In use")

    fail_at_move(monkeypatch, move, locked)
    with pytest.raises(InputError, match="Close any program"):
        publish(used, NEW)
    assert contents(used) == OLD | MINE


@pytest.mark.parametrize("move", range(7))
def test_a_kill_between_any_two_moves_mixes_no_runs_and_is_undone(used, tmp_path, monkeypatch, move):
    killed = tmp_path / "killed"

    def kill():
        shutil.copytree(used, killed)  # The state that a process dying here would leave.
        raise SystemExit

    fail_at_move(monkeypatch, move, kill)
    with pytest.raises(SystemExit):
        publish(used, NEW)
    left = {name: text for name, text in contents(killed).items() if text in ("old", "new")}
    assert len(set(left.values())) <= 1
    assert left in (OLD, NEW) or "summary.json" not in left
    check_folder(killed)
    assert contents(killed).items() >= (OLD | MINE).items()
    publish(killed, NEW)
    assert contents(killed) == NEW | MINE


def test_what_a_killed_process_left_is_cleared_by_the_next_run(tmp_path):
    script = (
        "import os, sys; from geoloc.outputs.folder import staged_folder\n"
        "with staged_folder(sys.argv[1]) as staged: (staged / 'summary.json').write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"], check=False).returncode == 9
    assert not (tmp_path / "out").exists()
    publish(tmp_path / "out", NEW)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_of_two_runs_at_once_one_publishes_whole(used):
    with pytest.raises(InputError, match="another run"), staged_folder(used) as staged:
        (staged / "summary.json").write_text("slow")
        publish(used, NEW)
    assert contents(used) == NEW | MINE


@pytest.mark.parametrize("most_bytes", [2_000, 60_000, 150_000, 230_000])
def test_a_full_disk_in_any_writer_is_one_sentence_and_changes_nothing(used, most_bytes):
    resource = pytest.importorskip("resource", reason="Windows cannot limit the size of files")
    result, before = made_up.stations(), resource.getrlimit(resource.RLIMIT_FSIZE)
    # All that is needed is imported while the disk has room. Python would keep a .pyc file that was cut short.
    result.write(used.with_name("rehearsal"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        with pytest.raises(InputError, match="nothing was changed") as caught:
            result.write(used)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert len(str(caught.value)) < len(str(used)) + 200
    assert contents(used) == OLD | MINE


def test_a_file_of_the_users_is_never_replaced(used):
    (used / "route.csv").write_text("mine")
    for attempt in (check_folder, lambda folder: publish(folder, NEW)):
        with pytest.raises(InputError, match=r"route.csv \(not written by geoloc\)"):
            attempt(used)
    assert contents(used) == OLD | MINE | {"route.csv": "mine"}


def test_a_file_that_the_user_edited_is_theirs(used):
    (used / "rings.geojson").write_text("mine")
    with pytest.raises(InputError, match=r"rings.geojson \(edited since"):
        publish(used, NEW)
    (used / "rings.geojson").unlink()
    publish(used, NEW)
    assert contents(used) == NEW | MINE


def test_viewing_a_geopackage_is_no_edit(tmp_path):
    made_up.network().write(tmp_path)
    with closing(sqlite3.connect(tmp_path / "result.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA journal_mode = DELETE")  # As QGIS does.
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_an_earlier_output_that_is_now_an_input_stays(used):
    result = replace(made_up.stations(), record={"inputs": {"existing": str(used / "sites.geojson")}})
    with pytest.raises(InputError, match=r"sites.geojson \(an input"):
        result.write(used)
    publish(used, NEW, protected=[used / ".." / "out" / "rings.geojson"])
    assert contents(used) == NEW | MINE | {"rings.geojson": "old"}


def test_all_parts_of_an_input_shapefile_stay(tmp_path):
    parts = {"sites.shp": "old", "sites.dbf": "old"}
    publish(tmp_path, parts | {"sites.geojson": "old"})
    publish(tmp_path, NEW, protected=[tmp_path / "sites.shp"])
    assert contents(tmp_path) == NEW | parts


def test_a_manifest_cannot_reach_outside_its_folder(used):
    (used.parent / "precious.txt").write_text("old")
    manifest = json.loads((used / MANIFEST).read_text())
    manifest["files"]["../precious.txt"] = manifest["files"]["summary.json"]
    (used / MANIFEST).write_text(json.dumps(manifest))
    publish(used, NEW)
    assert (used.parent / "precious.txt").exists()


@pytest.mark.parametrize(
    ("text", "words"), [('{"format": 2}', "newer geoloc"), ("[1", "not written by geoloc")]
)
def test_a_manifest_that_we_cannot_read_vouches_for_nothing(used, text, words):
    (used / MANIFEST).write_text(text)
    with pytest.raises(InputError, match=words):
        check_folder(used)


def test_a_file_in_place_of_the_folder_is_refused_early(used):
    with pytest.raises(InputError, match=r"notes\.txt is not a folder"):
        check_folder(used / "notes.txt" / "out")
