import numpy as np
import pytest

from geoloc.inputs.places import read_places
from geoloc.options.travel import TravelOptions
from geoloc.reports.routes import route_through_stops
from geoloc.study.legs import Legs
from geoloc.study.travel import open_travel
from tests.towns import lines, points

# A slow street of 1 km, a fast way round of 2 km, and a slow street beyond.
ROADS = lines(
    [(0, 0), (1000, 0)],
    [(0, 0), (0, 500), (1000, 500), (1000, 0)],
    [(1000, 0), (2000, 0)],
    speed_kmh=[10, 100, 10],
)


def legs_of(cost_name, **keywords):
    stops = read_places(points((0, 0), (1000, 0), (1500, 0)), "sites", [])
    return Legs(open_travel(TravelOptions(ROADS), []), stops, cost_name, **keywords)


@pytest.mark.parametrize(
    ("cost_name", "also", "prices", "metres"),
    [
        ("distance", "time", None, 1000),
        ("time", "distance", None, 2000),
        ("distance", "time", {"distance": 1, "time": 3}, 1000),
        ("distance", "time", {"distance": 1, "time": 4}, 2000),
    ],
)
def test_both_measures_follow_the_cheapest_path(cost_name, also, prices, metres):
    legs = legs_of(cost_name, also=also, prices=prices)
    assert legs.amounts["distance"][0, 1] == pytest.approx(metres, rel=0.01)
    visits = np.array([0, 2, 1, 0])
    route, driven = route_through_stops(legs, [visits]), (visits[:-1], visits[1:])
    assert route["cost"].sum() == pytest.approx(legs.cost[driven].sum())
    assert route["time_s"].sum() == pytest.approx(legs.amounts["time"][driven].sum())
    assert route["distance_m"].sum() == pytest.approx(legs.amounts["distance"][driven].sum())
