"""The roads of a named place, from OpenStreetMap's Nominatim and Overpass services.

osmnx finds the place, and its settings say where the services are. The ways are fetched here and kept as an
OSM file, because an osmnx graph has lost the barriers and turn restrictions that the OSM reader needs.
"""

import hashlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from email.utils import mktime_tz, parsedate_tz
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import osmium
import requests
import shapely

from geoloc.errors import InputError
from geoloc.inputs.files.crs import local_crs
from geoloc.limits import check_download_size
from geoloc.paths import utf8_file_names
from geoloc.units import describe

RETRY_PAUSES_S = (30.0, 45.0, 60.0)  # Overpass's operators block clients that return within 30 s.
_LONGEST_PAUSE_S = 900
_MARGIN_M = 1000  # The best way between two places in a town may leave it.
_BUSY = {429, 502, 503, 504}
_WAYS = (
    'way["highway"]',
    'way["route"~"^(ferry|shuttle_train)$"]',
    'way["man_made"="pier"]',
    'way["railway"="platform"]',
    'way["public_transport"="platform"]',
)
_SQUARES = ('rel["type"="multipolygon"]["highway"]',)
_REMEDY = "Try again later, or download an OSM extract and give it to --roads."

_Answer = TypeVar("_Answer")


def cache_folder() -> Path:
    """The user's own cache, or the folder that `GEOLOC_CACHE` names."""
    if given := os.environ.get("GEOLOC_CACHE"):
        return Path(given)
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    chosen = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(chosen or Path.home() / usual) / "geoloc"


def download_place(place: str, notes: list[str]) -> Path:
    """The path of an OSM file with every road in and around a place, downloaded once."""
    place = " ".join(place.split())
    if not place:
        raise InputError('--place is blank. Give a name such as "Porto, Portugal".')
    label = re.sub(r"[^a-z0-9]+", "-", place.casefold()).strip("-")[:40] or "place"
    path = cache_folder() / f"{label}-{hashlib.sha256(place.casefold().encode()).hexdigest()[:8]}.osm.pbf"
    if path.exists():
        day = date.fromtimestamp(path.stat().st_mtime)
        notes.append(f'The roads of "{place}" were downloaded on {day}. To refresh them, delete {path}.')
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            found, boundary = _with_retries(lambda: _find_place(place), "Nominatim")
            query = _query(boundary, found)
            _write_osm(
                _with_retries(lambda: _ask_overpass(query, found), "Overpass"), Path(scratch, path.name)
            )
            Path(scratch, path.name).replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path.parent} ({error}). Set GEOLOC_CACHE to another folder."
        ) from None
    notes.append(f'--place "{place}" was taken to be {found}.')
    return path


def _with_retries(ask: Callable[[], _Answer], service: str) -> _Answer:
    pauses = iter(RETRY_PAUSES_S)
    while True:
        try:
            return ask()
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else None
            if status not in _BUSY or (pause := next(pauses, None)) is None:
                raise InputError(
                    f"--place: the {service} service answered HTTP {status}. {_REMEDY}"
                ) from None
            pause = max(pause, _pause_asked(error.response))
            if pause > _LONGEST_PAUSE_S:
                raise InputError(
                    f"--place: the {service} service is busy, and asks for a wait of {describe(pause, 's')}. "
                    f"{_REMEDY}"
                ) from None
            time.sleep(pause)
        except requests.JSONDecodeError:
            raise InputError(f"--place: the {service} service's answer cannot be read. {_REMEDY}") from None
        except requests.RequestException as error:
            raise InputError(
                f"--place: no answer from the {service} service ({type(error).__name__}). "
                f"Check your connection. {_REMEDY}"
            ) from None


def _pause_asked(response: requests.Response | None) -> float:
    """The seconds that a `Retry-After` header asks for, as a number or as a date."""
    headers = {} if response is None else response.headers
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d+(\.\d+)?", asked, re.ASCII):
        return float(asked)
    then, sent = parsedate_tz(asked), parsedate_tz(headers.get("Date", ""))
    if then is None:
        return 0.0
    # Counted by the server's clock, since ours may be wrong.
    return mktime_tz(then) - (time.time() if sent is None else mktime_tz(sent))


def _refuse_failure(response: requests.Response, **_: Any) -> None:
    """Raise before osmnx sees a busy server, which it would retry for ever."""
    response.raise_for_status()


@contextmanager
def _osmnx_settings() -> Iterator[Any]:
    """osmnx's settings with geoloc's changes, which last only as long as the block."""
    from osmnx import settings

    changes = {
        # Both services ask for the name of the application, and not that of its library.
        "http_user_agent": f"geoloc/{metadata.version('geoloc')} (facility location and routing)",
        "http_referer": "geoloc",
        "use_cache": False,  # It would go in the working folder.
        "requests_kwargs": {**settings.requests_kwargs, "hooks": {"response": _refuse_failure}},
        "nominatim_url": os.environ.get("GEOLOC_NOMINATIM_URL", settings.nominatim_url),
        "overpass_url": os.environ.get("GEOLOC_OVERPASS_URL", settings.overpass_url),
    }
    before = {name: getattr(settings, name) for name in changes}
    vars(settings).update(changes)
    try:
        yield settings
    finally:
        vars(settings).update(before)


def _find_place(place: str) -> tuple[str, gpd.GeoSeries]:
    import osmnx

    try:
        with _osmnx_settings():
            found = osmnx.geocode_to_gdf(place)
    except (TypeError, ValueError, KeyError) as error:
        if isinstance(error.__cause__, requests.JSONDecodeError):
            raise error.__cause__ from None
        raise InputError(
            f'--place: OpenStreetMap has no area named "{place}". '
            'Give a town or district with its country, such as "Porto, Portugal".'
        ) from None
    return str(found["display_name"].iloc[0]) if "display_name" in found else place, found.geometry


def _query(boundary: gpd.GeoSeries, found: str) -> str:
    inside = boundary.iloc[0].representative_point()
    local = boundary.to_crs(local_crs(inside.x, inside.y))
    check_download_size(float(local.area.sum()), found)
    outline = local.buffer(_MARGIN_M).simplify(_MARGIN_M / 4).to_crs(4326).iloc[0]
    areas = [
        " ".join(f"{y:.5f} {x:.5f}" for x, y in part.exterior.coords) for part in shapely.get_parts(outline)
    ]

    def within(kinds: Iterable[str]) -> str:
        return "".join(f'{kind}(poly:"{area}");' for kind in kinds for area in areas)

    return (
        f"({within(_SQUARES)})->.squares;({within(_WAYS)}way(r.squares);)->.roads;"
        '(.roads;.squares;node(w.roads);rel(bw.roads)["type"~"^restriction"];);out body;'
    )


def _ask_overpass(query: str, found: str) -> list[dict[str, Any]]:
    with _osmnx_settings() as settings:
        answer = requests.post(
            settings.overpass_url.rstrip("/") + "/interpreter",
            data={"data": f"[out:json][timeout:{settings.requests_timeout:.0f}];{query}"},
            headers={"User-Agent": settings.http_user_agent},
            timeout=settings.requests_timeout + 15,
            **settings.requests_kwargs,
        ).json()
    if not isinstance(answer, dict) or not isinstance(answer.get("elements"), list):
        raise InputError(f"--place: the Overpass service's answer cannot be read. {_REMEDY}")
    if "remark" in answer:  # The answer looks whole, but lacks some roads.
        raise InputError(f"--place: the Overpass service gave up ({answer['remark']}). {_REMEDY}")
    if not any(element.get("type") == "way" for element in answer["elements"]):
        raise InputError(f"--place: OpenStreetMap has no roads in {found}. Name a larger area.")
    return answer["elements"]


def _write_osm(elements: list[dict[str, Any]], path: Path) -> None:
    kinds = {"node": 0, "way": 1, "relation": 2}
    known = (element for element in elements if element.get("type") in kinds)
    with utf8_file_names(), osmium.SimpleWriter(path) as writer:
        for element in sorted(known, key=lambda element: (kinds[element["type"]], element["id"])):
            shared = {"id": element["id"], "tags": element.get("tags", {})}
            if element["type"] == "node":
                writer.add_node(osmium.osm.mutable.Node(location=(element["lon"], element["lat"]), **shared))
            elif element["type"] == "way":
                writer.add_way(osmium.osm.mutable.Way(nodes=element["nodes"], **shared))
            else:
                members = [
                    (member["type"][0], member["ref"], member["role"]) for member in element["members"]
                ]
                writer.add_relation(osmium.osm.mutable.Relation(members=members, **shared))
