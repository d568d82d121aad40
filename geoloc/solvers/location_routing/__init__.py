"""Choosing depots and rounds together, on the fleet search."""

from geoloc.solvers.location_routing.problem import Plan, Problem, check
from geoloc.solvers.location_routing.search import Answer, solve

__all__ = ["Answer", "Plan", "Problem", "check", "solve"]
