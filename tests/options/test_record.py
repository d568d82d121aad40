"""No way of naming an input lets a run replace it."""

import contextlib
from pathlib import Path

import pytest

import geoloc
from geoloc.commands import COMMANDS, function_of
from geoloc.options.command import command_of
from geoloc.options.declaration import InputFile
from tests.towns import grid, points

TOWN = {"demand": points((0, 0), (400, 390), (800, 800)), "sites": points((400, 400), (0, 800))}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))


def evaluated():
    geoloc.evaluate(grid(3), **TOWN, out="out")
    return "out/streets.geojson"


def one_site():
    geoloc.p_median(grid(3), **TOWN, p=1, out="out")
    return "out/sites.geojson"


def matrix():
    geoloc.matrix(grid(3), **TOWN, out="out")
    return "out/matrix.csv"


def written_from_elsewhere(path):
    result = geoloc.network(path)
    with contextlib.chdir("out"):
        result.write(".")


WAYS = {
    "access roads": (
        evaluated,
        lambda path: geoloc.covering_tour(grid(3), **TOWN, access_roads=path, radius="2km", out="out"),
    ),
    "from_table": (
        matrix,
        lambda path: geoloc.p_median(geoloc.TravelMatrix.from_table(path), p=1, out="out"),
    ),
    "read_roads": (evaluated, lambda path: geoloc.network(geoloc.read_roads(f"~/{path}"), out="out")),
    "another working folder": (evaluated, written_from_elsewhere),
}


@pytest.mark.parametrize("way", WAYS)
def test_an_earlier_output_that_is_read_stays(way):
    first_run, second_run = WAYS[way]
    path = Path(first_run())
    before, summary = path.read_bytes(), Path("out/summary.json").read_bytes()
    second_run(str(path))
    assert path.read_bytes() == before
    assert Path("out/summary.json").read_bytes() != summary


@pytest.mark.parametrize("option", ["start", "end"])
def test_a_route_does_not_replace_the_file_of_its_start_or_end(option):
    with pytest.raises(geoloc.InputError, match=r"sites.geojson \(an input of this run"):
        geoloc.postman(grid(3), **{option: one_site()}, out="out")


def test_an_input_in_the_way_is_refused_also_under_a_tilde():
    with pytest.raises(geoloc.InputError, match=r"sites.geojson \(an input of this run"):
        geoloc.p_median(grid(3), **TOWN, existing=f"~/{one_site()}", add=1, out="out")


def test_a_tilde_is_the_home_folder():
    geoloc.p_median(grid(3), **TOWN, p=1, out="~/plan")
    geoloc.read_result("~/plan").write("~/copy")
    geoloc.matrix(grid(3), **TOWN).write("~/matrix")
    assert {path.name for path in Path().iterdir()} == {"plan", "copy", "matrix"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_that_takes_a_path_is_an_input_or_an_output(name):
    options = command_of(function_of(name)).options
    unmarked = {option.name for option in options if Path in option.kinds and not option.mark(InputFile)}
    assert unmarked <= {"out", "write_model", "folder"}
