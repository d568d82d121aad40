"""Damaged input gives a sound value or an InputError. `GEOLOC_FUZZ=50` tries 50 times as many cases."""

import contextlib
import math
import os
import random

import numpy as np
import pytest

from geoloc.errors import InputError
from geoloc.inputs.matrices import read_matrix
from geoloc.inputs.places import read_places
from geoloc.inputs.speeds import parse_speed
from geoloc.inputs.streets.edge_lists import read_edge_list
from geoloc.units import parse_amount, parse_duration

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("GEOLOC_FUZZ", "1"))
PIECES = [
    *",;\t|\"'\n\r \0#-+.e0159[]():",
    *(
        "\ufeff",
        "\u00a0",
        "\u0663",
        "²",
        "ß",
        "İ",
        "\U0001f692",
        "9" * 400,
        "1e999",
        "-1",
        "nan",
        "inf",
        "NULL",
    ),
    *("1,234", "1.234", "\n\n", "id", "from_id", "geometry", "name", "oneway", "edge_id", "sep=;\n", "Total"),
    *("min", "km", "mph", "walk", "zone", "POINT EMPTY", "SRID=1;", "CIRCULARSTRING (0 0, 1 1, 2 0)"),
]


def damaged(samples, count):
    chance = random.Random(0)
    for _ in range(count * ROUNDS):
        text = chance.choice(samples)
        for _ in range(chance.randint(1, 3)):
            start = chance.randint(0, len(text))
            end = start + chance.choice([0, 0, 1, 1, 3, 12])
            text = text[:start] + chance.choice([chance.choice(PIECES), ""]) + text[end:]
        yield text


def damaged_files(samples, folder):
    chance = random.Random(1)
    for text in damaged(samples, 80):
        content = text.encode(chance.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        (folder / "table.csv").write_bytes(content[:-1] if chance.random() < 0.1 else content)
        print(content)  # Shown on failure.
        yield folder / "table.csv"


def test_quantities():
    for text in damaged(["4min", "1.5 mi", "240", "1e3m"], 3000):
        for parse in (
            lambda given: parse_amount(given, "s", "--radius"),
            lambda given: parse_duration(given, "--limit"),
        ):
            with contextlib.suppress(InputError):
                assert 0 <= parse(text) < math.inf, text


def test_speeds():
    for text in damaged(["30 mph", "50|30", "50;80", "RO:urban", "DE:zone:30", "['40', '60']"], 3000):
        speed = parse_speed(text)
        assert speed is None or 0 < speed <= 250, text


def test_places(tmp_path):
    samples = [
        'id,lon,lat,n\n007,1.5,2.5,"1,200"\nb,3,4,5\nc,5,6,7\n',
        "Blocks\nid;x;y;n\na;1,5;2;1.200,5\nb;3;4;5\n",
        'wkt,n\nPOINT (1 2),3\n"POLYGON ((0 0, 1 0, 1 1, 0 0))",4\n',
    ]
    for path in damaged_files(samples, tmp_path):
        with contextlib.suppress(InputError):
            places = read_places(path, "demand", [])
            assert len(set(places.ids)) == len(places.frame) > 0
            assert (places.numbers("n", "--weight") >= 0).all()


def test_matrices(tmp_path):
    samples = ["from_id,to_id,cost,time_s\na,p,1.5,2\na,q,3,4\nb,p,5,6\n", ";p;q\na;1,5;2\nb;3;4\n"]
    for path in damaged_files(samples, tmp_path):
        with contextlib.suppress(InputError):
            pairs = read_matrix(path, [])
            for values in pairs.values.values():
                assert values.shape == (len(pairs.from_ids), len(pairs.to_ids))
                assert (values >= 0).all()


def test_edge_lists(tmp_path):
    samples = [
        "id,from_id,to_id,oneway,name,cost\n1,a,b,yes,High,1.5\n2,b,c,,,2\n",
        "u;v;risk\n1;2;1,5\n2;3;4\n",
    ]
    for path in damaged_files(samples, tmp_path):
        with contextlib.suppress(InputError):
            roads = read_edge_list(path, [])
            assert roads.attributes["edge_id"].is_unique
            assert all(np.isfinite(values).all() and (values >= 0).all() for values in roads.costs.values())
