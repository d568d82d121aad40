"""A wrong plan from the tour's or the depot's solver never becomes a result, and limits allow for rounding."""

import importlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc.errors import PlanCheckError
from geoloc.solvers import tour
from geoloc.solvers.depot.problem import Path
from tests.towns import grid, points

CORNERS = points((0, 0), (800, 0), (800, 800), id=["a", "b", "c"], must=[1, 1, 0])
CHAIN = pd.DataFrame({"from_id": list("abc"), "to_id": list("bcd"), "cost": [2.1, 2.2, 0.7]})


def spoil(monkeypatch, module, change):
    solve = module.solve

    def wrong(*arguments, **keywords):
        front = solve(*arguments, **keywords)
        return replace(front, points=[change(point) for point in front.points])

    monkeypatch.setattr(module, "solve", wrong)


def with_plan(**changes):
    def change(point):
        return replace(
            point, plan=replace(point.plan, **{key: make(point.plan) for key, make in changes.items()})
        )

    return change


def cheaper(point):
    return replace(point, values=(point.values[0] * 0.999, *point.values[1:]))


WRONG_TOURS = {
    "tour_cost": cheaper,
    "starting at the depot": with_plan(stops=lambda plan: np.roll(plan.stops, 1)),
    "making each stop once": with_plan(stops=lambda plan: np.append(plan.stops, 1)),
    "must be visited": with_plan(stops=lambda plan: plan.stops[plan.stops != 1]),
    "allocating to visited stops": with_plan(stops=lambda plan: plan.stops[plan.stops != 2]),
    "the radius": with_plan(allocation=lambda plan: plan.allocation * 0),
    "the demand to cover": with_plan(allocation=lambda plan: np.append(plan.allocation[:-1], -1)),
}
WRONG_DEPOTS = {
    "its totals": cheaper,
    "unbroken paths": with_plan(
        paths=lambda plan: [Path(path.arcs[::-1], path.lengths) for path in plan.paths]
    ),
    "reaching every client": with_plan(
        paths=lambda plan: [Path(path.arcs[:-1], path.lengths) for path in plan.paths]
    ),
}


@pytest.mark.parametrize("rule", WRONG_TOURS)
def test_a_wrong_tour_is_caught(rule, monkeypatch):
    spoil(monkeypatch, tour, WRONG_TOURS[rule])
    with pytest.raises(PlanCheckError, match=rule):
        geoloc.covering_tour(
            grid(3), sites=CORNERS, demand=CORNERS, radius="100m", depot="a", must_visit="must"
        )


@pytest.mark.parametrize("rule", WRONG_DEPOTS)
def test_a_wrong_depot_plan_is_caught(rule, monkeypatch):
    spoil(monkeypatch, importlib.import_module("geoloc.commands.location.depot"), WRONG_DEPOTS[rule])
    with pytest.raises(PlanCheckError, match=rule):
        geoloc.depot(grid(3), sites=CORNERS[:1], demand=CORNERS)


def test_a_sum_that_equals_the_limit_is_within_it():
    assert 2.1 + 2.2 + 0.7 > 5
    ends = {"sites": pd.DataFrame({"id": ["a"]}), "demand": pd.DataFrame({"id": ["d"]})}
    assert geoloc.evaluate(CHAIN, **ends, rings=5).chosen.details["measures"]["within"][0]["share"] == 1
    assert geoloc.covering_tour(CHAIN, **ends, radius=5).chosen.details["covered_share"] == 1
    assert np.isfinite(geoloc.matrix(CHAIN, **ends, cutoff=5)["cost"]).all()
