"""Each command gives the same answer, and reports every point, when a small study is treated as a large one."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc import limits
from tests.calibrations import calibration
from tests.towns import grid, points

RANDOM = np.random.default_rng(0)
_HOMES = RANDOM.uniform(0, 2000, (70, 2))
HOMES = points(*_HOMES, *_HOMES[:9], (9000, 9000), people=RANDOM.integers(0, 9, 80), ward=np.arange(80) % 3)
SITES = points(
    *RANDOM.uniform(0, 2000, (14, 2)), price=RANDOM.integers(2, 6, 14), wait=np.arange(14) % 2 * 20
)
TODAY = points((0, 0), (100, 400), (2000, 1500), id=["a", "b", "c"], wait=[0, 30, 10])
STUDY = {"sites": SITES, "demand": HOMES, "weight": "people"}


@pytest.fixture(scope="module")
def roads():
    return geoloc.read_roads(grid())


def as_large(monkeypatch):
    """From now on, no whole matrix of these sites and homes can be made."""
    small = {
        "SMALL_MATRIX_VALUES": 0,
        "LARGE_STUDY_VALUES": 0,
        "BLOCK_VALUES": 400,
        "MOST_MATRIX_VALUES": 1115,
    }
    for name, value in small.items():
        monkeypatch.setattr(limits, name, value)


def assert_same_layers(found, expected):
    assert found.site_ids == expected.site_ids
    assert found.headline == expected.headline
    for layer in ("assignments", "sites"):
        pd.testing.assert_frame_equal(getattr(found, layer), getattr(expected, layer), atol=1e-5)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("max_cover", {"radius": "1min", "p": "2..3"}),
        ("max_cover", {"radius": "1min,80s", "setup_cost": "price", "budget": 9}),
        ("max_cover", {"radius": "90s", "existing": TODAY, "add": 1, "move": 1, "turnout": "wait"}),
        ("set_cover", {"radius": "130s", "existing": TODAY}),
        ("set_cover", {"radius": "90s", "share": 0.8}),
        ("p_center", {"p": 3, "calibration": "kolesar"}),
        ("p_median", {"existing": TODAY, "add": 2, "close": 1, "direction": "to-site"}),
        ("fire_stations", {"p": 3, "turnout": "wait"}),
        ("fire_stations", {"p": 2, "compromise": "tchebycheff"}),
        ("partial_cover", {"full": "40s", "partial": "80s", "p": 2}),
    ],
)
def test_a_large_study_proves_what_a_small_one_does(roads, monkeypatch, command, options):
    run = partial(getattr(geoloc, command), roads, **STUDY, **options)
    small = run()
    as_large(monkeypatch)
    large = run()
    assert large.status == small.status == "optimal"
    assert large.warnings == small.warnings
    for found, expected in zip(large.solutions, small.solutions, strict=True):
        assert found.objectives == pytest.approx(expected.objectives)
        assert len(found.assignments) == len(HOMES)
        if command in ("p_median", "fire_stations") or found.site_ids == expected.site_ids:
            assert_same_layers(found, expected)


@pytest.mark.parametrize(("command", "options"), [("max_cover", {"p": 3}), ("set_cover", {"share": 0.4})])
def test_a_calibration_with_a_spread_counts_the_chances(roads, monkeypatch, tmp_path, command, options):
    fitted = {"calibration": calibration(tmp_path, grid()), "turnout": "wait", "radius": "150s"}
    run = partial(getattr(geoloc, command), roads, **STUDY, **fitted, **options)
    small = run().chosen
    as_large(monkeypatch)
    assert run().chosen.objectives == pytest.approx(small.objectives, rel=1e-5)


@pytest.mark.parametrize("travel", ["roads", "straight line", "table"])
def test_evaluate_reports_the_same_from_the_nearest_few_sites(roads, monkeypatch, tmp_path, travel):
    places = {"sites": SITES, "existing": TODAY, "demand": HOMES}
    geoloc.matrix(roads, **places, cutoff="50s", out=tmp_path)
    source = {
        "roads": {"roads": roads},
        "straight line": {"straight_line": True},
        "table": {"matrix": tmp_path},
    }
    run = partial(geoloc.evaluate, **source[travel], **places, without="b", units=2, nth_unit=5, by="ward")
    small = run()
    as_large(monkeypatch)
    large = run()
    assert_same_layers(large.chosen, small.chosen)
    pd.testing.assert_frame_equal(large.chosen.layers["districts"], small.chosen.layers["districts"])
    assert large.warnings == small.warnings


def test_a_table_of_near_pairs_is_enough_for_max_cover(roads, monkeypatch, tmp_path):
    geoloc.matrix(roads, sites=SITES, demand=HOMES, cutoff="1min", out=tmp_path)
    expected = geoloc.max_cover(roads, **STUDY, radius="1min", p=3).chosen.objectives
    as_large(monkeypatch)
    assert geoloc.max_cover(matrix=tmp_path, **STUDY, radius="1min", p=3).chosen.objectives == expected
    with pytest.raises(geoloc.InfeasibleError, match=r"reaches every point|cut off"):
        geoloc.p_center(matrix=tmp_path, **STUDY, p=3)


def test_an_impossible_cover_is_explained(roads, monkeypatch):
    run, messages = partial(geoloc.set_cover, roads, **STUDY), []
    for _ in ("small", "large"):
        for options in ({"radius": "20s"}, {"radius": "130s", "setup_cost": "price", "budget": 4}):
            with pytest.raises(geoloc.InfeasibleError) as error:
                run(**options)
            messages.append(str(error.value))
        as_large(monkeypatch)
    assert messages[:2] == messages[2:]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"capacity": 200}, "--capacity"),
        ({"method": "heuristic"}, "--method"),
        ({"cost": "distance"}, "A --cost that differs from --time"),
        ({"objectives": "total_cost,setup_cost", "setup_cost": "price"}, "The objective setup_cost"),
    ],
)
def test_an_option_that_needs_the_whole_matrix_is_named(roads, monkeypatch, options, named):
    as_large(monkeypatch)
    with pytest.raises(geoloc.InputError, match=f"the limit is 1,115. {named} needs the whole matrix"):
        geoloc.fire_stations(roads, **STUDY, p=3, **options)


def test_such_an_option_still_works_while_the_matrix_fits(roads, monkeypatch):
    monkeypatch.setattr(limits, "LARGE_STUDY_VALUES", 0)
    assert geoloc.p_median(roads, **STUDY, p=3, capacity=130).chosen.sites["load"].max() <= 130
