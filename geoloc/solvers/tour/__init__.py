"""Covering tours: the plain tour, the maximal backup tour, and the allocated tour with building cost."""

from geoloc.solvers.tour.fronts import solve
from geoloc.solvers.tour.problem import OBJECTIVES, Tour, TourProblem

__all__ = ["OBJECTIVES", "Tour", "TourProblem", "solve"]
