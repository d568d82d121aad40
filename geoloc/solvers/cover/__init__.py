"""Covering models: partial cover, p-center, max cover and set cover."""

from geoloc.solvers.cover.center import p_center
from geoloc.solvers.cover.covering import least_budget, max_cover, set_cover
from geoloc.solvers.cover.genetic import Breeding, evolve
from geoloc.solvers.cover.partial import partial_cover
from geoloc.solvers.cover.problem import Problem, Reach, UnitPlan, Units, check, levels

__all__ = [
    "Breeding",
    "Problem",
    "Reach",
    "UnitPlan",
    "Units",
    "check",
    "evolve",
    "least_budget",
    "levels",
    "max_cover",
    "p_center",
    "partial_cover",
    "set_cover",
]
