"""The location models for studies whose matrix does not fit in memory.

The functions take the arguments of their namesakes in `cover` and `assignment`, but for the kind of problem.
"""

from geoloc.solvers.large.charges import Chances
from geoloc.solvers.large.covering import least_budget, set_cover
from geoloc.solvers.large.models import max_cover, p_center, partial_cover, solve
from geoloc.solvers.large.problem import Problem, check, levels

__all__ = [
    "Chances",
    "Problem",
    "check",
    "least_budget",
    "levels",
    "max_cover",
    "p_center",
    "partial_cover",
    "set_cover",
    "solve",
]
