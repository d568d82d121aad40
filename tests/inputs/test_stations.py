"""Matching the ids in records to stations."""

import pandas as pd
import pytest

from geoloc.errors import InputError
from geoloc.inputs.places import Places
from geoloc.inputs.stations import match_stations


def match(named, ids, notes):
    found = match_stations(pd.Series(named, name="unit"), Places.from_ids("s.csv", ids), "calls.csv", notes)
    return [ids[position] if position >= 0 else None for position in found]


def test_case_and_leading_zeros_do_not_matter():
    notes = []
    assert match(["07", "north", "7", "", "100"], ["7", "North", "10", "100"], notes) == [
        "7",
        "North",
        "7",
        None,
        "100",
    ]
    assert notes == []


def test_a_unit_goes_to_the_station_of_its_number_with_a_warning():
    notes = []
    found = match(["E32", "T02", "E02", "E99", "E2-32"], ["Station 2", "Station 32"], notes)
    assert found == ["Station 32", "Station 2", "Station 2", None, None]
    assert "E32 to Station 32, T02 to Station 2" in notes[0]
    assert "E99, E2-32" in notes[1]


def test_a_layer_of_units_is_matched_by_whole_ids():
    assert match(["E-1", "L1", "L2"], ["E1", "E2", "L2"], []) == ["E1", None, "L2"]


def test_no_match_at_all_names_both_options():
    with pytest.raises(InputError, match=r"--origin-id.*--site-id"):
        match(["Medical"], ["1", "2"], [])
