"""Open sites and assign points to them: fire stations, p-median, warehouses, bulk transport and jobs."""

from geoloc.solvers.assignment.fronts import solve
from geoloc.solvers.assignment.problem import Problem, check

__all__ = ["Problem", "check", "solve"]
