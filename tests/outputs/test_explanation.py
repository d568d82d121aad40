import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

import geoloc
from geoloc.commands import COMMANDS, function_of
from geoloc.options.command import command_of
from geoloc.options.output import OutputOptions
from geoloc.outputs.explanation import MODELS, proof_of, without_flags
from tests.outputs import made_up


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("a.csv was read as cp1252. If names look wrong, give --encoding.", "a.csv was read as cp1252."),
        ("No road is within 1 km (--max-snap) of 2 points.", "No road is within 1 km of 2 points."),
        ("With no --demand, demand is road length.", "Demand is road length."),
        ("No --start was given, so the rounds start at 7.", "The rounds start at 7."),
        ("--time-limit ran out. Raise it, or lower -p. Sorry.", "The “time limit” setting ran out. Sorry."),
        ("It had no effect on -p.", "It had no effect on the “number of sites” setting."),
        (
            'a--b.csv, --old.csv and "--x" have -3 at stop-p.',
            'a--b.csv, --old.csv and "--x" have -3 at stop-p.',
        ),
    ],
)
def test_a_note_says_what_happened_without_flags(message, expected):
    assert without_flags(message) == expected


def test_no_flag_survives_in_any_message_of_the_package():
    flag = re.compile(r"(?<![\w\"])--[a-z]")
    trees = (ast.parse(path.read_text("utf-8")) for path in Path(geoloc.__file__).parent.rglob("*.py"))
    strings = (node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    sentences = [text for text in strings if isinstance(text, str) and " " in text and flag.search(text)]
    assert len(sentences) > 100
    assert [text for text in sentences if flag.search(without_flags(text))] == []


def test_every_command_with_a_page_has_its_question_and_method():
    groups = {name: command_of(function_of(name)).group for name in COMMANDS}
    assert {name for name, group in groups.items() if issubclass(group, OutputOptions)} <= MODELS.keys()


def test_a_proof_says_what_it_is_about():
    stations, route = made_up.stations(), made_up.postman()
    assert proof_of(stations, stations.chosen).endswith("sites, given these travel times and candidates.")
    assert proof_of(route, route.chosen).endswith("the route, given these roads and travel times.")
    by_distance = replace(stations, details={"cost_unit": "m"})
    assert "given these distances" in proof_of(by_distance, stations.chosen)
    assert "proof" not in proof_of(stations, stations.solutions[0])
