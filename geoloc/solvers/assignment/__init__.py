"""Open sites and assign points to them: fire stations, p-median, warehouses, bulk transport and jobs."""

from geoloc.solvers.assignment.fronts import solve
from geoloc.solvers.assignment.problem import Plan, Problem, check

__all__ = ["Plan", "Problem", "check", "solve"]
