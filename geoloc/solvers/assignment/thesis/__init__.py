"""The four heuristics of Singh's thesis. Each solves for cost, forbids the worst time reached, and repeats."""

from collections.abc import Callable, Iterator

from geoloc.solvers.assignment.thesis.extremum import extremum_plans
from geoloc.solvers.assignment.thesis.penalty import penalty_plans
from geoloc.solvers.assignment.thesis.regret import regret_plans
from geoloc.solvers.assignment.thesis.tableau import Run
from geoloc.solvers.assignment.thesis.tabu import tabu_plans
from geoloc.solvers.sites import Plan

HEURISTICS: dict[str, Callable[[Run], Iterator[Plan]]] = {
    "tabu": tabu_plans,
    "extremum": extremum_plans,
    "regret": regret_plans,
    "penalty": penalty_plans,
}

__all__ = ["HEURISTICS", "Run"]
