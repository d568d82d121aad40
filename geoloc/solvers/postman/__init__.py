"""Routes that serve every required street: undirected, directed, mixed and rural postman problems."""

from geoloc.solvers.postman.job import (
    Costs,
    Job,
    NothingToServeError,
    NoWalkError,
    Obstacle,
    RoundLimit,
    RoundTooShortError,
    Route,
    Walk,
)
from geoloc.solvers.postman.routes import Routes, plan_routes

__all__ = [
    "Costs",
    "Job",
    "NoWalkError",
    "NothingToServeError",
    "Obstacle",
    "RoundLimit",
    "RoundTooShortError",
    "Route",
    "Routes",
    "Walk",
    "plan_routes",
]
