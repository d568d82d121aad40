"""Covering tours for several vehicles or days."""

from geoloc.solvers.tour.rounds.finishing import evened
from geoloc.solvers.tour.rounds.fronts import solve_rounds
from geoloc.solvers.tour.rounds.problem import RoundsProblem

__all__ = ["RoundsProblem", "evened", "solve_rounds"]
