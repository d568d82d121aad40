from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from geoloc.outputs.display import Colouring, Display, Field
from geoloc.outputs.result import read_result
from geoloc.outputs.stack import ATTRIBUTES, stack_of
from geoloc.outputs.style.colourings import coloured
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


@pytest.mark.parametrize(
    ("kind", "format", "values", "expected"),
    [
        ("good", "share", [0.95, 0.9, 0.1, None], ["Over 90%", "75% to 90%", "Up to 25%", "No value"]),
        ("amount", "share", [0.02, 0.25, 0.38], ["Up to 10%", "20% to 30%", "Over 30%"]),
        ("amount", None, [1, 2, 3], ["Up to 2", "Up to 2", "Over 2"]),
        ("amount", "s", [0, 0], ["Up to 1 s"] * 2),
        ("amount", "m", [np.nan], ["No value"]),
        (
            "signed",
            "s",
            [-100, -60, 30, 31],
            ["Over 1 min less", "30 s to 1 min less", "Within 30 s", "30 s to 1 min more"],
        ),
        ("category", None, [2, 10], ["Round 2", "Round 10"]),
    ],
)
def test_a_colouring_names_each_values_class(kind, format, values, expected):
    table = pd.DataFrame({"value": values})
    theme = coloured(Colouring("any", Field("value", "Round", format), kind), stack_of(table))
    assert [theme.symbols[number].label for number in theme.classify(table)] == expected


@pytest.mark.parametrize(("layer", "column"), [("sights", "weight"), ("sites", "wait")])
def test_a_colouring_of_nothing_is_refused(layer, column):
    display = Display(colourings=(Colouring(layer, Field(column, "")),))
    with pytest.raises(ValueError, match=r"sights|wait"):
        scene_of(replace(made_up.stations(), display=display))


def test_the_chance_comes_first_and_those_worse_off_are_graded():
    chance, _, change = scene_of(made_up.moved()).layers["assignments"].themes
    assert chance.title == "Chance within 1 min"
    assert [symbol.label for symbol in change.symbols if "later" in symbol.label] == [
        "Up to 30 s later",
        "30 s to 1 min later",
        "Over 1 min later",
    ]


def test_a_users_column_does_not_pass_for_one_of_ours_even_when_reopened(tmp_path):
    result = made_up.stations(plans=1)
    layers = {
        "sites": result.chosen.sites.assign(order="x"),
        "assignments": result.chosen.assignments.assign(chance="high"),
    }
    for layer in layers.values():
        layer.attrs[ATTRIBUTES] = ["order", "chance", "name"]
    replace(result, solutions=(replace(result.chosen, layers=layers),)).write(tmp_path)
    reopened = read_result(tmp_path)
    scene = scene_of(reopened)
    assert scene.layers["sites"].themes[0].symbols[0].label == "New site"
    assert scene.layers["assignments"].themes[0].title == "Travel time"
    assert list(reopened.chosen.sites["order"]) == ["x"] * 3
