"""Where stations should stand and how crews should drive, from a city's own files.

Each command is a function of the same name, and each option a keyword. Only the names in `__all__` are
public. They load on first use, so that importing geoloc is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geoloc.errors import GeolocError, InfeasibleError, InputError, NoAnswerError

if TYPE_CHECKING:
    from geoloc import quality
    from geoloc.analyses.assign_jobs import assign_jobs
    from geoloc.analyses.bulk_transport import bulk_transport
    from geoloc.analyses.covering_tour import covering_tour
    from geoloc.analyses.demo import demo
    from geoloc.analyses.depot import depot
    from geoloc.analyses.evaluate import evaluate
    from geoloc.analyses.export import export
    from geoloc.analyses.fire_stations import fire_stations
    from geoloc.analyses.matrix import matrix
    from geoloc.analyses.max_cover import max_cover
    from geoloc.analyses.network import network
    from geoloc.analyses.p_center import p_center
    from geoloc.analyses.p_median import p_median
    from geoloc.analyses.partial_cover import partial_cover
    from geoloc.analyses.postman import postman
    from geoloc.analyses.read_roads import Roads, read_roads
    from geoloc.analyses.set_cover import set_cover
    from geoloc.analyses.travel_matrix import TravelMatrix
    from geoloc.analyses.warehouses import warehouses
    from geoloc.outputs.result import Result, Solution
    from geoloc.outputs.store import read_result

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
    "Solution": "outputs.result",
    "read_result": "outputs.store",
    "Roads": "analyses.read_roads",
    "TravelMatrix": "analyses.travel_matrix",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("geoloc")
    if name == "quality":
        return importlib.import_module("geoloc.quality")
    if name not in __all__:
        raise AttributeError(f"geoloc has no attribute {name!r}")
    return getattr(importlib.import_module(f"geoloc.{_HOMES.get(name, f'analyses.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
