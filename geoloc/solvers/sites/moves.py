"""Of equally good plans, the one that moves the fewest sites."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point, efficient
from geoloc.solvers.sites.plan import Plan
from geoloc.solvers.sites.rules import SiteRules
from geoloc.tolerance import within

_MAIN_SHARE = 0.85  # Of the time, for the search with every move allowed.


def with_fewest_moves(
    rules: SiteRules,
    solve: Callable[[SiteRules, Effort], Front[Plan]],
    effort: Effort,
    rivals: Callable[[SiteRules, Point[Plan], Effort], Iterable[Point[Plan]]] | None = None,
) -> Front[Plan]:
    """Solve, and then allow each point one move less for as long as that costs nothing.

    `rivals` searches under stricter rules for a plan that is as good as a point. By default it solves again.
    """
    if not rules.most_moves:
        return solve(rules, effort)
    front = solve(rules, effort.share(_MAIN_SHARE))
    effort = replace(effort, model_path=None)
    points: list[Point[Plan]] = []
    for point in front.points:
        allowed = effort.share(1 / (len(front.points) - len(points)))
        while (moves := rules.moves_in(point.plan.open_sites)) and not allowed.expired:
            stricter = rules.with_moves(moves - 1)
            found = solve(stricter, allowed).points if rivals is None else rivals(stricter, point, allowed)
            as_good = [
                rival for rival in found if within(np.array(rival.values), np.array(point.values)).all()
            ]
            if not as_good:
                break
            point = replace(point, values=as_good[-1].values, plan=as_good[-1].plan)
        points.append(point)
    return Front(efficient(points), front.complete)
