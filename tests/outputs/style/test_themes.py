from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from geoloc.outputs.stack import stack_of
from geoloc.outputs.style.scene import scene_of
from geoloc.outputs.style.themes import MapSetting, themes_of
from geoloc.outputs.wording import Units
from tests.outputs import made_up


def labels(costs, limits, unit):
    table = pd.DataFrame({"cost": costs})
    (theme,) = themes_of("assignments", stack_of(table), table, MapSetting(Units(unit, unit), limits))
    return [theme.symbols[number].label for number in theme.classify(table)]


@pytest.mark.parametrize("kind", made_up.KINDS)
def test_every_row_has_exactly_one_symbol(kind):
    for layer in scene_of(made_up.KINDS[kind]()).layers.values():
        table = layer.stack.variants(layer.stack.columns).table
        for theme in layer.themes:
            everywhere = np.ones(len(table), dtype=bool)
            met = [
                np.all([everywhere, *(c.holds(table) for c in s.conditions)], axis=0) for s in theme.symbols
            ]
            assert (np.sum(met, axis=0) == 1).all(), theme.title


def test_classes_break_at_the_rings_and_a_cost_on_the_limit_is_within_it():
    found = labels([0, 240, 240.01, 480, 481], [240, 480], "s")
    assert found == ["Up to 2 min", "2 to 4 min", "4 to 6 min", "6 to 8 min", "Over 8 min"]


@pytest.mark.parametrize(
    ("costs", "unit", "first"),
    [([0, 0], None, "Up to 1"), ([1e-4, 9e-4], None, "Up to 0.0002"), ([5, 2300], "m", "Up to 500 m")],
)
def test_without_rings_classes_are_round_numbers(costs, unit, first):
    assert labels(costs, [], unit)[0] == first


def test_a_limit_in_miles_keeps_its_unit():
    assert labels([100, 2000], [1.5 * 1609.344], "m") == ["Up to 0.75 mi", "0.75 to 1.5 mi"]


def test_a_vast_thin_zone_is_sparse_and_does_not_set_the_view():
    result = made_up.stations(plans=1)
    demand = result.chosen.assignments.copy()
    demand.loc[99, "geometry"] = demand.geometry[99].buffer(20_000)
    solution = replace(result.chosen, layers={"assignments": demand})
    scene = scene_of(replace(result, solutions=(solution,)))
    west, _, east, _ = scene.extent()
    assert np.flatnonzero(scene.layers["assignments"].is_sparse).tolist() == [99]
    assert east - west < 3000
