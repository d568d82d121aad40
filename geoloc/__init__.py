"""Where stations should stand and how crews should drive, from a city's own files.

Each command is a function of the same name, and each option a keyword. Only the names in `__all__` are
public. They load on first use, so that importing geoloc is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geoloc.errors import GeolocError, InfeasibleError, InputError, NoAnswerError

if TYPE_CHECKING:
    from geoloc import quality
    from geoloc.commands.location.assign_jobs import assign_jobs
    from geoloc.commands.location.bulk_transport import bulk_transport
    from geoloc.commands.location.depot import depot
    from geoloc.commands.location.evaluate import evaluate
    from geoloc.commands.location.fire_stations import fire_stations
    from geoloc.commands.location.max_cover import max_cover
    from geoloc.commands.location.p_center import p_center
    from geoloc.commands.location.p_median import p_median
    from geoloc.commands.location.partial_cover import partial_cover
    from geoloc.commands.location.set_cover import set_cover
    from geoloc.commands.location.warehouses import warehouses
    from geoloc.commands.routing.covering_tour import covering_tour
    from geoloc.commands.routing.postman import postman
    from geoloc.commands.tools.demo import demo
    from geoloc.commands.tools.export import export
    from geoloc.commands.tools.matrix import matrix
    from geoloc.commands.tools.network import network
    from geoloc.outputs.result import Result, read_result
    from geoloc.outputs.solutions import Solution
    from geoloc.study.read_roads import Roads, read_roads
    from geoloc.study.travel_matrix import TravelMatrix

__all__ = [
    "GeolocError",
    "InfeasibleError",
    "InputError",
    "NoAnswerError",
    "Result",
    "Roads",
    "Solution",
    "TravelMatrix",
    "assign_jobs",
    "bulk_transport",
    "covering_tour",
    "demo",
    "depot",
    "evaluate",
    "export",
    "fire_stations",
    "matrix",
    "max_cover",
    "network",
    "p_center",
    "p_median",
    "partial_cover",
    "postman",
    "quality",
    "read_result",
    "read_roads",
    "set_cover",
    "warehouses",
]

_HOMES = {
    "Result": "outputs.result",
    "Solution": "outputs.solutions",
    "read_result": "outputs.result",
    "Roads": "study.read_roads",
    "read_roads": "study.read_roads",
    "TravelMatrix": "study.travel_matrix",
    **{name: f"commands.routing.{name}" for name in ("covering_tour", "postman")},
    **{name: f"commands.tools.{name}" for name in ("demo", "export", "matrix", "network")},
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("geoloc")
    if name == "quality":
        return importlib.import_module("geoloc.quality")
    if name not in __all__:
        raise AttributeError(f"geoloc has no attribute {name!r}")
    return getattr(importlib.import_module(f"geoloc.{_HOMES.get(name, f'commands.location.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
