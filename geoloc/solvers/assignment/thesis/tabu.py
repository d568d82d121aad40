"""Warehouses (chapter 2): add sites greedily, then keep dropping the oldest and adding the best other one."""

from collections.abc import Iterator

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.assignment.plans import nearest_plan
from geoloc.solvers.assignment.problem import Limits
from geoloc.solvers.assignment.thesis.tableau import Run, Tableau
from geoloc.solvers.sites import Plan

_MOST_TURNS = 10  # Per site to choose. The thesis stops only on a revisit, which a large case may never make.

Score = tuple[int, float, float]  # Points left unserved (the thesis's cost M), total cost, worst time.


def tabu_plans(run: Run) -> Iterator[Plan]:
    def solve(limits: Limits) -> Plan | None:
        sets = best_site_sets(run, limits)
        return nearest_plan(run.problem, sets[0], limits.worst_time) if sets else None

    return run.descend(solve)


def best_site_sets(run: Run, limits: Limits) -> list[Ints]:
    """The sets visited that serve every point, best first, with capacities ignored."""
    visited = sorted(tabu_walk(run, limits), key=lambda visit: visit[1])
    kept = np.flatnonzero(run.problem.rules.kept)
    return [np.union1d(kept, sites).astype(np.int64) for sites, score in visited if not score[0]]


def tabu_walk(run: Run, limits: Limits) -> Iterator[tuple[list[int], Score]]:
    """Each iteration's new sites, oldest first, with their score."""
    problem, table = run.problem, Tableau.within(limits, run.problem)
    kept, sites = np.flatnonzero(problem.rules.kept).tolist(), list[int]()
    while (
        len(kept + sites) < problem.rules.most and (site := _best_addition(table, kept + sites)) is not None
    ):
        is_needed = len(kept + sites) < max(problem.rules.fewest, 1)
        if not is_needed and _score(table, [*kept, *sites, site]) >= _score(table, kept + sites):
            break
        sites.append(site)
    if len(kept + sites) < max(problem.rules.fewest, 1):
        return
    seen: set[frozenset[int]] = set()
    while True:
        yield sites, _score(table, kept + sites)
        if frozenset(sites) in seen or len(seen) >= _MOST_TURNS * len(sites) or run.effort.expired:
            return
        seen.add(frozenset(sites))
        if (site := _best_addition(table, kept + sites[1:], tabu=sites[0])) is None:
            return
        sites = [*sites[1:], site]


def _score(table: Tableau, sites: list[int]) -> Score:
    cost = table.cost[sites].min(axis=0)
    time = np.where(table.cost[sites] == cost, table.time[sites], np.inf).min(axis=0)
    return int(np.isinf(cost).sum()), float(cost[np.isfinite(cost)].sum()), float(time.max(initial=0))


def _best_addition(table: Tableau, sites: list[int], tabu: int | None = None) -> int | None:
    """Of the sites that leave enough of the budget for those still needed, the one that scores best."""
    problem = table.problem
    others = np.setdiff1d(np.arange(len(problem.rules.kept)), [*sites, -1 if tabu is None else tabu])
    reserve = np.sort(problem.rules.setups[others])[: max(problem.rules.fewest - len(sites), 1)]
    left = Limits().budget(problem) - problem.rules.setups[sites].sum()
    others = others[problem.rules.setups[others] <= left - reserve[:-1].sum()]
    if not len(others) or reserve.sum() > left:
        return None
    cost = np.minimum(table.cost[others], table.cost[sites].min(axis=0, initial=np.inf))
    unserved, total = np.isinf(cost).sum(axis=1), cost.sum(axis=1, where=np.isfinite(cost))
    total[unserved > unserved.min()] = np.inf
    return int(min(others[total == total.min()], key=lambda site: _score(table, [*sites, site])))
