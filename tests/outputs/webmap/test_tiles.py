import json

import pandas as pd
import pytest

import geoloc
from geoloc.outputs.webmap.tiles import KEY_WARNING, has_key, without_key
from tests.outputs import made_up

HOST = "https://tiles.example.org"
KEYED = HOST + "/{z}/{x}/{y}.png?apikey=EXAMPLE"


@pytest.mark.parametrize(
    "address",
    [
        KEYED,
        HOST + "/{z}/{x}/{y}?style=grey&access_token=pk.EXAMPLE.x",
        HOST + "/t?x={x}&y={y}&z={z}&Subscription-Key=EXAMPLE",
        HOST + "/{z}/{x}/{y}?EXAMPLE",
        HOST + "/v1/EXAMPLE0123456789abcdef/{z}/{x}/{y}.png",
        "https://user:EXAMPLE@tiles.example.org/{z}/{x}/{y}.png",
    ],
)
def test_a_key_is_hidden_wherever_it_stands(address):
    hidden = without_key(address)
    assert "EXAMPLE" not in hidden
    assert all(part in hidden for part in ("tiles.example.org", "{x}", "{y}", "{z}"))


@pytest.mark.parametrize(
    "address",
    [
        "OpenStreetMap",
        HOST + "/rest/services/World_Street_Map/MapServer/tile/{z}/{y}/{x}",
        HOST + "/{z}/{x}/{y}@2x.png",
        HOST + "/wmts?SERVICE=WMTS&LAYER=grey&TileMatrix=EPSG:3857:{z}&TileRow={y}&TileCol={x}",
    ],
)
def test_an_address_without_a_key_is_left_alone(address):
    assert not has_key(address)


def test_a_key_warns_and_is_written_only_into_the_page(tmp_path):
    def holders(folder):
        return [path.name for path in folder.iterdir() if b"EXAMPLE" in path.read_bytes()]

    places = pd.DataFrame({"id": ["a", "b"], "lon": [14.5, 14.51], "lat": 35.9})
    first, second = tmp_path / "first", tmp_path / "second"
    geoloc.evaluate(
        straight_line=True, sites=places[:1], demand=places, tiles=KEYED, title="Ward 3", out=first
    )
    assert KEY_WARNING in json.loads((first / "summary.json").read_text())["warnings"]
    assert holders(first) == ["map.html"]
    shared = geoloc.export(first, out=second)
    assert (holders(second), shared.title) == ([], "Ward 3")
    assert KEY_WARNING not in shared.warnings
    assert geoloc.export(second, out=second, title="Ward 4").title == "Ward 4"
    assert "<title>Ward 4</title>" in (second / "map.html").read_text("utf-8")


def test_a_key_given_to_a_results_own_method_warns_too():
    with pytest.warns(UserWarning, match="written into map.html"):
        made_up.network().map(tiles=KEYED)
