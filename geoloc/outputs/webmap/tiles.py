"""Online backgrounds for the map, and the keys that their addresses can hold."""

import re
from typing import Any

from geoloc.errors import InputError

KEY_WARNING = (
    "The address in --tiles seems to hold a key, which is written into map.html. "
    "Anyone who gets that file can use the key, so write the map without --tiles before you share it."
)
_HIDDEN = "HIDDEN"
_LOGIN = re.compile(r"(?<=//)[^/?#]*(?=@)")
# Providers call a key many things, so every value of a query counts, but for the words of WMTS and the like.
_QUERY_VALUE = re.compile(r"(?<=[?&])(?:([^=&]*)=)?([^&]+)")
_HARMLESS = re.compile(r"service|request|version|layers?|lyrs|styles?|format|tilematrix(set)?|lang|hl|scale")
# Some put it in the path: a long run of letters and digits, or a UUID.
_PATH_KEY = re.compile(r"(?=[a-z]*\d)[a-z\d]{20,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}", re.IGNORECASE)


def tile_source(tiles: str | None) -> dict[str, Any] | None:
    """Where the background comes from. Call it before solving, to refuse an unknown name early."""
    if tiles is None:
        return None
    placeholders = set(re.findall(r"{(.*?)}", tiles.replace("{-y}", "{y}")))
    if tiles.startswith(("http://", "https://")) and set("xyz") <= placeholders <= set("xyzsr"):
        return {"url": tiles, "credit": ""}
    import folium  # It is slow to load, and every command imports this module.

    try:
        layer = folium.TileLayer(tiles)
    except ValueError:
        raise InputError(
            f'--tiles is "{without_key(tiles)}", which is neither a provider that needs no key, such as '
            "OpenStreetMap, nor an address with {z}, {x} and {y} in it."
        ) from None
    options = layer.options
    return {"url": layer.tiles, "credit": options["attribution"], "maxNativeZoom": options["max_zoom"]}


def without_key(tiles: str) -> str:
    """The address, with whatever may be a key or a password hidden."""

    def hide(found: re.Match[str]) -> str:
        name, value = found.groups("")
        if _HARMLESS.fullmatch(name.lower()) or re.fullmatch(r"([\w:]*:)?{-?\w+}", value):
            return found[0]
        return found[0].removesuffix(value) + _HIDDEN

    address, mark, query = tiles.partition("?")
    return _PATH_KEY.sub(_HIDDEN, _LOGIN.sub(_HIDDEN, address)) + _QUERY_VALUE.sub(hide, mark + query)


def has_key(tiles: str | None) -> bool:
    return tiles is not None and without_key(tiles) != tiles
