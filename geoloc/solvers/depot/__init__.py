"""One depot and a path to each client, under two criteria."""

from geoloc.solvers.depot.fronts import DepotFront, solve
from geoloc.solvers.depot.problem import DepotProblem, Path, Routing

__all__ = ["DepotFront", "DepotProblem", "Path", "Routing", "solve"]
