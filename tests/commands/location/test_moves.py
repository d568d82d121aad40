"""Moving and closing existing sites, as a user asks for it."""

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc import InfeasibleError, InputError

# Along one road: stations at 0, 10 and 20, lots at 2, 30 and 40, and towns at 0, 10, 30 and 40.
PLACES = {"a": 0, "b": 10, "c": 20, "x": 2, "y": 30, "z": 40}
TRAVEL = geoloc.TravelMatrix.from_array(
    np.abs(np.subtract.outer(list(PLACES.values()), [0, 10, 30, 40])),
    site_ids=list(PLACES),
    demand_ids=list("1234"),
)
STUDY = {
    "demand": pd.DataFrame({"id": list("1234"), "pop": [50, 1, 20, 30]}),
    "weight": "pop",
    "existing": pd.DataFrame({"id": list("abc"), "listed": ["no", "yes", ""], "room": [60, 60, 60]}),
    "sites": pd.DataFrame({"id": list("xyz"), "price": [1, 2, 5], "room": [60, 25, 25]}),
}
COMMANDS = {
    "fire_stations": {"objectives": "total_cost"},
    "p_median": {},
    "p_center": {},
    "max_cover": {"radius": 1},
    "partial_cover": {"full": 1, "pick": 0},
}


def run(command, **options):
    return getattr(geoloc, command)(TRAVEL, **STUDY | COMMANDS[command] | options)


def open_sites(solution):
    return "".join(sorted(solution.site_ids))


@pytest.mark.parametrize(
    ("options", "sites", "cost"),
    [
        ({"move": 0}, "abc", 800),
        ({"move": 1}, "abz", 200),
        ({"move": 2}, "ayz", 10),
        ({"move": 2, "keep": "listed"}, "abz", 200),
        ({"move": 1, "add": 1}, "abyz", 0),
        ({"move": 1, "p": 4}, "abyz", 0),
        ({"move": 2, "setup_cost": "price", "budget": 4}, "aby", 300),
        ({"move": 2, "capacity": "room"}, "acy", 610),
        ({"close": 1}, "ac", 810),
        ({"close": 2, "keep": "listed"}, "b", 1800),
        ({"close": 1, "move": 1}, "az", 210),
        ({"close": 2, "add": 2}, "ayz", 10),
    ],
)
def test_the_best_change_is_found(options, sites, cost):
    result = run("p_median", **options)
    assert (result.status, open_sites(result.chosen)) == ("optimal", sites)
    assert result.chosen.objectives == {"total_cost": cost}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_move_that_gains_nothing_is_not_made(command):
    result = run(command, move=3, add=1)
    assert (result.status, open_sites(result.chosen)) == ("optimal", "abyz")


def test_a_range_shows_what_each_move_or_closure_is_worth():
    moves, closures = run("max_cover", move="0..3"), run("p_center", close="0..2")
    assert moves.front[["moves", "coverage"]].to_numpy().tolist() == [[0, 51], [1, 81], [2, 100], [3, 100]]
    assert open_sites(moves.solutions[3]) == "ayz"
    assert closures.front[["site_count", "worst_cost"]].to_numpy().tolist() == [[1, 20], [2, 20], [3, 20]]


def test_the_column_to_keep_may_be_in_the_file_of_all_sites():
    sites = pd.DataFrame({"id": list(PLACES), "listed": [0, 0, 1, None, None, "n/a?"]})
    result = run("p_median", sites=sites, existing=pd.DataFrame({"id": list("cab")}), move=1, keep="listed")
    assert open_sites(result.chosen) == "acz"


def test_more_moves_than_sites_that_may_move_is_a_warning():
    assert "only 2 of the 3 existing sites may move" in run("p_median", move=3, keep="listed").warnings[0]


@pytest.mark.parametrize(
    ("command", "options", "error", "words"),
    [
        (
            "p_median",
            {"close": 3, "keep": "listed"},
            InfeasibleError,
            "only 2 of the 3 .* may close: 1 too many",
        ),
        ("p_median", {"close": 3}, InputError, "leaves no site"),
        ("p_median", {"close": 1, "p": 1}, InfeasibleError, "2 existing sites stay open: 1 too many"),
        ("p_median", {"close": 1, "add": 4}, InfeasibleError, "only 5: 1 short"),
        ("p_center", {"close": 2, "capacity": "room"}, InfeasibleError, "41 short. Close fewer"),
        (
            "max_cover",
            {"close": 2, "add": 2, "setup_cost": "price", "budget": 2},
            InfeasibleError,
            "at least 3",
        ),
        ("p_median", {"move": 1, "existing": None}, InputError, "--move needs --existing"),
        ("p_median", {"move": 1, "sites": STUDY["existing"]}, InputError, "needs candidates"),
        ("p_median", {"keep": "listed", "add": 1}, InputError, "--keep needs --move"),
        ("p_median", {"keep": "room", "move": 1}, InputError, "yes and no"),
        ("p_median", {"keep": "absent", "move": 1}, InputError, "absent"),
        ("p_median", {"move": "0..2", "add": "0..1"}, InputError, "one at a time"),
        ("p_median", {"move": -1}, InputError, "cannot read"),
        ("p_median", {"p": 3, "close": "0..1"}, InputError, "which -p fixes"),
        ("fire_stations", {"move": 1, "method": "heuristic"}, InputError, "cannot move"),
        ("partial_cover", {"close": 1, "method": "nsga2"}, InputError, "cannot move"),
    ],
)
def test_changes_that_cannot_be_made_are_explained(command, options, error, words):
    with pytest.raises(error, match=words):
        run(command, **options)
