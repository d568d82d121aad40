"""Bulk transport (chapter 3): serve first the point whose dearest and cheapest sources differ most.

When some point has no source left, the last choice moves to its next cheapest source, and so on backwards.
"""

from collections.abc import Iterator

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.assignment.thesis.tableau import Run, Tableau, first_by
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import UNSERVED, Plan

_MOST_RETRACES = 2_000  # Retracing without end would enumerate every assignment.


def extremum_plans(run: Run) -> Iterator[Plan]:
    return run.descend(lambda limits: _assign(Tableau.within(limits, run.problem), run.effort))


def _assign(table: Tableau, effort: Effort) -> Plan | None:
    count = table.cost.shape[1]
    rows, room, live = np.full(count, UNSERVED), table.room.copy(), np.isfinite(table.cost)
    difference, cheapest, time = np.zeros((3, count))

    def reprice(points: Ints) -> None:
        cost = np.where(live[:, points], table.cost[:, points], np.inf)
        cheapest[points] = cost.min(axis=0)
        difference[points] = np.where(live[:, points], cost, 0).max(axis=0) - cheapest[points]
        time[points] = np.where(cost == cheapest[points], table.time[:, points], np.inf).min(axis=0)

    def set_room(site: int, left: float) -> None:
        room[site] = left
        fits = np.isfinite(table.cost[site]) & (table.load[site] <= left)
        changed = np.flatnonzero(fits != live[site])
        live[site] = fits
        reprice(changed)

    reprice(np.arange(count))
    # A point, its untried sources, and its source's room before.
    trail: list[tuple[int, list[int], float]] = []
    retraces = 0
    while len(waiting := np.flatnonzero(rows == UNSERVED)):
        point = first_by(waiting, np.isfinite(cheapest), -difference, cheapest, time)
        ranked = np.lexsort((table.time[:, point], table.cost[:, point]))
        sources = ranked[live[ranked, point]].tolist()
        while not sources:
            retraces += 1
            if not trail or retraces > _MOST_RETRACES or effort.expired:
                return None
            point, sources, before = trail.pop()
            set_room(rows[point], before)
            rows[point] = UNSERVED
        site = rows[point] = sources[0]
        trail.append((point, sources[1:], room[site]))
        set_room(site, room[site] - table.load[site, point])
    return table.plan(rows)
