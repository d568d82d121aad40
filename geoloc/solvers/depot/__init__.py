"""One depot and a path to each client, under two or more criteria."""

from geoloc.solvers.depot.fronts import solve
from geoloc.solvers.depot.problem import DepotFront, DepotProblem, Path, Routing

__all__ = ["DepotFront", "DepotProblem", "Path", "Routing", "solve"]
