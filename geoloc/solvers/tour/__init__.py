"""Covering tours: the plain tour, the maximal backup tour, and the allocated tour with building cost."""

from geoloc.solvers.tour.fronts import solve
from geoloc.solvers.tour.problem import OBJECTIVES, Tour, TourProblem
from geoloc.solvers.tour.rounds import RoundsProblem, evened, solve_rounds

__all__ = ["OBJECTIVES", "RoundsProblem", "Tour", "TourProblem", "evened", "solve", "solve_rounds"]
