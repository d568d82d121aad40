import numpy as np
import pytest
import shapely

import geoloc
from tests.towns import GROUND, grid, lines, osm, points


def drawn(roads, site, rings, **options):
    solution = geoloc.evaluate(roads, sites=points(site), rings=rings, **options).chosen
    return list(solution.rings.to_crs(GROUND).geometry), solution.layers["streets"].to_crs(GROUND)


def holds(ring, *xy):
    return list(shapely.contains_xy(ring, *np.array(xy, dtype=float).T))


def test_the_far_bank_stays_outside_and_the_edge_is_cut_at_the_limit():
    (ring,), streets = drawn(lines([(0, 0), (7000, 0), (7000, 100), (0, 100)]), (0, 0), "1km")
    assert holds(ring, (500, 0), (980, 0), (1020, 0), (500, 100), (0, 100)) == [
        True,
        True,
        False,
        False,
        False,
    ]
    assert streets.length.sum() == pytest.approx(1000)


def test_a_hole_stays_a_hole():
    (ring,), _ = drawn(lines([(0, 0), (2000, 0), (2000, 2000), (0, 2000), (0, 0)]), (0, 0), "10km")
    assert holds(ring, (2000, 2000), (1000, 1000)) == [True, False]
    assert list(shapely.get_num_interior_rings(shapely.get_parts(ring))) == [1]


def test_rings_are_valid_nested_and_agree_with_the_costs():
    demand = points(*np.random.default_rng(1).uniform(0, 2000, (400, 2)))
    solution = geoloc.evaluate(
        grid(11, 200), sites=points((700, 600)), demand=demand, rings="1min,2min,1h"
    ).chosen
    rings, cost = solution.rings.to_crs(4326), solution.assignments["cost"]
    assert rings.is_valid.all()
    assert rings.geometry[1].contains(rings.geometry[0])
    assert rings.geometry[2].contains(rings.geometry[1])
    for limit, ring in zip(rings["limit"], rings.geometry, strict=True):
        assert (demand.to_crs(4326).within(ring) == (cost <= limit)).mean() >= 0.99


def test_rings_obey_oneways_in_both_directions_and_forbidden_turns(tmp_path):
    loop = lines([(0, 0), (3000, 0), (3000, 3000), (0, 3000), (0, 0)], oneway="yes")
    assert holds(drawn(loop, (1000, 0), "600m")[0][0], (1500, 0), (500, 0)) == [True, False]
    assert holds(drawn(loop, (1000, 0), "600m", direction="to-site")[0][0], (1500, 0), (500, 0)) == [
        False,
        True,
    ]
    nodes = {1: (0, -500), 2: (0, 0), 3: (-900, 0), 4: (900, 0)}
    rule = ({"restriction": "no_left_turn"}, 1, 2, 2)
    town = osm(tmp_path / "t.osm", nodes, [([1, 2], {}), ([2, 3], {}), ([2, 4], {})], [rule])
    assert holds(drawn(town, (0, -500), "1km")[0][0], (400, 0), (-400, 0)) == [True, False]


def test_straight_line_rings_are_circles():
    result = geoloc.evaluate(straight_line=True, sites=points((0, 0)), demand=points((300, 400)), rings="1km")
    assert result.chosen.assignments["cost"][0] == pytest.approx(500)
    assert result.chosen.rings.to_crs(GROUND).area[0] == pytest.approx(np.pi * 1e6, rel=1e-3)
