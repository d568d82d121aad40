"""Trade-offs between objectives: exact fronts, supported points, and choosing one point."""

from geoloc.solvers.pareto.choose import Compromise
from geoloc.solvers.pareto.driver import Oracle, trace_front
from geoloc.solvers.pareto.points import Found, Front, Point, efficient, relative_gap, sum_grain
from geoloc.solvers.pareto.supported import on_hull, supported_points

__all__ = [
    "Compromise",
    "Found",
    "Front",
    "Oracle",
    "Point",
    "efficient",
    "on_hull",
    "relative_gap",
    "sum_grain",
    "supported_points",
    "trace_front",
]
