import inspect
import json
import re
import signal

import pandas as pd
import pytest

import geoloc
from geoloc.cli.app import main, run
from geoloc.cli.flags import flags_of, usage_of
from geoloc.commands import COMMANDS, function_of, options_class
from geoloc.options.command import command_of
from tests.towns import grid, lines, points

NAMES = list(COMMANDS)


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid().to_crs(32632).to_file("roads.shp")
    homes = points((0, 0), (2000, 0), (1000, 1700), id=["007", "[red]7", "NA"], people=[5, 1, 2])
    homes.to_crs(4326).to_file("homes.geojson")
    return "fire-stations --roads roads.shp --demand homes.geojson --candidates 9 --out out"


def test_a_run_prints_its_front_and_writes_its_files(town, tmp_path, capsys):
    assert run(f"{town} -p 1 --weight people".split()) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["format"], summary["status"], summary["inputs"]["roads"]) == (1, "optimal", "roads.shp")
    assert summary["options"] == {"p": 1, "candidates": 9, "weight": "people"}
    assert f"The front of {len(summary['solutions'])} solutions is proved" in capsys.readouterr().out
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {
        "front.csv",
        "assignments.csv",
        "sites.geojson",
        "rings.geojson",
        "map.html",
        "result.gpkg",
    }


@pytest.mark.parametrize(
    ("extra", "code", "words"),
    [
        ("-p 1 --roads gone.shp", 2, "gone.shp"),
        ("-p 1 --weight pop", 2, "people"),
        ("-p 1 --roads bare.shp", 2, "--roads-crs"),
        ("-p 1 --profile horse", 2, "drive, emergency, walk, bike"),
        ("-p 1 --time-limit 3km", 2, "--time-limit"),
        ("-p 1 --straight-line", 2, "not --roads and --straight-line"),
        ("-p many", 2, "must be a whole number"),
        ("-p 1 --candidates 1,000", 2, "no thousands separator"),
        ("-p 1 --setup-cost 10 --budget 1,000", 2, "no thousands separator"),
        ("-p 1 --capacity 300,000", 2, "no thousands separator"),
        ("-p 1 --colour red", 2, "--colour"),
        ("-p 1 --rings 1,500m", 2, "a comma makes a list"),
        ("-p 1 --rings 15,000", 2, "a comma makes a list"),
        ("", 2, "-p N"),
        ("-p 10", 3, "1 short"),
        ("-p 1 --max-areas 2", 3, "1 short"),
        ("-p 2 --capacity 1", 3, "1 short"),
        ("-p 2 --setup-cost 10 --budget 15", 3, "5 short"),
    ],
)
def test_a_fault_gets_one_line_and_its_exit_code(town, tmp_path, capsys, extra, code, words):
    grid().to_crs(32632).to_file("bare.shp")
    (tmp_path / "bare.prj").unlink()
    assert run(f"{town} {extra}".split()) == code
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "out").exists()


def test_an_infeasible_run_shows_the_warning_that_explains_it(town, capsys):
    lines([(1700, -50), (1700, 2050)]).to_file("river.gpkg")
    assert run(f"{town} -p 1 --avoid river.gpkg --max-snap 150m --strict".split()) == 3
    *warnings, error = capsys.readouterr().err.splitlines()
    assert warnings.count("Warning: river.gpkg closes 6 road segments.") == 1
    assert error.startswith("Error: ")


def test_bad_input_shows_only_the_warnings_about_its_file(town, capsys):
    with pd.ExcelWriter("homes.xlsx") as book:
        pd.DataFrame({"lon": [11], "lat": [48]}).to_excel(book, sheet_name="Old", index=False)
        pd.DataFrame({"lon": [11], "lat": [48], "people": [9]}).to_excel(book, sheet_name="New", index=False)
    grid().drop(columns="speed_kmh").to_file("no-speeds.gpkg")
    assert run(f"{town} -p 1 --roads no-speeds.gpkg --demand homes.xlsx --weight people".split()) == 2
    warning, error = capsys.readouterr().err.splitlines()
    assert warning == 'Warning: homes.xlsx has the sheets Old, New; "Old" was read.'
    assert 'no column "people"' in error


@pytest.mark.parametrize("matrix", ["out", "out/matrix.csv"])
def test_a_run_keeps_the_matrix_that_it_reads(town, tmp_path, matrix):
    assert run(town.replace("fire-stations", "matrix").split()) == 0
    before = (tmp_path / "out/matrix.csv").read_bytes()
    assert run(f"p-median --matrix {matrix} -p 1 --out out".split()) == (2 if matrix == "out" else 0)
    assert (tmp_path / "out/matrix.csv").read_bytes() == before


def test_a_closed_pipe_does_not_cost_the_files(town, tmp_path, monkeypatch):
    def hang_up(answer):
        assert not (tmp_path / "out").exists()
        raise SystemExit(1)

    monkeypatch.setattr("geoloc.cli.report.show", hang_up)
    with pytest.raises(SystemExit):
        run(f"{town} -p 1".split())
    assert (tmp_path / "out/map.html").exists()


def test_a_calling_program_can_cancel_from_a_background_job(town, monkeypatch):
    monkeypatch.setenv("GEOLOC_PROGRESS", "1")
    monkeypatch.setattr("sys.argv", f"geoloc {town} -p 1".split())
    monkeypatch.setattr("geoloc.study.read_roads._read", lambda *_: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with pytest.raises(SystemExit, match="130"):
            main()
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("name", NAMES)
def test_each_command_is_a_function_with_help(name, capsys):
    assert "out" in inspect.signature(getattr(geoloc, name.replace("-", "_"))).parameters
    assert run([name, "--help"]) == 0
    short = capsys.readouterr().out
    assert "--out" in short
    assert len(re.findall(r"^  -", short, re.MULTILINE)) <= 18
    assert options_class(name) is command_of(function_of(name)).group
    assert run([name, "--help-all"]) == 0
    full = capsys.readouterr().out
    assert [option for option in flags_of(name) if f"\n  {usage_of(option)}" not in full] == []
    assert f"{options_class(name).__name__}(" not in full, "The options' class needs a docstring."


@pytest.mark.parametrize("name", NAMES)
def test_the_example_in_the_help_has_valid_options(name, monkeypatch):
    read = []
    monkeypatch.setattr("geoloc.cli.running.run_command", lambda _, values: read.append(values))
    assert run([name, *COMMANDS[name].example.split()]) == 0
    given = {key: value for key, value in read[0].items() if value not in (None, False)}
    assert options_class(name)(**given).out == COMMANDS[name].example.split()[-1]


def test_a_mistyped_command_gets_a_hint(capsys):
    assert run(["fire-station", "-p", "3"]) == 2
    assert "Did you mean fire-stations?" in capsys.readouterr().err


def test_values_in_place_of_a_column_name_are_refused():
    homes = points((0, 0), (400, 0), people=[1, 2])
    with pytest.raises(geoloc.InputError, match="weight takes a column's name"):
        geoloc.p_median(grid(), demand=homes, weight=homes["people"], p=1)


def test_a_radius_that_may_mean_minutes_is_questioned():
    assert any("write 4min" in warning for warning in geoloc.max_cover(grid(), p=1, radius="4m").warnings)
    with pytest.raises(geoloc.InputError, match="time or distance"):
        geoloc.max_cover(grid(), p=1, radius=4)


def test_a_misspelt_keyword_is_refused_with_a_hint():
    with pytest.raises(TypeError, match="Did you mean weight"):
        geoloc.evaluate(grid(), weigth="people")
