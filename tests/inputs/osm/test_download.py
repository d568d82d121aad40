import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs

import osmium
import osmnx
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.cli.app import run
from geoloc.errors import InputError
from geoloc.inputs.osm import download
from geoloc.inputs.osm.download import download_place

ROADS = [
    {"type": "way", "id": 10, "nodes": [1, 2], "tags": {"highway": "residential", "name": "Rua <São> João"}},
    {"type": "way", "id": 11, "nodes": [2, 3], "tags": {"highway": "residential"}},
    {"type": "node", "id": 1, "lon": 10.001, "lat": 50.001},
    {"type": "node", "id": 2, "lon": 10.002, "lat": 50.001, "tags": {"highway": "crossing"}},
    {"type": "node", "id": 3, "lon": 10.002, "lat": 50.002},
    {
        "type": "relation",
        "id": 20,
        "tags": {"type": "restriction", "restriction": "no_left_turn"},
        "members": [
            {"type": "way", "ref": 10, "role": "from"},
            {"type": "node", "ref": 2, "role": "via"},
            {"type": "way", "ref": 11, "role": "to"},
        ],
    },
]


def town(size=0.01):
    outline = shapely.geometry.mapping(shapely.box(10, 50, 10 + size, 50 + size))
    place = {"display_name": "Testheim, Bavaria", "importance": 1, "lat": "50", "lon": "10"}
    return [{**place, "geojson": outline, "boundingbox": [50, 50 + size, 10, 10 + size]}]


class Services(BaseHTTPRequestHandler):
    """Nominatim for GET and Overpass for POST. Each gives its answers in turn, and repeats the last."""

    def do_GET(self):
        self.answer(self.server.places, self.path)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.answer(self.server.roads, form["data"][0])

    def answer(self, answers, question):
        self.server.asked.append(question)
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        self.server.agents.append(self.headers["User-Agent"])
        self.send_response_only(answer if isinstance(answer, int) else 200)
        for header in self.server.headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def services(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Services) as server:
        server.places, server.roads, server.asked = [town()], [{"elements": ROADS}], []
        server.headers, server.agents, server.pauses = {}, [], []
        for name in ("GEOLOC_NOMINATIM_URL", "GEOLOC_OVERPASS_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("GEOLOC_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(time, "sleep", lambda seconds: None)
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=server.pauses.append, time=time.time))
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_place_is_saved_as_an_osm_file_with_its_turn_restrictions(services):
    notes = []
    path = download_place("Testheim", notes)
    saved = {(item.type_str(), item.id): dict(item.tags) for item in osmium.FileProcessor(path)}
    assert saved == {(item["type"][0], item["id"]): item.get("tags", {}) for item in ROADS}
    assert notes == ['--place "Testheim" was taken to be Testheim, Bavaria.']


def test_the_command_line_routes_on_a_downloaded_place(services, tmp_path):
    (tmp_path / "ends.csv").write_text("id,lon,lat\nwest,10.001,50.001\nnorth,10.002,50.002\n")
    assert (
        run(["matrix", "--place", "Testheim", "--sites", "ends.csv", "--demand", "ends.csv", "--out", "out"])
        == 0
    )
    metres = pd.read_csv(tmp_path / "out/matrix.csv", index_col=[0, 1])["distance_m"]
    assert metres["north", "west"] == pytest.approx(183, abs=1)


def test_the_second_run_asks_nothing_and_nothing_else_is_left_behind(services, tmp_path):
    before = dict(vars(osmnx.settings))
    path = download_place("Testheim", [])
    notes = []
    assert download_place(" testheim ", notes) == path
    assert len(services.asked) == 2
    assert "To refresh them" in notes[0]
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]
    assert vars(osmnx.settings) == before


def test_a_name_reaches_neither_the_query_nor_the_path(services, tmp_path):
    path = download_place('../O\'Fallon "East"', [])
    assert path.parent == tmp_path / "cache"
    assert "Fallon" not in services.asked[1]


def test_busy_services_are_asked_again(services):
    services.places[:0], services.roads[:0] = [429], [504, 429]
    assert download_place("Testheim", []).exists()
    assert len(services.asked) == 5
    assert services.pauses == [30, 30, 45]


@pytest.mark.parametrize(
    ("asked", "pause"),
    [("200", 200), ("2", 30), ("Mon, 01 Jan 2024 12:02:00 GMT", 120), ("soon", 30)],
)
def test_the_pause_is_as_long_as_the_service_asks(services, asked, pause):
    services.roads[:0] = [429]
    services.headers = {"Retry-After": asked, "Date": "Mon, 01 Jan 2024 12:00:00 GMT"}
    assert download_place("Testheim", []).exists()
    assert services.pauses == [pause]


def test_a_very_long_pause_is_left_to_the_user(services):
    services.roads, services.headers = [429], {"Retry-After": "7200"}
    with pytest.raises(InputError, match="asks for a wait of 2 h"):
        download_place("Testheim", [])
    assert (len(services.asked), services.pauses) == (2, [])


def test_both_services_are_told_who_asks(services):
    download_place("Testheim", [])
    assert [agent.split()[0] for agent in services.agents] == [f"geoloc/{geoloc.__version__}"] * 2


@pytest.mark.parametrize(
    ("places", "roads", "message", "questions"),
    [
        (429, None, "Nominatim service answered HTTP 429", 4),
        (403, None, "HTTP 403", 1),
        ([], None, 'no area named "Testheim"', 1),
        (b"<html>", None, "cannot be read", 1),
        (town(5), None, "the limit for --place", 1),
        (town(), 504, "Overpass service answered HTTP 504", 5),
        (town(), b'{"elements": [', "cannot be read", 2),
        (town(), {"elements": ROADS, "remark": "runtime error: Query timed out"}, "timed out", 2),
        (town(), {"elements": []}, "no roads in Testheim", 2),
    ],
)
def test_a_failure_ends_in_a_sentence_and_is_not_cached(
    services, tmp_path, places, roads, message, questions
):
    services.places, services.roads = [places], [roads]
    with pytest.raises(InputError, match=message):
        download_place("Testheim", [])
    assert len(services.asked) == questions
    assert not list((tmp_path / "cache").iterdir())
