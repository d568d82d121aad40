"""One search for a fleet's rounds, along streets or between points."""

from geoloc.solvers.fleet.chains import Budget
from geoloc.solvers.fleet.districts import plan_from_tour
from geoloc.solvers.fleet.graph import Graph
from geoloc.solvers.fleet.legs import Legs
from geoloc.solvers.fleet.limits import check_tasks_fit, least_rounds
from geoloc.solvers.fleet.measures import Totals, check, is_valid, overlap, totals, unevenness
from geoloc.solvers.fleet.problem import (
    Depots,
    NoPlanError,
    Plan,
    Problem,
    Round,
    RoundCountError,
    Tasks,
    TaskTooLargeError,
    Tips,
)
from geoloc.solvers.fleet.search import Bounds, Solved, solve, usual_iterations
from geoloc.solvers.fleet.trials import Trial, Trials

__all__ = [
    "Bounds",
    "Budget",
    "Depots",
    "Graph",
    "Legs",
    "NoPlanError",
    "Plan",
    "Problem",
    "Round",
    "RoundCountError",
    "Solved",
    "TaskTooLargeError",
    "Tasks",
    "Tips",
    "Totals",
    "Trial",
    "Trials",
    "check",
    "check_tasks_fit",
    "is_valid",
    "least_rounds",
    "overlap",
    "plan_from_tour",
    "solve",
    "totals",
    "unevenness",
    "usual_iterations",
]
