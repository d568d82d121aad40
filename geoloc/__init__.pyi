# Written by scripts/make_reference.py.
from geoloc import quality as quality
from geoloc.commands.location.assign_jobs import assign_jobs as assign_jobs
from geoloc.commands.location.bulk_transport import bulk_transport as bulk_transport
from geoloc.commands.location.depot import depot as depot
from geoloc.commands.location.evaluate import evaluate as evaluate
from geoloc.commands.location.fire_stations import fire_stations as fire_stations
from geoloc.commands.location.max_cover import max_cover as max_cover
from geoloc.commands.location.p_center import p_center as p_center
from geoloc.commands.location.p_median import p_median as p_median
from geoloc.commands.location.partial_cover import partial_cover as partial_cover
from geoloc.commands.location.set_cover import set_cover as set_cover
from geoloc.commands.location.simulate import simulate as simulate
from geoloc.commands.location.warehouses import warehouses as warehouses
from geoloc.commands.routing.covering_tour import covering_tour as covering_tour
from geoloc.commands.routing.location_routing import location_routing as location_routing
from geoloc.commands.routing.postman import postman as postman
from geoloc.commands.tools.calibrate import calibrate as calibrate
from geoloc.commands.tools.demo import demo as demo
from geoloc.commands.tools.export import export as export
from geoloc.commands.tools.matrix import matrix as matrix
from geoloc.commands.tools.network import network as network
from geoloc.errors import GeolocError as GeolocError
from geoloc.errors import InfeasibleError as InfeasibleError
from geoloc.errors import InputError as InputError
from geoloc.errors import NoAnswerError as NoAnswerError
from geoloc.outputs.result import Result as Result
from geoloc.outputs.result import read_result as read_result
from geoloc.outputs.solutions import Solution as Solution
from geoloc.study.read_roads import Roads as Roads
from geoloc.study.read_roads import read_roads as read_roads
from geoloc.study.travel_matrix import TravelMatrix as TravelMatrix

__version__: str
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
    "calibrate",
    "covering_tour",
    "demo",
    "depot",
    "evaluate",
    "export",
    "fire_stations",
    "location_routing",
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
    "simulate",
    "warehouses",
]
