import errno
import os
import re
import sys
import tempfile
from pathlib import Path

import pytest

import geoloc
from geoloc.errors import InputError
from geoloc.options.command import command
from geoloc.options.output import OutputOptions
from geoloc.outputs import folder as folders
from tests.outputs import made_up
from tests.towns import points

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="Only Windows locks a file that is open")


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    for name in ("home", "temp", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.chdir(tmp_path / "work")


def solve(meanwhile=lambda: None):
    """Run a command, during which something happens to its folder."""

    @command(OutputOptions)
    def stations(options):
        meanwhile()
        return made_up.stations(side=3, plans=2)

    return stations(out="plan")


def fill_disks(monkeypatch, has_room):
    def seal(staged, real=folders._seal):
        if not has_room(staged.absolute()):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(staged)

    monkeypatch.setattr(folders, "_seal", seal)


def kept_folder(caught):
    return Path(re.search(r" in (\S.*?-kept-[0-9a-f]{4})", str(caught.value).partition("This run's")[2])[1])


def test_a_file_that_got_in_the_way_sends_the_result_beside_it():
    Path("plan").mkdir()
    with pytest.raises(InputError, match="not written by geoloc") as caught:
        solve(lambda: Path("plan/front.csv").write_bytes(b"mine"))
    assert kept_folder(caught).parent == Path.cwd()
    assert (kept_folder(caught) / "map.html").exists()
    assert [path.name for path in Path("plan").iterdir()] == ["front.csv"]


@pytest.mark.parametrize("spare", ["home", "temp"])
def test_a_full_disk_sends_it_to_another(tmp_path, monkeypatch, spare):
    fill_disks(monkeypatch, lambda staged: tmp_path / spare in staged.parents)
    with pytest.raises(InputError, match="disk has room") as caught:
        solve()
    assert list(tmp_path.glob("*/*")) == [kept_folder(caught)]
    assert len(geoloc.read_result(kept_folder(caught)).solutions) == 2


def test_with_little_room_anywhere_enough_is_kept_to_export_from(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="geoloc export") as caught:
        fill_disks(patch, lambda staged: len(list(staged.iterdir())) == 1)
        solve()
    assert len(geoloc.export(kept_folder(caught), out="plan").solutions) == 2
    assert Path("plan/result.gpkg").exists()


def test_with_no_room_at_all_the_error_says_so(tmp_path, monkeypatch):
    fill_disks(monkeypatch, lambda staged: False)
    with pytest.raises(InputError, match="could not be kept"):
        solve()
    assert list(tmp_path.glob("*/*")) == []


def test_a_matrix_is_kept_too(tmp_path, monkeypatch):
    fill_disks(monkeypatch, lambda staged: tmp_path / "home" in staged.parents)
    with pytest.raises(InputError) as caught:
        geoloc.matrix(straight_line=True, sites=points((0, 0)), demand=points((30, 40)), out="plan")
    assert geoloc.TravelMatrix.from_table(kept_folder(caught) / "matrix.csv")["distance_m"].round() == 50


@on_windows
def test_a_file_that_is_open_is_refused_before_the_solve():
    solve()
    with (
        Path("plan/result.gpkg").open("rb"),
        pytest.raises(InputError, match=r"has result\.gpkg in plan open"),
    ):
        solve(lambda: pytest.fail("It began to solve."))


@on_windows
def test_a_file_that_is_opened_during_the_solve_does_not_cost_it():
    solve()
    opened = []
    with pytest.raises(InputError, match="remove its layers") as caught:
        solve(lambda: opened.append(Path("plan/result.gpkg").open("rb")))  # noqa: SIM115
    opened[0].close()
    assert (kept_folder(caught) / "result.gpkg").exists()


@on_windows
def test_a_file_that_is_held_for_a_moment_is_waited_for(monkeypatch):
    solve()
    with Path("plan/map.html").open("rb") as scanned:
        monkeypatch.setattr(folders.time, "sleep", lambda _: scanned.close())
        solve()
        assert scanned.closed
