"""Every command rechecks what its solver returns."""

from dataclasses import replace

import numpy as np
import pytest

import geoloc
from geoloc.errors import PlanCheckError
from geoloc.solvers import assignment, cover
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import UNSERVED, Plan

TRAVEL = geoloc.TravelMatrix.from_array([[1, 2, 9], [9, 7, 3], [5, 5, 5]])
RUNS = {
    "fire_stations": (assignment, "solve", {"p": 2}),
    "warehouses": (assignment, "solve", {"max_sites": 2}),
    "bulk_transport": (assignment, "solve", {}),
    "assign_jobs": (assignment, "solve", {}),
    "p_median": (assignment, "solve", {"p": "1..2"}),
    "p_center": (cover, "p_center", {"p": 2}),
    "max_cover": (cover, "max_cover", {"p": 2, "radius": 3}),
    "set_cover": (cover, "set_cover", {"radius": 3}),
    "partial_cover": (cover, "partial_cover", {"p": 2, "full": 3}),
}


def another_value(point):
    return replace(point, values=(*point.values[:-1], point.values[-1] - 0.001))


def a_worse_assignment(point):
    return replace(point, plan=Plan(point.plan.open_sites, np.full(3, 1)))


def a_point_left_out(point):
    return replace(point, plan=Plan(point.plan.open_sites, np.append(UNSERVED, point.plan.assignment[1:])))


@pytest.mark.parametrize("spoil", [another_value, a_worse_assignment, a_point_left_out])
@pytest.mark.parametrize("command", RUNS)
def test_a_wrong_answer_from_the_solver_is_never_shown(command, spoil, monkeypatch):
    package, name, options = RUNS[command]
    solve = getattr(package, name)

    def wrong(*arguments, **keywords):
        return Front([spoil(point) for point in solve(*arguments, **keywords).points], complete=True)

    monkeypatch.setattr(package, name, wrong)
    with pytest.raises(PlanCheckError):
        getattr(geoloc, command)(TRAVEL, **options)
